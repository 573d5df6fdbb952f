namespace UnbiasedCso.Verification;

/// <summary>
/// Independent definitions of what the built-in truncated estimators estimate. They share no code with those
/// estimators.
/// </summary>
internal static class Definitions
{
    /// <summary>
    /// The chain segments that the last level averages over. It is empty for an estimator that is not known here.
    /// </summary>
    public static ImmutableArray<Segment> Of(IEstimator estimator) =>
        estimator switch
        {
            PlugIn plugIn => [new(plugIn.BurnIn, plugIn.Length)],
            Multilevel { Levels.MaxLevel: { } last } multilevel when last <= 20 => multilevel.Scheme switch
            {
                RestartScheme restart => Restarts(restart.Base, last),
                AsPrintedScheme => Restarts(AsPrintedScheme.Base, last),
                SingleChainScheme { LaterHalf: true, Base: var n } =>
                [
                    new((n << last) / 2, (n << last) - (n << last) / 2),
                ],
                SingleChainScheme { Base: var n } => [new(0, n << last)],
                _ => [],
            },
            _ => [],
        };

    /// <summary>One draw of Φ applied to the mean of h over the segments.</summary>
    public static Rand<Fin<Vec>> Simulate<TX>(ImmutableArray<Segment> segments, Target<TX> target) =>
        Rand.Using(random =>
            from sums in segments.Select(segment => random.Next(Sum(segment, target))).AllOrFirstFailure()
            from value in target.Evaluate(sums.Aggregate((a, b) => a + b) / segments.Sum(segment => segment.Kept))
            select value
        );

    /// <summary>The sum of h over the kept states of one fresh chain.</summary>
    public static Rand<Fin<Vec>> Sum<TX>(Segment segment, Target<TX> target) =>
        rng =>
        {
            var sum = new double[target.Size];
            var value = new double[target.Size];
            (var state, rng) = target.Law.Start(rng);
            for (var step = 0; step < segment.Dropped + segment.Kept; step++)
            {
                if (step > 0)
                    ((state, _, _), rng) = target.Law.Kernel!(state, rng);
                if (step < segment.Dropped)
                    continue;
                if (target.Statistic(state, value) is { } failure)
                    return (failure, rng);
                for (var i = 0; i < sum.Length; i++)
                {
                    sum[i] += value[i];
                    value[i] = 0;
                }
            }
            return (Vec.Own(sum), rng);
        };

    public static ImmutableArray<Segment> Restarts(int first, int last) =>
        [new(0, first + 1), .. Enumerable.Range(0, last).Select(level => new Segment(0, (first << level) + 1))];
}
