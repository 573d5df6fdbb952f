using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedStates;
using static UnbiasedCso.Core.Tests.SmallProblems;
using Schedule = UnbiasedCso.Core.Approximation.Schedule;

namespace UnbiasedCso.Core.Tests;

/// <summary>How an epoch is prepared and recorded, and how the budget ends a run.</summary>
[Trait("Category", "Quick")]
public class EpochScheduleTests
{
    [Fact]
    public void The_default_budget_is_larger_for_cheap_draws_and_about_halves_at_a_hundred_coordinates()
    {
        var cheap = new AdaptiveApproximation(UnitBowl.Objective with { HasCheapDraws = true });
        var (one, hundred) = (UnitBowl.StateAt([0]), UnitBowl.StateAt(Vec.Zeros(100)));
        Assert.True(cheap.BudgetFor(one) > UnitBowl.BudgetFor(one));
        Assert.Equal(0.5, (double)UnitBowl.BudgetFor(hundred) / UnitBowl.BudgetFor(one), 0.01);
    }

    [Fact]
    public void Only_the_default_budget_ends_a_run_whose_remaining_draws_are_under_a_quarter_of_an_epoch()
    {
        var state = InEpoch(UnitBowl, [1]);
        var used = UnitBowl.Step(state, Serial).Cursor.Draws;
        Ending Leaving(long draws, long? budget = null) =>
            (UnitBowl with { Budget = budget }).Step(state.Having(Schedule.MostDraws - used - draws), Serial).Ending;
        Assert.Equal(
            [Ending.None, Ending.Spent, Ending.None],
            [Leaving(16), Leaving(15), Leaving(0, budget: 1_000_000)]
        );
    }

    [Fact]
    public void The_last_of_a_fixed_number_of_steps_keeps_the_ending_that_its_check_found()
    {
        var solver = UnitSlope with { Iterations = 1 };
        var state = InEpoch(solver, [0]);
        Assert.Equal(Ending.Spent, solver.Step(state, Serial).Ending);
        Assert.Equal(Ending.Unbounded, solver.Step(state with { Region = new([1], 1e13) }, Serial).Ending);
    }

    [Theory]
    [InlineData(63, 63)]
    [InlineData(64, 32)]
    public void An_epoch_takes_all_remaining_steps_unless_they_suffice_for_two(int iterations, int steps) =>
        Assert.Equal(steps, Schedule.Divide(UnitBowl with { Iterations = iterations }, UnitBowl.StateAt([0])).Steps);

    [Fact]
    public void A_diagonal_metric_at_an_isolated_optimum_keeps_its_steps_and_grows_its_batches()
    {
        var state = UnitBowl.StateAt([0]).WithDiagonalMetric().Tuned(tuning => tuning with { Steps = 100 });
        Assert.True(Schedule.Divide(UnitBowl, state with { Size = 5000 }) is { Steps: 100, Batch: 50 });
    }

    [Fact]
    public void A_diagonal_metric_that_finds_no_curvature_becomes_dense_once_an_epoch_can_pay_for_it()
    {
        var state = UnitBowl.StateAt([1, 1], Shape.Flat).WithDiagonalMetric() with { Size = 128 };
        Assert.True(UnitBowl.Step(state, Serial).Tuning.Metric.IsDense);
        Assert.False(Schedule.AffordsHessian(state with { Size = 127 }));
    }

    [Theory]
    [InlineData(1.5, false)]
    [InlineData(3, true)]
    public void Pooled_draws_are_dropped_if_the_curvature_of_any_coordinate_has_doubled(double curvature, bool drops)
    {
        var solver = new AdaptiveApproximation(Giving(xi => [xi[0], curvature * xi[1]]));
        var state = solver.StateAt([0, 0]) with { Pool = OneBatch([0, 0], [0, 0, 0]) };
        Assert.Equal(drops, solver.Step(state, Serial).Pool.IsEmpty);
    }

    [Fact]
    public void The_history_records_f_with_its_penalty_or_nan_if_f_is_not_known()
    {
        static double Recorded(AdaptiveApproximation solver) =>
            Assert.Single(solver.Step(InEpoch(solver, [2]), Serial).History).Value;
        var seven = Giving(_ => [0, 7]) with { HasValues = true };
        Assert.Equal(13, Recorded(new(seven) { Constraint = Constraint.L1(3) }), 1e-12);
        Assert.Equal(double.NaN, Recorded(UnitBowl));
    }

    [Fact]
    public void The_share_of_divergences_is_that_of_the_worst_chain()
    {
        var state = UnitBowl.StateAt([0]);
        var chain = state.Cursor.Outer[0];
        var cursor = state.Cursor with { Outer = [chain, chain with { Divergences = 5 }], Draws = 100 };
        Assert.Equal([0, 0.05], [state.OuterDivergences, (state with { Cursor = cursor }).OuterDivergences]);
    }

    /// <summary>A state whose epoch is tuned and has yet to take its steps, of 64 draws each.</summary>
    private static SolverState InEpoch(AdaptiveApproximation solver, Vec at, int steps = 1) =>
        solver.StateAt(at).Tuned(tuning => tuning with { Steps = steps, Batch = 64, StepSize = 0.25 }) with
        {
            Epoch = new(at, at),
        };
}
