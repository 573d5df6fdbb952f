using System.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The transition probabilities of a normal step from the points of one grid to those of another. It is mutable, and
/// belongs to one call: it caches its rows, and accumulates the sums that give the score.
/// </summary>
internal sealed class GridKernel
{
    // The derivative in a level's variance is a ratio that has a limit at zero. This share of h² stands for zero.
    private const double LeastVariance = 1e-9;

    // A step whose deviation spans more points than this is cheaper in two halves.
    private const double WideStep = 3;

    private readonly (double From, double To) spacing;
    private readonly double mu;
    private readonly double variance;
    private readonly double reach;
    private readonly bool isShift;

    // The variance of the normal density that the probabilities are proportional to, and its sum over a row.
    private readonly double width;
    private readonly double normaliser;

    // The variance of e², for a step e.
    private readonly double varianceOfSquare;

    // A cache of rows, indexed by the low bits of the point. There are enough slots for a whole window.
    private (int Point, GridWindow Row)[] rows = [];

    // The steps so far, and the sums over them of E[e²] and of E[e x], for a step e from the state x.
    private (int Count, V Squares, V Products) sums;

    /// <summary>
    /// A level may move by far less than the spacing. Its step is then a normal density on the grid, whose width is
    /// chosen to give the true variance. So the likelihood stays smooth down to a variance of zero.
    /// </summary>
    private GridKernel((double From, double To) spacing, double mu, double variance, double reach)
    {
        (this.spacing, this.mu, this.reach, isShift) = (spacing, mu, reach, mu == 1 && spacing.From == spacing.To);
        var square = spacing.To * spacing.To;
        this.variance = width = variance = Math.Max(variance, LeastVariance * square);
        (normaliser, varianceOfSquare) = (Math.Sqrt(2 * Math.PI * variance) / spacing.To, 2 * variance * variance);
        if (variance >= 1.5 * square || !isShift)
            return;
        var own = Math.Exp(
            MathNet.Numerics.RootFinding.Brent.FindRoot(
                log => Math.Log(Sum(2, Math.Exp(log)) / Sum(0, Math.Exp(log)) * square / variance),
                -4,
                1,
                accuracy: 1e-12
            )
        );
        (width, normaliser) = (own * square, Sum(0, own));
        varianceOfSquare = Sum(4, own) / normaliser * square * square - variance * variance;
    }

    /// <summary>By Fisher's identity, the derivatives of the log likelihood in μ and in the variance so far.</summary>
    public SeriesParameters Score =>
        new(
            Vector512.Sum(sums.Products) / variance,
            (Vector512.Sum(sums.Squares) - sums.Count * variance) / varianceOfSquare,
            0,
            0,
            0
        );

    /// <summary>
    /// One step of the state, as kernels to apply in turn. Where the grid is much finer than the step, the step is
    /// taken in two halves by way of a coarse grid, which makes the work linear in the points. The first has the score.
    /// </summary>
    /// <param name="dynamics">An autoregression or a level.</param>
    /// <param name="spacing">The distance between points.</param>
    /// <param name="reach">The standard deviations that a step may cover.</param>
    public static GridKernel[] Of(Dynamics dynamics, double spacing, double reach)
    {
        var deviation = Math.Sqrt(dynamics.Variance);
        if (deviation <= WideStep * spacing)
            return [new((spacing, spacing), dynamics.Mu, dynamics.Variance, reach)];

        // Given both ends, the midpoint has half the step's deviation, and lies within two of its own of the middle.
        var (coarse, halfReach) = (deviation / 2.2, reach / Math.Sqrt(2) + 2);
        return
        [
            new((spacing, coarse), dynamics.Mu, dynamics.Variance / 2, halfReach),
            new((coarse, spacing), 1, dynamics.Variance / 2, halfReach),
        ];
    }

    /// <summary>The masses after the step.</summary>
    [MethodImpl(HotLoop)]
    public GridWindow Predict(GridWindow from)
    {
        if (rows.Length < (isShift ? Width : from.Points))
            rows = new (int, GridWindow)[isShift ? Width : BitOperations.RoundUpToPowerOf2((uint)(2 * from.Points))];
        var (low, high) = (Row(Width * from.First), Row(Width * from.End - 1));
        var first = Math.Min(low.First, high.First);
        var values = new V[Math.Max(low.End, high.End) - first];
        var masses = from.Entries;
        for (var i = 0; i < masses.Length; i++)
        {
            if (masses[i] == 0)
                continue;
            var row = Row(Width * from.First + i);
            var target = values.AsSpan(row.First - first, row.Values.Length);
            var mass = All(masses[i]);
            for (var j = 0; j < target.Length; j++)
                target[j] = Fma(row.Values[j], mass, target[j]);
        }
        return new(first, values);
    }

    /// <summary>
    /// The backward step: the expectation of a function after the transition, from each point of a window. It also adds
    /// this transition to the score's sums.
    /// </summary>
    /// <param name="from">The masses before the step.</param>
    /// <param name="later">The likelihood of the later values after it, over their evidence.</param>
    [MethodImpl(HotLoop)]
    public GridWindow PullBack(GridWindow from, GridWindow later)
    {
        var result = new GridWindow(from.First, new V[from.Values.Length]);
        var masses = from.Entries;
        var means = result.Entries;
        var (squares, products, stride) = (sums.Squares, sums.Products, All(Width * spacing.To));
        for (var i = 0; i < masses.Length; i++)
        {
            if (masses[i] == 0)
                continue;
            var point = Width * from.First + i;
            var row = Row(point);
            var (first, end) = (Math.Max(row.First, later.First), Math.Min(row.End, later.End));
            var step = GridWindow.PointsOf(first, spacing.To) - All(mu * spacing.From * point);
            var (total, linear, quadratic) = (V.Zero, V.Zero, V.Zero);
            for (var block = first; block < end; block++, step += stride)
            {
                var chance = row.Values[block - row.First] * later.Values[block - later.First];
                total += chance;
                linear = Fma(chance, step, linear);
                quadratic = Fma(chance * step, step, quadratic);
            }
            means[i] = Vector512.Sum(total);
            squares = Fma(quadratic, All(masses[i]), squares);
            products = Fma(linear, All(masses[i] * spacing.From * point), products);
        }
        sums = (sums.Count + 1, squares, products);
        return result;
    }

    /// <summary>Σ j^power exp(−j² / 2 width) over the whole numbers.</summary>
    private static double Sum(int power, double width) =>
        Enumerable.Range(-24, 49).Sum(j => Math.Pow(j, power) * Math.Exp(-j * j / (2 * width)));

    /// <summary>
    /// The transition probabilities from a point. For a level they depend only on the point's position in its block.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private GridWindow Row(int from)
    {
        var shift = isShift ? from >> 3 : 0;
        var point = from - Width * shift;
        ref var slot = ref rows[point & (rows.Length - 1)];
        if (slot.Point != point || slot.Row.Values is null)
            slot = (point, NewRow(mu * spacing.From * point));
        return new(slot.Row.First + shift, slot.Row.Values);
    }

    private GridWindow NewRow(double mean)
    {
        var deviation = Math.Sqrt(width);
        return GridWindow.Normal(
            spacing.To,
            new(mean, deviation),
            1 / normaliser,
            (mean - reach * deviation, mean + reach * deviation)
        );
    }
}
