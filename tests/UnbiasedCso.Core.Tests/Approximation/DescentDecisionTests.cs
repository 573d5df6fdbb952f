using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedStates;
using static UnbiasedCso.Core.Tests.SmallProblems;
using Schedule = UnbiasedCso.Core.Approximation.Schedule;

namespace UnbiasedCso.Core.Tests;

/// <summary>What the solver does with the point that an epoch proposes, when its check has not passed.</summary>
[Trait("Category", "Quick")]
public class DescentDecisionTests
{
    // The draws after which a run counts as costly.
    private const long Costly = 100_000;

    [Fact]
    public void A_rise_is_rejected_and_the_next_epoch_has_more_draws_in_a_smaller_region()
    {
        var state = Noisy(UnitSlope);
        var next = Proposing(UnitSlope, state, [1]);
        Assert.Equal(state.Parameter, next.Parameter);
        Assert.True(next.Region.Radius < state.Region.Radius && next.Size > state.Size);
    }

    [Fact]
    public void A_negligible_rise_keeps_the_region_and_doubles_the_draws()
    {
        var state = Noisy(UnitSlope);
        var next = Proposing(UnitSlope, state, [0.005]);
        Assert.Equal((state.Parameter, state.Region, 2 * state.Size), (next.Parameter, next.Region, next.Size));
    }

    [Fact]
    public void One_step_is_taken_towards_a_point_where_the_change_in_f_is_lost_in_rounding()
    {
        var level = new AdaptiveApproximation(Giving(_ => [0]));
        var state = level.StateAt([0]) with { Region = new([1], 0.25) };
        Expect.Close([0.25], Proposing(level, state, [1]).Parameter);
    }

    [Fact]
    public void A_run_is_unbounded_once_its_region_has_grown_past_the_runaway_radius()
    {
        static Ending With(double radius) =>
            Proposing(UnitSlope, UnitSlope.StateAt([0]) with { Region = new([1], radius) }, [-1]).Ending;
        Assert.Equal([Ending.None, Ending.Unbounded], [With(Schedule.RunawayRadius), With(2 * Schedule.RunawayRadius)]);
    }

    [Fact]
    public void A_costly_check_stops_once_f_is_far_below_the_candidate()
    {
        // The comparison takes 128 draws, which just make the run costly.
        var solver = UnitSlope.Judging(new([0]));
        var state = Noisy(solver).Having(Costly - 128);
        Assert.Equal(Ending.Spent, Proposing(solver, state, [-1]).Ending);
        Assert.Equal(Ending.None, Proposing(solver, state, [-0.1]).Ending);
        Assert.Equal(Ending.None, Proposing(solver, Noisy(solver), [-1]).Ending);
        Assert.Equal(Ending.None, Proposing(solver, solver.StateAt([0]).Having(Costly), [0]).Ending);
    }

    [Fact]
    public void A_run_that_gains_nothing_twice_comes_to_rest_only_where_f_has_no_curvature()
    {
        Assert.Equal(Ending.AtRest, Proposing(UnitBowl, Stalled([0], Shape.Flat), [0]).Ending);
        Assert.Equal(Ending.None, Proposing(UnitBowl, Stalled([0], Shape.Doubtful), [0]).Ending);
    }

    [Fact]
    public void A_run_that_was_still_gaining_goes_on_from_a_suspected_saddle_with_no_lower_point() =>
        Assert.False(Proposing(UnitBowl, Stalled([0], Shape.Saddle) with { RemainingGain = 1 }, [0]).HasEnded);

    [Fact]
    public void Before_resting_a_run_measures_the_hessian_unless_its_epochs_were_long_enough_to_do_so()
    {
        var state = Stalled([0, 0], Shape.Flat).WithDiagonalMetric();
        var (brief, ample) = (
            Proposing(UnitBowl, state with { Size = 32 }, [0, 0]),
            Proposing(UnitBowl, state, [0, 0])
        );
        Assert.True(brief is { HasEnded: false, Tuning: { Metric.IsDense: true, Shape: Shape.Determined } });
        Assert.True(ample is { Ending: Ending.AtRest, Tuning.Metric.IsDense: false });
    }

    /// <summary>A state at zero, with so much noise that a change of 0.01 in F is negligible.</summary>
    private static SolverState Noisy(AdaptiveApproximation solver) =>
        solver.StateAt([0]).Tuned(tuning => tuning with { Noise = 10 });

    private static SolverState Stalled(Vec at, Shape shape) =>
        UnitBowl.StateAt(at, shape).Having(Costly) with
        {
            RemainingGain = 0,
        };

    private static SolverState Proposing(AdaptiveApproximation solver, SolverState state, Vec point)
    {
        var epoch = new Epoch(point, point)
        {
            Steps = 32,
            Longest = 1,
            Average = OneBatch(point, Vec.Zeros(point.Count + 1)),
        };
        return DescentTest.Of(solver.Source(state, Serial), state, epoch, fresh: null);
    }
}
