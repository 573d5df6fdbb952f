using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Tests;

/// <summary>A density's own law runs its pairs in lanes, and any other law by its kernels.</summary>
public class LanePairTests
{
    private static readonly InnerLaw<Vec> Law = Sampler.Density(x => x[0] - Real.Exp(x[0]) - x[1] * x[1], [0, 0]);
    private static readonly RunOptions OneThread = new() { Threads = 1 };

    [Fact]
    public void Lanes_give_the_means_of_the_kernels_and_the_same_bits_on_any_number_of_threads()
    {
        var steps = 0;
        var wrapped = Law with { Kernel = (x, rng) => steps++ >= 0 ? Law.Kernel!(x, rng) : default };
        Expectation Means(InnerLaw<Vec> law, RunOptions run) =>
            Expectation.Of(law, x => x, new() { Replicates = 37 }, run);
        var (together, alone) = (Means(Law, OneThread), Means(wrapped, OneThread));
        Assert.Equal((37, alone.Cost), (together.Replicates, together.Cost));
        Expect.Close(alone.Mean, together.Mean, 1e-8);
        Assert.True(steps > alone.Cost / 2);
        Assert.Equal(together.Mean, Means(Law, new() { Threads = 3 }).Mean);
        Assert.Equal(together.Mean, Means(Law, new() { TimeLimit = TimeSpan.FromHours(1) }).Mean);
    }

    [Fact]
    public void Only_the_densitys_own_law_has_lanes_and_they_obey_a_cancellation()
    {
        var tuning = SharedTuning.From(Law, OneThread);
        Assert.Null(tuning.ForPairs(Law with { Start = Rand.Return<Vec>([3, 3]) }, default).Lanes);
        var cancelled = tuning.ForPairs(Law, new(canceled: true));
        Assert.Throws<OperationCanceledException>(() =>
            MeetingTimes.Measure(cancelled, 1, 2, 100, new Core.Execution.SerialExecutor()).Run(default)
        );
        Assert.NotNull(cancelled.Lanes);
    }

    [Fact]
    public void A_replayed_model_is_not_called_for_each_draws_named_values()
    {
        var calls = 0;
        Real Model(Core.Posteriors.Unknowns u) => calls++ >= 0 ? LogDensity.Normal(u.Scalar("a"), 0, 1) : 0;
        var draws = Posterior.Of(Model, new() { Replicates = 40 }, OneThread)["a"].Draws.Count;
        Assert.InRange(calls, 1, draws / 4);
    }

    [Fact]
    public void Replicates_beyond_those_whose_draws_are_kept_run_in_lanes_too()
    {
        var found = Expectation.Of(Law, x => x, new() { Replicates = 1001, Plan = new(2, 2, 30) }, OneThread);
        Assert.Equal(1001, found.Replicates);
        Expect.WithinErrors([-0.5772156649, 0], found.Mean, found.StandardError);
    }
}
