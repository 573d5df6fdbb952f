namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>A given number of steps: a quarter in short epochs that learn the units, and the rest averaged.</summary>
internal static class FixedRun
{
    private const int FirstEpoch = 16;

    public static IEnumerable<Vec> Steps(Search search, int iterations)
    {
        var batchSize = search.Meter.Settings.Batch ?? Math.Clamp(40_000 / iterations, 1, 16);
        var done = 0;
        for (var length = FirstEpoch; done < iterations; length += length / 2)
        {
            var isLast = done + FirstEpoch > iterations / 4;
            var steps = isLast ? iterations - done : Math.Min(length, iterations / 4 - done);
            var from = search.Estimate;
            var descent = search.Tune(batchSize);
            var before = done;
            var averageFrom = isLast && done > 0 ? 1 : steps / 2;
            foreach (
                var iterate in search.Descend(descent, steps, averageFrom, decayAfter: isLast ? 1 + steps / 50 : 0)
            )
            {
                done++;
                yield return iterate;
            }
            if (search.Failure is not null && done == before)
            {
                done++;
                yield return search.Point;
            }
            if (!isLast && search.Failure is null)
                search.Extrapolate(from, steps * batchSize / 8);
        }
    }
}
