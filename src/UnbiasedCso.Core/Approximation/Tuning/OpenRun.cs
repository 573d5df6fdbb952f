namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// A run that ends at its tolerance or its budget. Epochs of descent go on until Newton steps or averaging can finish,
/// or until they rest in a flat valley.
/// </summary>
internal static class OpenRun
{
    private const int MostEpochs = 150;

    // A shorter epoch could not show that F still falls.
    private const int LeastToRest = 20_000;

    // A twin that keeps less than this of its nudge has forgotten it.
    private const double Forgotten = 0.03;

    public static IEnumerable<Vec> Steps(Search search)
    {
        var meter = search.Meter;
        var dimension = search.Start.Count;
        var steps = 24;
        var batchSize = dimension <= Curvature.LargestDimension ? 8 : 16;
        long nextNewton = 0;
        var nextAudit = 0.3;
        var forgetful = 0;
        var resting = 0;
        while (!meter.IsSpent && search.Epochs < MostEpochs)
        {
            // A search that takes this long may be held up by its estimator.
            if (meter.Spent > nextAudit)
            {
                search.Audit();
                search.Unsettle();
                nextAudit += 0.3;
            }
            var from = search.Estimate;
            var descent = search.Tune(batchSize);
            if (search.Leap())
                descent = search.Tune(batchSize);
            if (search.Drifts)
                yield break;
            var draws = (long)steps * batchSize;
            var mayAverage = Pool.FewestBlocks * draws < meter.Affordable;
            foreach (
                var iterate in search.Descend(descent, steps, steps / 3, withTwin: mayAverage && search.Epochs > 0)
            )
                yield return iterate;
            if (search.Failure is not null || meter.IsSpent)
                continue;

            var checkDraws = (int)Math.Min(draws / 8, 1 << 16);
            var isTravelling = search.Extrapolate(from, checkDraws);
            if (search.Drifts)
                yield break;
            if (isTravelling && search.Epochs % 4 != 0)
                continue;

            if (dimension <= Curvature.LargestDimension && meter.Gradients >= nextNewton)
            {
                foreach (var iterate in NewtonFinish.Steps(search))
                    yield return iterate;
                if (!search.Pool.Blocks.IsEmpty || search.Drifts)
                    yield break;
                nextNewton = 2 * meter.Gradients;
                search.Unsettle();
            }

            forgetful = search.Memory.Left < Forgotten && !isTravelling ? forgetful + 1 : 0;
            if (forgetful >= 2)
            {
                foreach (var iterate in AveragedFinish.Steps(search, descent, steps))
                    yield return iterate;
                if (!search.Pool.Blocks.IsEmpty)
                    yield break;
                forgetful = 0;
                search.Unsettle();
            }

            resting =
                mayAverage || draws < LeastToRest || isTravelling || HasImproved(search, from, checkDraws)
                    ? 0
                    : resting + 1;
            search.IsFlat = resting > 0;
            if (resting >= 2)
                yield break;
            // A shorter epoch would replace the answer with a noisier one.
            if (meter.Affordable < draws / 2.0)
                yield break;
            if (forgetful == 0 && search.Epochs % 5 == 0)
                batchSize *= 2;
            else if (forgetful == 0)
                steps *= 2;
            steps = (int)Math.Min(steps, Math.Max(24, 0.8 * meter.Affordable / batchSize));
        }
    }

    /// <summary>Whether F is clearly lower than before the epoch, by its slope half way.</summary>
    private static bool HasImproved(Search search, Vec from, int draws)
    {
        var way = search.Estimate - from;
        return Ray.SlopeAt(search.Meter, search.Meter.Next(Math.Max(draws, 64)), from + 0.5 * way, way).Falls;
    }
}
