namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// Pools ξ − A⁻¹ḡ over batches, each read at the mean so far, with A the measured Hessian. That has the least variance
/// that the gradients allow. It leaves the pool empty if the search is not yet near a strict minimum.
/// </summary>
internal static class NewtonFinish
{
    private const int Groups = 32;
    private const int MostMoves = 12;

    public static IEnumerable<Vec> Steps(Search search)
    {
        var meter = search.Meter;
        var xi = search.Estimate;
        Curvature? Measure(Metric metric) =>
            Curvature.Measure(meter, xi, metric, Math.Max(4.0 * meter.Gradients, 2000.0 * xi.Count * (xi.Count + 2)));

        var curvature = Measure(search.Metric);
        var moves = 0;
        while (curvature is not null && !meter.IsSpent)
        {
            if (search.Pool.Weight >= 256)
                search.Audit();
            if (!Extend(search, curvature, xi))
                break;
            if (search.Pool.Blocks.IsEmpty)
                continue;
            var mean = search.Pool.Whole.Value;
            var way = mean - xi;
            var distance = curvature.Metric.Length(mean - curvature.At);
            var isNear = distance <= 1 && meter.Project(mean) == mean;
            var score = way.Over(search.Pool.Error).Max(Math.Abs);
            var hasLeft = (mean - curvature.At).Over(search.Pool.Error).Max(Math.Abs) > 4;
            if (isNear)
                xi = mean;
            else if (score > 4 || hasLeft || Precision.IsReached(search))
            {
                // The Hessian is stale there. A short move keeps the pool, whose errors are then of second order.
                var isShort = score < 8 && distance < 8 || score <= 4;
                var times = isShort ? 1 : Ray.Follow(meter, xi, way, (int)Math.Min(search.Pool.Weight, 1 << 16));
                search.Drifts = double.IsInfinity(times);
                if (search.Drifts || ++moves > MostMoves || meter.Project(mean) != mean)
                    break;
                if (times == 0)
                    continue;
                xi = meter.Project(xi + times * way);
                search.Point = search.Estimate = xi;
                var stale = curvature;
                curvature = Measure(stale.Metric.Stretched(Math.Clamp(distance, 1, 2)));
                if (!isShort || curvature?.Resembles(stale) != true)
                    search.Pool = Pool.Empty;
                if (!isShort)
                    search.Unsettle();
                yield return xi;
                continue;
            }

            search.Estimate = meter.Project(mean);
            yield return xi;
            if (isNear && Precision.IsReached(search))
                yield break;
        }
        if (!meter.IsSpent)
        {
            search.Pool = Pool.Empty;
            search.Estimate = xi;
        }
    }

    /// <summary>
    /// Adds a batch to the pool, or starts it again with a larger estimator. False if most gradients fail.
    /// </summary>
    private static bool Extend(Search search, Curvature curvature, Vec xi)
    {
        var meter = search.Meter;
        var draws = Math.Clamp(Math.Min(search.Pool.Weight / 3, meter.Affordable + Groups), 8 * Groups, 1 << 16);
        var groups = meter.Read(meter.Next((int)draws / Groups * Groups), Groups, _ => xi);
        var all = Reading.Merge(groups);
        search.Failure = all.Failure ?? (search.Pool.Blocks.IsEmpty ? null : search.Failure);
        if (!groups.All(group => group.IsUsable))
            return false;
        search.Pool =
            all.Failed > 0 && search.Enlarge()
                ? Pool.Empty
                : search.Pool.With(
                    groups.Select(g => new PooledBlock(xi - curvature.Step(g.Mean), xi, g.Count, g.Cost))
                );
        return true;
    }
}
