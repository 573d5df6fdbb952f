namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>A pooled answer's errors, and whether they are small enough.</summary>
internal static class Precision
{
    public const double DefaultTolerance = 0.01;

    // Tuning may take a third of the work, which adds 22% to the error.
    private const double LeastUsefulShare = 2.0 / 3;

    // After this many gradients, a coordinate near zero is held to the size of the others, and the default is 1.5%.
    private const double Patience = 100_000;

    /// <summary>Batch means, with the part of the last correction that an error in the Hessian could spoil.</summary>
    public static Vec Error(Search search)
    {
        var whole = search.Pool.Whole;
        var error = search.Pool.Error;
        var rounding = 1e-3 * Negligible(search);
        return Vec.Tabulate(error.Count, i =>
            Math.Max(double.Hypot(error[i], 0.25 * (whole.Value[i] - whole.At[i])), rounding[i])
        );
    }

    /// <summary>Whether the gradients were read, on average, where they say that the optimum is.</summary>
    public static bool IsStationary(Search search)
    {
        var whole = search.Pool.Whole;
        var allowed = 5 * search.Pool.Error + Negligible(search);
        return (whole.Value - whole.At).Select((gap, i) => Math.Abs(gap) <= allowed[i]).All(holds => holds);
    }

    public static bool IsMixed(Search search) =>
        search.Pool.IsMixed
        || (
            search.Pool.Blocks.Length >= Pool.FewestBlocks
            && (Negligible(search) - search.Pool.Error).All(room => room >= 0)
        );

    public static bool IsReached(Search search)
    {
        var pool = search.Pool;
        if (!IsMixed(search) || !IsStationary(search))
            return false;
        var meter = search.Meter;
        var error = Relative(search, search.Start, Error(search), Math.Min(1, pool.Weight / Patience));
        var isEfficient =
            pool.Whole.Cost >= LeastUsefulShare * meter.Cost && pool.Weight >= LeastUsefulShare * meter.Gradients;
        var wanted = meter.Settings.Tolerance ?? (pool.Weight < Patience ? DefaultTolerance : 1.5 * DefaultTolerance);
        return error <= wanted && (isEfficient || error < 1e-5);
    }

    /// <summary>
    /// The errors as a fraction of the answer. A coordinate's size is its own, or with patience that of the others in
    /// its units. An answer that cannot be told from zero has the size of the way to it.
    /// </summary>
    public static double Relative(Search search, Vec start, Vec error, double patience)
    {
        var xi = search.Estimate;
        var scales = search.Metric.Scales;
        var typical = Typical(xi, scales);
        var way = Typical(xi - start, scales);
        var floor = patience * (IsZero(xi, error) ? Math.Max(typical, way) : typical) + 1e-6 * way;
        var given = search.Meter.Settings.Sizes ?? Vec.Zeros(xi.Count);
        var relative = Vec.Tabulate(xi.Count, i =>
            error[i] > 0 ? error[i] / Math.Max(Math.Max(Math.Abs(xi[i]), given[i]), floor * scales[i]) : 0
        );
        return Math.Max(relative.Norm() / Math.Sqrt(xi.Count), relative.Max() / (1 + Math.Log10(xi.Count)));
    }

    public static bool IsZero(Vec xi, Vec error) =>
        xi.Select((value, i) => value == 0 ? 0 : Math.Pow(value / error[i], 2)).Sum()
        < xi.Count + 10 * Math.Sqrt(xi.Count);

    private static double Typical(Vec xi, Vec scales) => xi.Over(scales).Norm() / Math.Sqrt(xi.Count);

    /// <summary>A millionth of the answer, and of the way to it.</summary>
    private static Vec Negligible(Search search)
    {
        var scales = search.Metric.Scales;
        var xi = search.Pool.Whole.Value;
        return 1e-6 * (xi.Map(Math.Abs) + Typical(xi - search.Start, scales) * scales);
    }
}
