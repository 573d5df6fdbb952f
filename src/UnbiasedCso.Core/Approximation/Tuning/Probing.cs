using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// Learns a problem's units from how its gradient changes over random moves, on common random numbers. A unit length
/// of the metric becomes the reach: the move that changes a gradient by about a quarter.
/// </summary>
internal static class Probing
{
    private const double Wanted = 0.25;
    private const double Longest = 1e12;

    /// <summary>The metric at a point, from probes that each average some draws.</summary>
    public static Metric Refit(GradientMeter meter, Vec xi, Metric metric, int passes, int drawsPerProbe)
    {
        var count = metric.Shape == MetricShape.Dense ? Math.Max(24, 4 * xi.Count) : 32;
        var batch = meter.Next(count * drawsPerProbe);
        var here = meter.Read(batch, count, _ => xi);
        if (!Reading.Merge(here).IsUsable)
            return metric;
        for (var pass = 0; ; pass++)
        {
            var directions = VecAlgebra.Direction(xi.Count).Repeat(count).Run(meter.Fork());
            var current = metric;
            var least = 1e-6 * metric.Length(xi.Times(directions[0]));
            var probe = Reach(length => Probe.Of(meter, batch, here, xi, current, directions, length), least, xi.Count);
            metric = metric.Stretched(probe.Length);
            if (pass >= passes || probe.Changes.Count == 0 || meter.IsSpent)
                return metric;
            (metric, var wasBalanced) = metric.Equilibrated(probe.Changes, probe.GradientSizes);
            passes = wasBalanced ? 0 : passes;
        }
    }

    /// <summary>
    /// The largest curvature that a batch of this size shows, by the power method. Steps must respect it.
    /// </summary>
    public static double Stiffness(GradientMeter meter, Vec xi, Metric metric, int size)
    {
        var found = new List<double>();
        for (var trial = 0; trial < 4; trial++)
        {
            var batch = meter.Next(size);
            var here = meter.Read(batch, xi);
            var direction = VecAlgebra.Direction(xi.Count).Run(meter.Fork());
            var largest = 0.0;
            for (var power = 0; power < Math.Min(2 * xi.Count, 5) && here.IsUsable; power++)
            {
                var there = meter.Read(batch, meter.Project(xi + metric.Displacement(direction)));
                var change = there.IsUsable ? metric.Gradient(there.Mean - here.Mean) : Vec.Zeros(xi.Count);
                largest = Math.Max(largest, change.Norm());
                direction = change.Norm() > 0 ? change / -change.Norm() : -1 * direction;
            }

            // Where no curvature shows, the gradient's own size bounds the step.
            found.Add(Math.Max(largest, here.IsUsable ? 0.02 * metric.Gradient(here.Mean).Norm() : 0));
        }
        return Vec.Of([.. found]).Norm() / Math.Sqrt(found.Count);
    }

    /// <summary>
    /// Where the inner draws jump with ξ, a short move shows only noise, so curvature must show through it.
    /// </summary>
    private static Probe Reach(Func<double, Probe> probeAt, double least, int dimension)
    {
        var probe = Bracket(probeAt, least);
        if (
            dimension > Curvature.LargestDimension
            || (!(probe.Ratio < 0.1) && probe.IsMultipleOf(probeAt(probe.Length / 8)))
        )
            return probe;
        var longer = probe.Ratio < 0.1 ? probe with { ShowsCurvature = false } : probe;
        for (var tries = 0; tries < 24 && !longer.ShowsCurvature; tries++)
        {
            var next = probeAt(2 * longer.Length);
            if (!(next.Ratio < Probe.AboveNoise))
                return longer;
            longer = next;
        }
        return longer.ShowsCurvature ? longer : probe;
    }

    private static Probe Bracket(Func<double, Probe> probeAt, double least)
    {
        Probe? near = null;
        var far = double.PositiveInfinity;
        var probe = probeAt(Math.Max(1, least));
        for (var tries = 0; tries < 30 && probe.Length < Longest && !double.IsNaN(probe.Ratio); tries++)
        {
            var isNear = probe.Ratio < 0.1;
            if (!isNear && (probe.Ratio <= 0.5 || probe.Length <= least))
                return probe;
            if (isNear)
                near = probe;
            else
                far = probe.Length;
            if (near is not null && far < 2.5 * near.Length)
                return near;
            var scaled = probe.Length * Math.Clamp(Wanted / probe.Ratio, isNear ? 3 : 1e-3, 1e3);
            var isBracketed = near is not null && double.IsFinite(far);
            probe = probeAt(isBracketed ? Math.Sqrt(near!.Length * far) : Math.Max(scaled, least));
        }
        return probe;
    }

    /// <summary>Moves of one length in many directions.</summary>
    /// <param name="Length">Their length.</param>
    /// <param name="Ratio">
    /// The change in a gradient over its size. It is NaN if no gradient is seen at the start.
    /// </param>
    /// <param name="ShowsCurvature">Whether the change along the move is more than noise.</param>
    /// <param name="Changes">The changes, in u.</param>
    /// <param name="GradientSizes">Each entry's size before the moves.</param>
    private sealed record Probe(
        double Length,
        double Ratio,
        bool ShowsCurvature,
        IReadOnlyList<Vec> Changes,
        Vec GradientSizes
    )
    {
        // Two independent gradients differ by √2 times their size.
        public const double AboveNoise = 2.5;

        public bool IsMultipleOf(Probe shorter) =>
            Changes.Count == shorter.Changes.Count
            && Changes
                .Select((change, j) => (change - Length / shorter.Length * shorter.Changes[j]).Norm())
                .RootMeanSquare()
                <= 0.7 * Changes.Select(change => change.Norm()).RootMeanSquare();

        public static Probe Of(
            GradientMeter meter,
            Batch batch,
            ImmutableArray<Reading> here,
            Vec xi,
            Metric metric,
            ImmutableArray<Vec> directions,
            double length
        )
        {
            var there = meter.Read(batch, here.Length, j =>
                meter.Project(xi + length * metric.Displacement(directions[j]))
            );
            int[] both = [.. Enumerable.Range(0, here.Length).Where(j => here[j].IsUsable && there[j].IsUsable)];
            if (both.Length < 0.8 * here.Count(reading => reading.IsUsable) || both.Length < 2)
                return new(length, double.PositiveInfinity, true, [], []);

            Vec[] changes = [.. both.Select(j => metric.Gradient(there[j].Mean - here[j].Mean))];
            var sizes = VecAlgebra.RootMeanSquare([.. both.Select(j => metric.Gradient(here[j].Mean))]);
            var top = sizes.Max();
            var ratio = top > 0 ? (VecAlgebra.RootMeanSquare(changes) / top).Norm() / (sizes / top).Norm() : double.NaN;
            var along = both.Select((j, i) => directions[j].Dot(changes[i]) / top).ToArray();

            var showsCurvature = Math.Abs(along.Mean()) > 3 * along.StandardDeviation() / Math.Sqrt(along.Length);
            return new(length, ratio, showsCurvature, double.IsInfinity(ratio) ? [] : changes, sizes);
        }
    }
}
