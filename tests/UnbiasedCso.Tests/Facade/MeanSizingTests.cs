using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>How the number of replicates and the length of the plan are chosen.</summary>
public class MeanSizingTests
{
    [Fact]
    public void Rough_means_obey_the_replicates_and_the_time_limit()
    {
        var whole = Sizing(x => [x], new() { Replicates = 40 }, OneThread).Roughly().Result;
        Assert.Equal((40, true), (whole.Replicates, whole.Converged));
        Assert.Contains("rough averages of short chains", whole.Verdict.Notes[0].Message);
        var cut = Sizing(x => [x], new() { Replicates = 40 }, NoTime).Roughly(new Reason(ReasonKind.Other, "")).Result;
        Assert.Equal([ReasonKind.Other, ReasonKind.TimeLimit], cut.Verdict.Reasons.Select(reason => reason.Kind));
    }

    [Fact]
    public void Replicates_are_added_until_the_tolerance_is_met_and_a_note_says_so()
    {
        // The first half looks constant at first, so the second is left too small.
        var calls = 0;
        Vec Late(double x) => [++calls <= 51 ? 3 : x];
        var found = Sizing(Late, new() { Tolerance = 0.05 }, OneThread).Coupled().Result;
        Assert.Equal((true, ReasonKind.OptionalStopping), (found.Converged, Assert.Single(found.Verdict.Notes).Kind));
        Assert.InRange(found.StandardError[0] / found.StandardDeviation[0], 0.025, 0.05);
    }

    [Fact]
    public void A_longer_plan_is_for_late_meetings_and_erratic_replicates()
    {
        // The single draws have a deviation near 1, and the replicates have the one that is given.
        static bool IsWorth(double deviation, params ReasonKind[] kinds)
        {
            var replicates = Moments.Of([Vec.Of(deviation, 1, 0, 0), Vec.Of(-deviation, 1, 0, 0)]);
            var result = new Expectation([], [], [], 2, 2)
            {
                Verdict = RunVerdict.Of(kinds.Select(kind => new Reason(kind, ""))),
            };
            return Sizing(_ => [0], new(), OneThread)
                .IsWorthALongerPlan(
                    new(
                        result,
                        new(
                            new(replicates, 2),
                            [
                                [1],
                                [-1],
                            ]
                        )
                    )
                );
        }

        Assert.Equal(
            [true, true, false, false, false],
            [
                IsWorth(0.1, ReasonKind.SlowMixing),
                IsWorth(9, ReasonKind.Imprecise),
                IsWorth(0.1, ReasonKind.Imprecise),
                IsWorth(9),
                IsWorth(9, ReasonKind.Imprecise, ReasonKind.HeavyTail),
            ]
        );
    }

    [Fact]
    public void A_plan_is_lengthened_three_times_at_most_and_never_for_fixed_replicates()
    {
        // The pilot's pairs meet at once. Chains that are more than 9 steps apart never do, unless the lag parted them.
        var steps = 0;
        var law = Sampler.CoupledChain(
            0.0,
            (x, _) => x + 1 + 0 * steps++,
            (x, y, _) => x - y is 8 or 1 or 4 or 16 or 64 ? (x, x) : (x, y)
        );
        var options = new ExpectationOptions { Budget = 70_000 };
        Expectation Found(long? replicates) =>
            Expectation.Of(law, _ => [1], options with { Replicates = replicates }, OneThread);
        var (lengthened, fixedCount) = (Found(null), Found(4));
        Assert.All([lengthened, fixedCount], found => Assert.True(found.Verdict.Has(ReasonKind.SlowMixing)));
        Assert.Equal(
            (64, 1),
            (lengthened.Cost / (10 * lengthened.Replicates), fixedCount.Cost / (10 * fixedCount.Replicates))
        );
    }

    private static MeanSizing<double> Sizing(Func<double, Vec> quantities, ExpectationOptions options, RunOptions run)
    {
        var deadline = new Deadline(run);
        var means = new MeanRun<double>(
            Normal,
            new(quantities, _ => "x"),
            new AntitheticScheme(),
            new(run, deadline),
            Expect.Seed
        );
        return new(means, _ => "x", options, deadline);
    }
}
