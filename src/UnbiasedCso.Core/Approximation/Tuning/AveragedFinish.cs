namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// Pools the iterates (Polyak and Juditsky), in blocks long enough to forget their start. Batches grow, so that the
/// bias of a constant step falls faster than the error. It needs no Hessian, and keeps to a projection.
/// </summary>
internal static class AveragedFinish
{
    private const double RetuneAfter = 0.04,
        LatestToRetune = 0.15;

    public static IEnumerable<Vec> Steps(Search search, Descent descent, int steps)
    {
        var meter = search.Meter;
        search.Audit();
        meter.Failure = null;

        // In many dimensions a small batch already moves ξ little, and the blocks are long.
        var isSmall = search.Start.Count <= Curvature.LargestDimension;
        var firstBatch = isSmall ? 4 * descent.BatchSize : descent.BatchSize;
        var growthBlocks = isSmall ? 10.0 : 20;
        var retuneAt = isSmall && !search.IsRetuned && meter.Spent < LatestToRetune ? meter.Spent + RetuneAfter : 1;
        while (!meter.IsSpent && !Precision.IsReached(search))
        {
            // Noisy gradients can make a run look settled while it is still far off, with an estimator for that place.
            if (meter.Spent > retuneAt && !IsNearlyDone(search))
            {
                search.IsRetuned = true;
                search.Pool = Pool.Empty;
                search.Point = search.Estimate;
                yield break;
            }
            var batchSize = Math.Clamp(
                search.Pool.Weight / (growthBlocks * steps),
                firstBatch,
                Math.Max(firstBatch, 1 << 16)
            );
            var costBefore = meter.Cost;
            var soFar = search.Pool.Blocks.IsEmpty ? (Vec?)null : search.Estimate;
            foreach (var iterate in search.Descend(descent with { BatchSize = (int)batchSize }, steps, averageFrom: 1))
            {
                var average = search.Estimate;
                search.Estimate = soFar ?? average;
                yield return iterate;
                search.Estimate = average;
            }
            if (search.Failure is not null)
            {
                search.Pool = Pool.Empty;
                yield break;
            }

            // Noise keeps iterates just off a bound that they press on. Their mean push takes the average back to it.
            var value = meter.Settings.Projection is null
                ? search.Estimate
                : meter.Project(search.Estimate + search.Push / 8);
            search.Pool = search.Pool.With([new(value, value, search.Averaged, meter.Cost - costBefore)]);
            search.Estimate = search.Pool.Whole.Value;
            if (meter.Failure is not null && search.Enlarge())
            {
                search.Pool = Pool.Empty;
                meter.Failure = null;
            }
            search.Failure = meter.Failure;
        }
        if (search.Pool.Blocks.Length > 1 && StillFalls(search))
        {
            search.Pool = Pool.Empty;
            search.Shorten();
        }
    }

    private static bool IsNearlyDone(Search search) =>
        search.Pool.Blocks.Length > 1
        && Precision.Relative(search, search.Start, Precision.Error(search), patience: 1)
            < 2 * Precision.DefaultTolerance;

    /// <summary>
    /// Steps that are too long can circle steadily round the wrong point. F then falls well beyond its errors.
    /// </summary>
    private static bool StillFalls(Search search)
    {
        var meter = search.Meter;
        var metric = search.Metric;
        var draws = (int)Math.Clamp(search.Pool.Weight / 64, 64, 4096);
        var reading = meter.Read(meter.Next(draws), search.Estimate);
        var gradient = reading.IsUsable ? metric.Gradient(reading.Mean) : [];
        if (!(gradient.Norm() > 0))
            return false;
        var length = 5 * Precision.Error(search).Over(metric.Scales).Norm();
        var way = metric.Displacement(-length / gradient.Norm() * gradient);
        return Ray.Follow(meter, search.Estimate, way, draws) > 2;
    }
}
