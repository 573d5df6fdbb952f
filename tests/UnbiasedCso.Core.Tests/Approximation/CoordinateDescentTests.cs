using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.CheckScripts;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The search along coordinates whose widths are far too small, on scripted gradients.</summary>
[Trait("Category", "Quick")]
public class CoordinateDescentTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    public void A_slope_that_rounding_hides_is_followed_until_the_values_show_it(double sign)
    {
        var lower = Lower((_, x) => [0, sign * 1e-30, 1 + sign * 1e-30 * x[1]], [0.1, 1]).Value;
        Assert.Equal(0, lower[0]);
        Assert.InRange(-sign * lower[1], 2e16, 1e17);
    }

    [Fact]
    public void The_main_coordinate_of_a_direction_is_judged_in_widths()
    {
        var solver = ScriptedSolver((_, x) => [-1, -1, -x[0] - x[1]]);
        var state = UnitState(solver, [0, 0], isSummed: true) with { Region = new([100, 0.01]) };
        Expect.Close(
            [0, 0.01],
            CoordinateDescent
                .LowerPoint(
                    solver.Source(state, Serial),
                    state,
                    [
                        [10, -1],
                    ]
                )
                .Value
        );
    }

    [Fact]
    public void A_fall_that_is_negligible_is_no_reason_to_stop()
    {
        var solver = ScriptedSolver((_, x) => [-1, -x[0]]);
        var state = UnitState(solver, [0], isSummed: true) with { ValueSpread = 1e4 };
        Expect.Close(
            [16],
            CoordinateDescent
                .LowerPoint(
                    solver.Source(state, Serial),
                    state,
                    [
                        [1],
                    ]
                )
                .Value
        );
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-30)]
    public void The_search_ends_at_once_where_F_is_level_and_soon_where_it_levels_off(double slope)
    {
        var farthest = 0.0;
        Vec Entries(int _, Vec x)
        {
            farthest = Math.Max(farthest, x[1]);
            return [0, x[1] < 5 ? -slope : 0, 1];
        }
        Assert.Null(Lower(Entries, [0, 1]));
        Assert.InRange(farthest, slope > 0 ? 4 : 0.5, slope > 0 ? 64 : 1);
    }

    [Theory]
    [InlineData(1024, false)]
    [InlineData(1e9, true)]
    public void A_move_beyond_the_rays_has_the_scales_measured_again(double distance, bool isRescaled)
    {
        var solver = ScriptedSolver((_, x) => [x[0] - 3e9, 0]);
        var state = UnitState(solver, [0], isSummed: true) with { RemainingGain = 0 };
        var moved = Surroundings.Moved(solver.Source(state, Serial), state, [distance]);
        Assert.Equal((distance, double.PositiveInfinity), (moved.Parameter[0], moved.RemainingGain));
        Expect.Close([isRescaled ? 1e9 : 1], moved.Region.Widths);
    }

    private static Vec? Lower(Func<int, Vec, Vec> gradientAndValue, Vec flat)
    {
        var solver = ScriptedSolver(gradientAndValue);
        var state = UnitState(solver, [0, 0], isSummed: true);
        return CoordinateDescent.LowerPoint(solver.Source(state, Serial), state, [flat]);
    }
}
