namespace UnbiasedCso.Core.Tests;

/// <summary>The kit's verdict on whether an estimator is unbiased, with enough power to see a bias of 10%.</summary>
internal static class Kit
{
    public static Verdict On<TX>(IEstimator estimator, Target<TX> target, Vec truth, int replicates = 8000) =>
        EstimatorChecks
            .Unbiased(
                estimator,
                target,
                truth,
                new()
                {
                    Replicates = replicates,
                    Budget = 8 * replicates,
                    Resolution = 0.1,
                    Rng = Expect.Seed,
                }
            )
            .Verdict;

    /// <summary>The same for an estimator that has no target of the usual form.</summary>
    public static Verdict On(Rand<Fin<Estimate>> replicate, Vec truth, int replicates = 8000) =>
        On(new Given(replicate), FiniteChain.TwoState.At(0.7).Target, truth, replicates);

    public static Verdict On(Rand<Vec> replicate, Vec truth, int replicates = 8000) =>
        On(replicate.Select(value => Fin<Estimate>.Succ(new(value, 1))), truth, replicates);

    private sealed record Given(Rand<Fin<Estimate>> Replicate, string Name = "given", bool IsTruncated = false)
        : IEstimator
    {
        public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) => Replicate;
    }
}
