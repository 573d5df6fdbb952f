using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.CheckScripts;
using static UnbiasedCso.Core.Tests.SmallProblems;
using Schedule = UnbiasedCso.Core.Approximation.Schedule;

namespace UnbiasedCso.Core.Tests;

/// <summary>Comparisons of F between two points, and of its values with its gradient, on scripted estimates.</summary>
[Trait("Category", "Quick")]
public class ValueChangeTests
{
    [Fact]
    public void No_change_at_all_is_neither_a_rise_nor_a_fall() =>
        Assert.True(new ValueChange(0, 0, null) is { IsLower: false, IsHigher: false });

    [Fact]
    public void The_change_includes_that_of_the_penalty()
    {
        var solver = ScriptedSolver((_, x) => [1, x[0]]) with { Constraint = Constraint.L1(10) };
        Assert.Equal(-3 + 10, Rise(solver, UnitState(solver, [1], isSummed: true), -2), 1e-12);
    }

    // F = 10 ξ, and the second limit is ξ ≤ 1 with the multiplier 2, so the Lagrangian has a slope of 12. Each unit of
    // violation beyond two standard errors adds three times the multiplier.
    [Theory]
    [InlineData(-1, 0, 0, 12)]
    [InlineData(2, 3, 0, 12 + 6)]
    [InlineData(3, 0, 0, -36 - 12)]
    [InlineData(1, 2, 0.25, 12 + 3)]
    public void A_significant_violation_of_a_limit_is_penalised(double from, double to, double error, double rise)
    {
        var solver = ScriptedSolver((_, x) => [10, 10 * x[0]]) with
        {
            Limits =
            [
                new(ScriptedOracle((_, _, _) => [0, -5]), 0, true),
                new(ScriptedOracle((n, _, x) => [1, x[0] + error * UnitError(n, 4)]), 1, true),
            ],
        };
        var state = UnitState(solver, [from], isSummed: error == 0) with { Multipliers = [0, 2] };
        Assert.Equal(rise, Rise(solver, state, to), 1e-9);
    }

    [Fact]
    public void Values_that_are_not_trusted_give_way_to_the_gradient_under_limits_too()
    {
        var solver = ScriptedSolver((_, x) => [2, -x[0]]) with
        {
            Limits = [new(ScriptedOracle((_, _, _) => [0, -5]), 0, true)],
        };
        Assert.Equal(6, Rise(solver, UnitState(solver, [0], isSummed: true) with { UsesValues = false }, 3), 1e-12);
    }

    [Theory]
    [InlineData(1e6, true)]
    [InlineData(1e13, false)]
    public void A_slope_that_rounding_could_hide_in_large_values_is_no_mismatch(double value, bool isMismatch) =>
        Assert.Equal(isMismatch, Compared(ScriptedSolver((_, _) => [1, value])).IsMismatch);

    [Theory]
    [InlineData(4, false)]
    [InlineData(6, true)]
    public void A_suspected_mismatch_needs_strong_evidence_in_the_last_sample(double errors, bool isMismatch)
    {
        var solver = ScriptedSolver((n, x) => [0, x[0] * (errors + UnitError(n, 1))]);
        Assert.Equal(isMismatch, Compared(solver).IsMismatch);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(double.NaN)]
    public void One_pilot_sample_ends_the_test_if_f_is_constant_or_cannot_be_evaluated(double value) =>
        Assert.Equal((false, Schedule.PilotDraws), Compared(ScriptedSolver((_, _) => [0, value])));

    // A draw costs 2, and the test evaluates it five times.
    [Theory]
    [InlineData(100, Schedule.FirstDraws)]
    [InlineData(40_000, 1000)]
    [InlineData(1_000_000, 16_384)]
    public void The_search_for_jumps_takes_a_quarter_of_the_budget_within_limits(long budget, long draws)
    {
        var line = ScriptedOracle((_, _, x) => [1, x[0]]) with { MayJump = true };
        Assert.Equal((false, draws), Compared(new(line) { Budget = budget }));
    }

    private static double Rise(AdaptiveApproximation solver, SolverState state, double to) =>
        ValueChange.Between(solver.Source(state, Serial), state, state.Parameter, [to], 0).Rise;

    /// <summary>The final test of values against the gradient, between −0.5 and 0.5, with the draws it took.</summary>
    private static (bool IsMismatch, long Draws) Compared(AdaptiveApproximation solver)
    {
        var state = UnitState(solver, [0], isSummed: true);
        state = state with { Ending = Ending.Passed, Cursor = state.Cursor with { Draws = 100, Cost = 200 } };
        var source = solver.Source(state, Serial);
        return (ValueChange.ContradictsGradient(source, state), source.Rest.Draws - state.Cursor.Draws);
    }
}
