using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Tests;

public class MeanRunTests
{
    private static readonly InnerLaw<double> Normal = Sampler.Exact(random => 10 * random.Normal());
    private static readonly InnerLaw<Vec> Walk = Sampler.RandomWalk(x => -x[0] * x[0] / 2, [0], 2);
    private static readonly RunOptions OneThread = new() { Threads = 1 };

    [Theory]
    [InlineData(0, true)]
    [InlineData(1, false)]
    public void A_replicate_is_late_if_it_costs_more_than_usual(long mostUsualCost, bool isLate)
    {
        var means = new MeanRun<double>(
            Normal,
            new(x => [x], _ => "x"),
            new AntitheticScheme(),
            new(OneThread, new(OneThread)),
            Expect.Seed
        )
        {
            MostUsualCost = mostUsualCost,
        };
        Assert.Equal(isLate, means.Summary(means.Draw(3, 0)).Verdict.Has(ReasonKind.SlowMixing));
    }

    [Fact]
    public void Some_forty_draws_of_each_chain_are_kept_within_a_bound()
    {
        static (int, int) Kept(ILevelScheme scheme, int quantities = 1)
        {
            var means = new MeanRun<Vec>(
                Walk,
                new(_ => Vec.Zeros(quantities), _ => "x"),
                scheme,
                new(OneThread, new(OneThread)),
                Expect.Seed
            );
            return (means.KeptReplicates, means.Draw(1, 0).Draws.Length);
        }

        Assert.Equal(1 + 16_384 / 40, Kept(new CoupledScheme(new(1, 81, 200))).Item1);
        Assert.Equal(1 + 16_384 / 40, Kept(new SingleChainScheme(159)).Item1);
        Assert.InRange(Kept(new SingleChainScheme(159)).Item2, 40, 41);
        Assert.Equal(1 + 4000 / 10, Kept(new SingleChainScheme(20), quantities: 1000).Item1);
    }

    [Fact]
    public void The_replicates_follow_the_tolerance_within_the_budget()
    {
        var sized = Expectation.Of(Normal, x => [x, 1], new() { Tolerance = 0.05 }, OneThread);
        Assert.Equal((484, true, null), (sized.Replicates, sized.Converged, sized.MeetingTimes));

        var poor = Expectation.Of(Normal, x => [x], new() { Budget = 400 }, OneThread);
        Assert.Equal((400, 400), (poor.Replicates, poor.Cost));
        Assert.Equal(
            [
                "The run ended with an error of 0.05 standard deviations. "
                    + "That is above the tolerance. Raise the Budget or the Tolerance.",
            ],
            poor.Warnings
        );

        var fixedCount = Expectation.Of(Normal, x => [x], new() { Replicates = 2 }, OneThread);
        Assert.Equal((2, true), (fixedCount.Replicates, fixedCount.Converged));
    }

    [Fact]
    public void A_given_plan_needs_no_pilot_and_the_pilots_plan_is_used()
    {
        var log = new ProgressLog();
        var run = OneThread with { Seed = 5, Progress = log };
        var piloted = Expectation.Of(Walk, x => x, new() { Replicates = 20 }, run);
        Assert.Equal(Expectation.Meetings(Walk, 32, run), piloted.MeetingTimes);
        Assert.Equal(
            piloted with
            {
                MeetingTimes = null,
            },
            Expectation.Of(Walk, x => x, new() { Replicates = 20, Plan = piloted.MeetingTimes.Plan }, run)
        );
        Assert.Equal(["pilot", "replicates"], log.Select(seen => seen.Phase).Distinct());
    }

    [Fact]
    public void A_quantity_may_be_infinite_at_the_start_alone()
    {
        var law = Sampler.Exact(_ => 1.0) with { Start = Rand.Return(0.0) };
        Assert.Equal([2], Expectation.Of(law, x => [2 / x], new() { Replicates = 2 }).Mean);
        Refusal.Says("must be 1 finite numbers", () => Expectation.Of(law, x => [2 / (1 - x)]));
        Refusal.Says("always be 1 quantities, not 2", () => Expectation.Of(law, x => Vec.Zeros(1 + (int)x)));
    }

    [Fact]
    public void A_mean_that_cannot_be_taken_says_why()
    {
        Refusal.Says("positive, not 0", () => Expectation.Of(Normal, x => [x], new() { Tolerance = 0 }));
        Refusal.Says("at least 2 replicates", () => Expectation.Of(Normal, x => [x], new() { Replicates = 1 }));
        Refusal.Says("An unbiased mean needs", () => Expectation.Of(Walk with { Coupled = null }, x => x));
        Refusal.Says("at least one quantity", () => Expectation.Of(Normal, _ => []));
    }

    [Fact]
    public void A_shared_tuning_keeps_each_laws_own_density()
    {
        static InnerLaw<Vec> Around(double mean) => Sampler.Density(x => -Real.Square(x[0] - mean) / 2, [mean]);
        var other = SharedTuning.From(Around(0), OneThread).Apply(Around(3));
        var found = Expectation.Of(other, x => x, new() { Replicates = 100 }, OneThread);
        Expect.WithinErrors([3], found.Mean, found.StandardError);
        Assert.True(found.Converged);
    }
}
