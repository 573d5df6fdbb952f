using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>The shape of a problem's metric, and a first guess at its units.</summary>
internal static class FirstMetric
{
    private const int LargestDense = 128;

    /// <summary>A gradient has the inverse of its coordinate's units.</summary>
    public static Metric Guess(GradientMeter meter, Vec xi, IReadOnlyList<Vec> gradients)
    {
        var sizes = VecAlgebra.RootMeanSquare(gradients);
        var typical = Math.Exp(sizes.Where(size => size > 0).Select(size => Math.Log(size)).DefaultIfEmpty().Average());
        var units = sizes.Map(size => size > 0 ? typical / size : 1);
        var shape =
            IsLikeNetwork(meter, xi, sizes) ? MetricShape.Scalar
            : meter.Settings.Projection is null ? (xi.Count <= LargestDense ? MetricShape.Dense : MetricShape.Diagonal)
            : IsBox(meter, xi, units) ? MetricShape.Diagonal
            : MetricShape.Scalar;
        return new(shape, shape == MetricShape.Scalar ? xi.Map(_ => 1e-3) : 1e-3 * units);
    }

    /// <summary>
    /// Many weights, drawn at random on one scale, of a loss that is not convex. Their units are the caller's: evening
    /// out their curvature would drive them into saturation, where it vanishes.
    /// </summary>
    private static bool IsLikeNetwork(GradientMeter meter, Vec xi, Vec gradientSizes)
    {
        const int Probes = 64;
        static bool AreComparable(IEnumerable<double> values) =>
            values.Select(Math.Abs).Where(size => size > 0).ToArray() is { Length: > 0 } sizes
            && sizes.Max() < 300 * sizes.LowerQuartile();
        if (xi.Count < 8 || xi.Distinct().Count() < xi.Count / 2 || !AreComparable(xi) || !AreComparable(gradientSizes))
            return false;

        // Higher levels would add negative curvature to any problem.
        var plain = EstimatorTuning.LevelsOf(meter.Estimator) is { } levels
            ? new AllLevels(levels.Scheme, 0, false)
            : meter.Estimator;
        var batch = meter.Next(Probes);
        var moves = VecAlgebra
            .Direction(xi.Count)
            .Repeat(Probes)
            .Run(meter.Fork())
            .Select(way => 0.02 * xi.Norm() * way)
            .ToArray();
        var here = meter.Read(batch, Probes, _ => xi, plain);
        var there = meter.Read(batch, Probes, j => meter.Project(xi + moves[j]), plain);
        bool IsConcave(int j) =>
            here[j].IsUsable && there[j].IsUsable && moves[j].Dot(there[j].Mean - here[j].Mean) < 0;
        return Enumerable.Range(0, Probes).Count(IsConcave) >= 4;
    }

    /// <summary>Whether the projection treats each coordinate alone, on points near and far.</summary>
    private static bool IsBox(GradientMeter meter, Vec xi, Vec units) =>
        Enumerable
            .Range(-16, 33)
            .All(power =>
            {
                var noise = Draw.Normals(xi.Count).Repeat(3).Run(meter.Fork());
                var first = xi + Math.Pow(3, power) * units.Times(noise[0]);
                var second = xi + Math.Pow(3, power) * units.Times(noise[1]);
                Vec Mix(Vec a, Vec b) => Vec.Tabulate(xi.Count, i => noise[2][i] > 0 ? a[i] : b[i]);
                return meter.Project(Mix(first, second)) == Mix(meter.Project(first), meter.Project(second));
            });
}
