using System.Numerics.Tensors;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>A linear function of the trades: Members · (buys + SellSign · sells).</summary>
internal sealed record TradeSum(Vec Members, double SellSign)
{
    public double Of(Vec x) =>
        TensorPrimitives.Dot(Members.Span, x.Span[..Members.Count])
        + SellSign * TensorPrimitives.Dot(Members.Span, x.Span.Slice(Members.Count, Members.Count));
}

/// <summary>
/// Minimise ½ nᵀQn + cᵀx with A x = b and 0 ≤ x ≤ widths. x holds the buys, the sells, and the rows' slacks, excesses
/// and shortfalls, and n is the buys less the sells. A row of A x is a sum of the trades, less its own slack and
/// excess, plus its own shortfall. An empty Q is zero.
/// </summary>
internal sealed record BoxProgramme(
    int Assets,
    Vec Curvature,
    Vec Costs,
    Vec Widths,
    ImmutableArray<TradeSum> Rows,
    Vec Right
)
{
    // A row whose slack variables have an inverse curvature below this is nearly active. Eliminating it would add a
    // huge term to the Hessian and lose precision.
    private const double Stiff = 1e-6;

    public Vec Net(Vec x) => Vec.Tabulate(Assets, i => x[i] - x[Assets + i]);

    public Vec Gradient(Vec x)
    {
        if (Curvature.Count == 0)
            return Costs;
        var net = Net(x);
        var pull = Vec.Tabulate(Assets, i => TensorPrimitives.Dot(Curvature.Span.Slice(i * Assets, Assets), net.Span));
        return Costs + [.. pull.Span, .. (-1 * pull).Span, .. Vec.Zeros(x.Count - 2 * Assets).Span];
    }

    /// <summary>A x − b.</summary>
    public Vec Residuals(Vec x) => Vec.Tabulate(Rows.Length, row => Rows[row].Of(x) - Own(x, row, -1) - Right[row]);

    /// <summary>Aᵀ y.</summary>
    public Vec Transposed(Vec y) => [.. OnTrades(y).Span, .. (-1 * y).Span, .. (-1 * y).Span, .. y.Span];

    /// <summary>
    /// Factors the Newton system (Q + D) d + Aᵀy = right, A d = −residuals, and returns a function that solves it for d
    /// and y. <paramref name="give"/> is the inverse of the diagonal D. If there are more rows than assets, most are
    /// inactive. Those are eliminated first, so the time is linear in their number.
    /// </summary>
    public Func<Vec, Vec, (Vec Step, Vec Multipliers)> Newton(Vec give)
    {
        var own = Vec.Tabulate(Rows.Length, row => Own(give, row, 1));
        var isLoose = Rows.Select((sum, row) => Rows.Length > Assets && sum.SellSign < 0 && own[row] > Stiff).ToArray();
        var kept = Enumerable.Range(0, Rows.Length).Where(row => !isLoose[row]).ToArray();
        var inverse = Inverse(Stiffened(Vec.Tabulate(Rows.Length, row => isLoose[row] ? 1 / own[row] : 0)), give);
        var responses = Array.ConvertAll(kept, row =>
            inverse([.. Rows[row].Members.Span, .. (Rows[row].SellSign * Rows[row].Members).Span])
        );
        var schur = new Cholesky(kept.Length, (i, j) => Rows[kept[i]].Of(responses[j]) + (i == j ? own[kept[i]] : 0));
        return (right, residuals) =>
        {
            var free = Vec.Tabulate(give.Count, i => give[i] * right[i]);
            var missed = Vec.Tabulate(Rows.Length, row => residuals[row] - Own(free, row, -1));
            var pull = OnTrades(Vec.Tabulate(Rows.Length, row => isLoose[row] ? missed[row] / own[row] : 0));
            var first = inverse(Vec.Of(right.Span[..(2 * Assets)]) - pull);
            var solved = schur.Solve([.. kept.Select(row => Rows[row].Of(first) + missed[row])]);
            var trades = responses.Select((response, i) => solved[i] * response).Aggregate(first, (a, b) => a - b);
            var y = Vec.Tabulate(Rows.Length, row =>
                isLoose[row] ? (Rows[row].Of(trades) + missed[row]) / own[row] : solved[Array.BinarySearch(kept, row)]
            );
            var pressure = Transposed(y);
            return (Vec.Tabulate(give.Count, i => i < 2 * Assets ? trades[i] : free[i] - give[i] * pressure[i]), y);
        };
    }

    /// <summary>A row's slack plus its excess, plus or minus its shortfall.</summary>
    private double Own(Vec x, int row, double sign) =>
        x[2 * Assets + row] + x[2 * Assets + Rows.Length + row] + sign * x[2 * (Assets + Rows.Length) + row];

    /// <summary>The entries of Aᵀ y for the buys and the sells.</summary>
    private Vec OnTrades(Vec y)
    {
        var sums = new double[2 * Assets];
        Span<double> buys = sums.AsSpan(0, Assets),
            sells = sums.AsSpan(Assets);
        for (var row = 0; row < Rows.Length; row++)
        {
            TensorPrimitives.MultiplyAdd(Rows[row].Members.Span, y[row], buys, buys);
            TensorPrimitives.MultiplyAdd(Rows[row].Members.Span, Rows[row].SellSign * y[row], sells, sells);
        }
        return Vec.Own(sums);
    }

    /// <summary>Q plus each row's outer product, times its weight.</summary>
    private Vec Stiffened(Vec weights)
    {
        if (weights.All(weight => weight == 0))
            return Curvature;
        var sum = Curvature.Count == 0 ? new double[Assets * Assets] : Curvature.ToArray();
        for (var row = 0; row < Rows.Length; row++)
            Matrices.AddOuter(sum, Rows[row].Members.Span, weights[row]);
        return Vec.Own(sum);
    }

    /// <summary>
    /// Applies the inverse of the trades' Hessian plus a diagonal, whose own inverse is given. It solves for the net
    /// trades first, which needs one factor of the assets' size and loses no digits far from a trade's bounds.
    /// </summary>
    private Func<Vec, Vec> Inverse(Vec curvature, Vec give)
    {
        var p = Assets;
        if (curvature.Count == 0)
            return right => Vec.Tabulate(2 * p, i => give[i] * right[i]);
        var both = Vec.Tabulate(p, i => Math.Max(give[i] + give[p + i], 1e-100));
        var factor = new Cholesky(p, (i, j) => curvature[i * p + j] + (i == j ? 1 / both[i] : 0));
        return right =>
        {
            var net = factor.Solve(Vec.Tabulate(p, i => (give[i] * right[i] - give[p + i] * right[p + i]) / both[i]));
            var shared = Vec.Tabulate(p, i => give[i] * give[p + i] * (right[i] + right[p + i]) / both[i]);
            return Vec.Tabulate(2 * p, i =>
                i < p ? shared[i] + give[i] / both[i] * net[i] : shared[i - p] - give[i] / both[i - p] * net[i - p]
            );
        };
    }
}
