using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.CheckScripts;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The searches for a plateau or a lower point, on scripted values of f.</summary>
[Trait("Category", "Quick")]
public class SurroundingsTests
{
    [Fact]
    public void A_slope_that_a_newton_step_descends_is_no_plateau()
    {
        var solver = ScriptedSolver((_, x) => [x[0] - 3, Math.Pow(x[0] - 3, 2) / 2]);
        var found = Around(solver, UnitState(solver, [0], isSummed: true, isDense: false));
        Expect.Close([3], found.Lower.Value, 1e-9);
        Assert.False(found.IsPlateau);
    }

    [Fact]
    public void A_lower_point_along_a_flat_direction_is_preferred_to_one_along_a_random_direction()
    {
        var solver = ScriptedSolver((_, x) => [0, 0, -x.Dot(x)]);
        var state = UnitState(solver, [0, 0], isSummed: true);
        Vec flat = [0, 1];
        var lower = Around(solver, state with { Tuning = state.Tuning with { FlatDirections = [flat] } }).Lower.Value;
        Assert.True(lower[0] == 0 && lower[1] != 0);
    }

    [Theory]
    [InlineData(1, 1, false)]
    [InlineData(1, 0, true)]
    [InlineData(0, 1, true)]
    public void One_level_side_of_a_random_line_makes_a_plateau(double left, double right, bool isPlateau)
    {
        var solver = ScriptedSolver((_, x) => [0, (x[0] < 0 ? left : right) * x[0] * x[0]]);
        Assert.Equal(new(null, isPlateau), Around(solver, UnitState(solver, [0], isSummed: true)));
    }

    [Fact]
    public void One_side_that_is_too_noisy_to_judge_leaves_a_plateau_unclear()
    {
        var solver = ScriptedSolver((n, x) => [x[0] < 0 ? UnitError(n, 1) : 1, 0]);
        var state = UnitState(solver, [0], isSummed: true) with { UsesValues = false };
        Assert.Equal(new(null, IsPlateau: false, IsUnclear: true), Around(solver, state));
    }

    [Theory]
    [InlineData(600, false)]
    [InlineData(2000, true)]
    public void A_shrunken_trust_region_still_looks_a_thousand_initial_widths_ahead(double wall, bool levelsOff)
    {
        var solver = ScriptedSolver((_, x) => [0, Math.Max(x[0] - wall, 0)]);
        var state = UnitState(solver, [0], isSummed: true) with { Parameter = [1], Region = new([1], 0.25) };
        Assert.Equal(levelsOff, Surroundings.LevelsOff(solver.Source(state, Serial), state));
    }

    [Fact]
    public void A_bound_that_blocks_the_way_is_no_plateau()
    {
        var solver = ScriptedSolver((_, _) => [0, 0]) with { Constraint = Constraint.Box([0], [1000]) };
        var state = UnitState(solver, [0], isSummed: true) with { Parameter = [1000] };
        Assert.False(Surroundings.LevelsOff(solver.Source(state, Serial), state));
    }

    [Theory]
    [InlineData(1, 0.99)]
    [InlineData(-1, 1.01)]
    public void A_point_of_inflection_has_a_lower_point_one_tolerance_away(double sign, double lower) =>
        Expect.Close([lower], Nearby((_, step) => sign * Math.Pow(step, 3)).Value);

    [Theory]
    [InlineData(1e-7, 1e-10, true)]
    [InlineData(1e-4, 1e-4, true)]
    [InlineData(1e-4, 1e-10, false)]
    public void Only_an_answer_that_is_far_more_precise_than_asked_or_exact_to_rounding_is_searched(
        double noise,
        double resolution,
        bool isSearched
    ) => Assert.Equal(isSearched, Nearby((_, step) => Math.Pow(step, 3), noise, resolution) is not null);

    [Theory]
    [InlineData(3, false)]
    [InlineData(5, true)]
    public void A_nearby_point_must_be_lower_by_four_standard_errors(double errors, bool isLower) =>
        Assert.Equal(isLower, Nearby((n, step) => step * (errors + UnitError(n, 4)), isSummed: false) is not null);

    private static Surroundings Around(AdaptiveApproximation solver, SolverState state) =>
        Surroundings.Of(solver.Source(state, Serial), state);

    /// <summary>A lower point near the answer 1. The value is a function of the draw and of the step from 1.</summary>
    private static Vec? Nearby(
        Func<int, double, double> value,
        double noise = 0,
        double resolution = 1e-10,
        bool isSummed = true
    )
    {
        var solver = ScriptedSolver((n, x) => [0, value(n, x[0] - 1)]);
        var state = UnitState(solver, [1], isSummed);
        var estimate = new OptimumEstimate([1], [], [noise], [0], [resolution], Draws: 100);
        return Surroundings.LowerNearby(solver.Source(state, Serial), state, estimate);
    }
}
