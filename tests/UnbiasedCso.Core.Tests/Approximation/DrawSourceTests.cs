using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.CheckScripts;
using static UnbiasedCso.Core.Tests.ScriptedDraws;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>How a sample is divided into jobs and groups.</summary>
[Trait("Category", "Quick")]
public class DrawSourceTests
{
    private static readonly AdaptiveApproximation Constant = new(Giving(_ => [1, 2]));

    [Fact]
    public void Cheap_draws_share_one_job_and_costly_ones_are_spread_over_many()
    {
        static int Jobs(long costPerDraw) =>
            new DrawSource(Constant, new(default, [], 10, 10 * costPerDraw), Serial).JobsFor(32);
        Assert.Equal(1, Jobs(1));
        Assert.Equal(32, Jobs(10_000));
    }

    [Fact]
    public void A_statistic_has_the_same_random_numbers_whether_or_not_the_sum_is_exact()
    {
        static IReadOnlyList<Vec> Numbers(Decay decay)
        {
            var state = Constant.Untuned([0]).Using(EstimatorPlan.For(Constant, new(Decay: decay)));
            return Constant.Source(state, Serial).Take(state, 4, draw => [Draw.Uniform.Run(draw.Spare())]).GroupMeans;
        }
        Assert.Equal(Numbers(Decay.Fast), Numbers(Decay.Summed));
    }

    [Fact]
    public void A_repeated_group_keeps_its_mean_and_its_cost()
    {
        var sample = new Sample([new Group(2, [6], 7, Failures.None).Times(5)]);
        Assert.Equal((10, 3, 7), (sample.Count, sample.Mean[0], sample.Cost));
    }

    [Fact]
    public void A_sample_without_failures_has_no_message_and_no_refused_point()
    {
        var state = Constant.Untuned([0]);
        var failures = Constant.Source(state, Serial).Take(state, 4, draw => draw.Gradient([0])).Failures;
        Assert.Empty(failures.Message);
        Assert.Empty(failures.RefusedAt);
    }

    [Theory]
    [InlineData(-2, 1)]
    [InlineData(5, 32)]
    public void A_failed_draw_is_charged_for_its_inner_sample(int doublings, int cost)
    {
        var solver = ScriptedSolver((_, _) => [double.NaN, 0]);
        var state = UnitState(solver, [0]).Using(EstimatorPlan.For(solver, new(doublings)));
        Assert.Equal(3 * cost, solver.Source(state, Serial).Take(state, 3, draw => draw.Gradient([0])).Cost);
    }
}
