using System.Numerics.Tensors;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// Minimise ½ nᵀQn + cᵀx with A x = b and 0 ≤ x ≤ widths, where x starts with the buys and the sells, and n is the
/// buys less the sells. An empty Q is zero.
/// </summary>
internal sealed record BoxProgramme(
    int Assets,
    Vec Curvature,
    Vec Costs,
    Vec Widths,
    ImmutableArray<Vec> Rows,
    Vec Right
)
{
    public Vec Net(Vec x) => Vec.Tabulate(Assets, i => x[i] - x[Assets + i]);

    public Vec Gradient(Vec x)
    {
        if (Curvature.Count == 0)
            return Costs;
        var net = Net(x);
        var pull = Vec.Tabulate(Assets, i => TensorPrimitives.Dot(Curvature.Span.Slice(i * Assets, Assets), net.Span));
        return Costs + [.. pull, .. -1 * pull, .. Vec.Zeros(x.Count - 2 * Assets)];
    }

    /// <summary>A x − b.</summary>
    public Vec Residuals(Vec x) => Vec.Tabulate(Rows.Length, row => Rows[row].Dot(x) - Right[row]);

    /// <summary>Aᵀ y.</summary>
    public Vec Transposed(Vec y) => Rows.Select((row, r) => y[r] * row).Aggregate((a, b) => a + b);

    /// <summary>
    /// Applies the inverse of the Hessian plus a diagonal, whose own inverse is given. It solves for the net trades
    /// first, which needs one factor of the assets' size and loses no digits where a trade is far from its bounds.
    /// </summary>
    public Func<Vec, Vec> Inverse(Vec give)
    {
        if (Curvature.Count == 0)
            return right => Vec.Tabulate(give.Count, i => give[i] * right[i]);
        var p = Assets;
        var both = Vec.Tabulate(p, i => Math.Max(give[i] + give[p + i], 1e-100));
        var factor = new Cholesky(p, (i, j) => Curvature[i * p + j] + (i == j ? 1 / both[i] : 0));
        return right =>
        {
            var net = factor.Solve(Vec.Tabulate(p, i => (give[i] * right[i] - give[p + i] * right[p + i]) / both[i]));
            var shared = Vec.Tabulate(p, i => give[i] * give[p + i] * (right[i] + right[p + i]) / both[i]);
            return Vec.Tabulate(give.Count, i => i < p ? shared[i] + give[i] / both[i] * net[i]
                : i < 2 * p ? shared[i - p] - give[i] / both[i - p] * net[i - p]
                : give[i] * right[i]);
        };
    }
}
