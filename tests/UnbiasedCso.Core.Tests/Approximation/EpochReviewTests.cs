using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedStates;
using static UnbiasedCso.Core.Tests.SmallProblems;
using Schedule = UnbiasedCso.Core.Approximation.Schedule;

namespace UnbiasedCso.Core.Tests;

/// <summary>Whether an epoch confirms the answer ξ = 1, and whether the run may then end.</summary>
[Trait("Category", "Quick")]
public class EpochReviewTests
{
    private static readonly Epoch Settled = EpochAt(1, noise: 0.01);

    // Two such epochs give exactly the fewest draws that this solver accepts.
    private static readonly AdaptiveApproximation Solver = UnitBowl with
    {
        FewestDraws = (int)Settled.Average.Then(Settled.Average).Count,
        Budget = 1000,
    };

    [Theory]
    [InlineData(16, true)]
    [InlineData(17, false)]
    public void An_epoch_confirms_nothing_if_the_region_shortened_most_of_its_steps(int limited, bool confirms) =>
        Assert.Equal(confirms, !Reviewed(Solver, Solver.StateAt([1]), Settled with { Limited = limited }).Pool.IsEmpty);

    [Theory]
    [InlineData(2, true)]
    [InlineData(2.5, false)]
    public void An_epoch_confirms_only_an_optimum_within_one_step_of_its_iterates(double at, bool confirms) =>
        Assert.Equal(confirms, !Reviewed(Solver, Solver.StateAt([1]), EpochAt(at, noise: 0)).Pool.IsEmpty);

    [Fact]
    public void A_second_check_ends_the_run_as_soon_as_it_has_the_fewest_draws_allowed()
    {
        Assert.Equal(Ending.Passed, Reviewed(Solver, CheckedOnce(), Settled).Ending);
        Assert.False(Reviewed(Solver with { FewestDraws = Solver.FewestDraws + 1 }, CheckedOnce(), Settled).HasEnded);
    }

    [Fact]
    public void A_run_goes_on_while_its_curvature_is_uncertain()
    {
        var state = CheckedOnce().Tuned(tuning => tuning with { CurvatureError = Schedule.LargestCurvatureError });
        Assert.True(Reviewed(Solver, state, Settled) is { HasEnded: false, Pool.IsEmpty: false });
    }

    [Theory]
    [InlineData(250, false)]
    [InlineData(251, true)]
    public void A_run_with_a_heavy_tail_goes_on_for_a_quarter_of_its_budget(long cost, bool ends)
    {
        var state = CheckedOnce().Having(100, cost).Using(EstimatorPlan.For(Solver, new(Decay: Decay.HeavyTail)));
        Assert.Equal(ends, Reviewed(Solver, state, Settled).HasEnded);
    }

    [Theory]
    [InlineData(1, 499_999, false)]
    [InlineData(1, 500_000, true)]
    [InlineData(10, 500_000, false)]
    public void Curable_failures_enlarge_the_inner_sample_and_empty_the_pool_unless_they_are_few_and_late(
        int count,
        long cost,
        bool isKept
    )
    {
        var solver = Nested(1, (_, u, xi) => u * xi[0]) with { Budget = 1_000_000 };
        var epoch = Settled with
        {
            Average = Settled.Average.With(Failures.None with { Count = count, Cured = count }),
        };
        var next = Reviewed(solver, solver.StateAt([1]).Having(100_000, cost) with { Size = 2048 }, epoch);
        Assert.True(next.Tuning.Estimators.Settings.Doublings > 0);
        Assert.Equal(isKept, !next.Pool.IsEmpty);
        Assert.Equal(cost < 500_000, next.Size == 2048 / 4);
    }

    private static SolverState CheckedOnce() => Solver.StateAt([1]) with { Pool = Settled.Average };

    /// <summary>An epoch at one point of F = (ξ − 1)² / 2. The noise has mean zero and no trend.</summary>
    private static Epoch EpochAt(double at, double noise)
    {
        BatchMean Batch(int b) => OneBatch([at], [at - 1 + (b % 4 < 2 ? noise : -noise), 0], 64).Batches[0];
        return new([at], [at]) { Steps = 32, Average = new([.. Enumerable.Range(0, 32).Select(Batch)], Failures.None) };
    }

    private static SolverState Reviewed(AdaptiveApproximation solver, SolverState state, Epoch epoch) =>
        Review.Of(solver.Source(state, Serial), state, epoch);
}
