namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>The verdict on a run that has ended.</summary>
internal static class Judgement
{
    // What is accepted when the caller sets no tolerance, and the budget or the iterations run out.
    private const double SettledFor = 0.03;
    private const double SettledForWhenLarge = 0.1;

    public static Assessment OfOpenRun(Search search)
    {
        var verdict = Stationarity(search);
        var isLarge = search.Start.Count > Curvature.LargestDimension;
        return WithPrecision(verdict, search, search.Start, isLarge ? SettledForWhenLarge : SettledFor);
    }

    /// <summary>
    /// The verdict on where a search starts, which other steps reached by averaging this many gradients.
    /// </summary>
    public static Assessment OfGivenRun(Search search, Vec start, long gradients)
    {
        _ = OpenRun.Steps(search).Count();
        var check = Stationarity(search);
        var answer = search.Start;
        if (!check.StandardError.IsFinite)
        {
            var meter = search.Meter;
            var way = search.Estimate - answer;
            var isOff = !search.Drifts && Ray.SlopeAt(meter, meter.Next(256), answer + 0.5 * way, way).Falls;
            var warnings = check.Warnings.Replace(
                Doubts.NotZero,
                Doubts.Unjudged,
                isOff ? Doubts.Off(search.Estimate) : null
            );
            return check with { Warnings = warnings, Gradients = gradients };
        }

        // The answer's error is that of so many gradients, unless it lies further from the check than both explain.
        var own = Math.Sqrt(search.Pool.Weight / gradients) * check.StandardError;
        var gap = (answer - search.Estimate).Map(Math.Abs);
        var noise = Vec.Tabulate(gap.Count, i => double.Hypot(own[i], check.StandardError[i]));
        var error = Vec.Tabulate(gap.Count, i =>
            Math.Sqrt(own[i] * own[i] + Math.Max(0, gap[i] * gap[i] - 4 * noise[i] * noise[i]))
        );
        var threshold = 4 + Math.Sqrt(Math.Log(gap.Count));
        var excess = Vec.Tabulate(gap.Count, i => gap[i] > threshold * noise[i] ? gap[i] : 0);
        var isFar =
            Precision.Relative(search, start, excess, patience: 0)
            > (search.Meter.Settings.Tolerance ?? Precision.DefaultTolerance);
        var verdict = new Assessment(
            error,
            check.Warnings.Replace(Doubts.NotZero, Doubts.Unjudged, isFar ? Doubts.Off(search.Estimate) : null)
        );
        return WithPrecision(verdict with { Gradients = gradients }, search, start, SettledForWhenLarge);
    }

    private static ImmutableArray<string> Replace(
        this ImmutableArray<string> warnings,
        string old,
        string vaguer,
        string? clearer
    ) =>
        clearer is null
            ? [.. warnings.Select(warning => warning == old ? vaguer : warning)]
            : [clearer, .. warnings.Where(warning => warning != old)];

    private static Assessment Stationarity(Search search)
    {
        var isPooled = search.Pool.Blocks.Length >= Pool.FewestBlocks / 2;
        var drifts = search.Drifts || (!Precision.IsReached(search) && LevelsOff(search));

        // A run that rests, or is precise after one batch, has not had its audit.
        if (!drifts && (search.IsFlat || isPooled))
            search.Audit();
        var state =
            drifts ? Doubts.Drift
            : !isPooled ? (search.IsFlat ? null : Doubts.NotZero)
            : !Precision.IsStationary(search) ? Doubts.NotZero
            : !Precision.IsMixed(search) ? Doubts.Unmixed
            : null;
        var failed = search.Failure is null || drifts ? null : Doubts.Failed(search.Failure);
        return new(
            isPooled && !drifts ? Precision.Error(search) : search.Start.Map(_ => double.PositiveInfinity),
            [.. new[] { search.EstimatorDoubt, failed, state }.OfType<string>()]
        )
        {
            Gradients = isPooled ? (long)search.Pool.Weight : search.Averaged,
        };
    }

    private static Assessment WithPrecision(Assessment verdict, Search search, Vec start, double settledFor)
    {
        var error = verdict.StandardError;
        var tolerance = search.Meter.Settings.Tolerance;
        if (!verdict.Converged || !error.IsFinite)
            return verdict;

        // Zero has no size to be held to, and a long run that finds it has given all there is to know.
        if (tolerance is null && verdict.Gradients >= 5000 && Precision.IsZero(search.Estimate, error))
            return verdict;
        var relative = Precision.Relative(search, start, error, patience: 1);
        return relative <= (tolerance ?? settledFor)
            ? verdict
            : verdict with
            {
                Warnings = [Doubts.Imprecise(relative, tolerance ?? settledFor)],
            };
    }

    /// <summary>
    /// Whether F does not rise again beyond the answer, along the whole way to it or along one coordinate.
    /// </summary>
    private static bool LevelsOff(Search search)
    {
        var meter = search.Meter;
        var xi = search.Estimate;
        var whole = xi - search.Start;

        var few = meter.Next(256);
        var coordinates = Enumerable
            .Range(0, xi.Count is > 1 and <= Curvature.LargestDimension ? xi.Count : 0)
            .Select(axis => Vec.Tabulate(xi.Count, i => i == axis ? whole[i] : 0));
        bool IsEndless(Vec way, Batch batch) =>
            meter.Project(xi + 100 * way) == xi + 100 * way
            && Ray.SlopeAt(meter, batch, xi - way, way).Falls
            && Enumerable
                .Range(0, 3)
                .All(power =>
                    Ray.SlopeAt(meter, batch, xi + Math.Pow(10, power) * way, way)
                        is { Rises: false, Mean: not double.NaN }
                );

        // Noisy gradients hide a rise from a small batch.
        return coordinates.Prepend(whole).Any(way => IsEndless(way, few) && IsEndless(way, meter.Next(8192)));
    }
}
