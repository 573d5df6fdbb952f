using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedStates;
using static UnbiasedCso.Core.Tests.SmallProblems;
using Schedule = UnbiasedCso.Core.Approximation.Schedule;

namespace UnbiasedCso.Core.Tests;

/// <summary>The errors, the draws and the gain in F that a tolerance allows.</summary>
[Trait("Category", "Quick")]
public class TargetPrecisionTests
{
    [Fact]
    public void A_coordinate_that_is_exactly_zero_without_error_meets_any_tolerance()
    {
        var state = UnitBowl.StateAt([2, 0]).Confirming([2, 0], [0.01, 0]);
        Expect.Close([2, 0], Precision.Sizes(UnitBowl, state, state.Estimate, isRelaxed: true));
        Assert.Equal(0, Precision.Reached([0], [0]));
    }

    [Fact]
    public void Rounding_alone_never_calls_for_more_draws()
    {
        var state = UnitBowl.StateAt([0]).Confirming([0], [0]);
        Assert.Equal(
            UnitBowl.FewestDraws,
            Precision.DrawsNeeded(UnitBowl, state, state.Estimate with { Resolution = [1e-10] })
        );
    }

    [Fact]
    public void A_check_aims_at_half_the_usual_error_except_near_zero()
    {
        var check = UnitBowl.Judging(new([1]));
        Assert.Equal(40_000, Needed(UnitBowl, optimum: 1), 1e-6);
        Assert.Equal(160_000, Needed(check, optimum: 1), 1e-6);
        Assert.Equal(Needed(UnitBowl, optimum: 0), Needed(check, optimum: 0));
    }

    [Theory]
    [InlineData(5000, 10_000)]
    [InlineData(1_000_000, 160_000)]
    public void A_check_takes_at_most_twice_the_gradients_of_its_candidate(long gradients, double draws) =>
        Assert.Equal(draws, Needed(UnitBowl.Judging(new([1], gradients)), optimum: 1), 1e-6);

    [Fact]
    public void Only_the_default_tolerance_accepts_four_times_the_gain_after_ten_million_inner_draws()
    {
        var state = UnitBowl.StateAt([0]).Having(cost: 10_000_000) with { ValueSpread = 100 };
        Assert.Equal(4, Precision.NegligibleGain(UnitBowl, state), 1e-12);
        Assert.Equal(1, Precision.NegligibleGain(UnitBowl with { Tolerance = 0.01 }, state), 1e-12);
    }

    [Theory]
    [InlineData(1000, 10_000)]
    [InlineData(250_000, 2_000_000)]
    public void An_answer_rests_on_ten_draws_for_each_row_up_to_two_million(int rows, long draws) =>
        Assert.Equal(draws, Schedule.FewestDrawsFor(new(Giving(xi => xi, Rows(new byte[rows])))));

    /// <summary>The draws needed in all, when 10,000 have left a standard error of 0.02.</summary>
    private static double Needed(AdaptiveApproximation solver, double optimum)
    {
        var state = solver.StateAt([optimum]).Confirming([optimum], [0.02], draws: 10_000);
        return Precision.DrawsNeeded(solver, state, state.Estimate);
    }
}
