using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedStates;

namespace UnbiasedCso.Core.Tests;

/// <summary>What the first state of a run makes of its constraints and limits.</summary>
[Trait("Category", "Quick")]
public class FirstStateTests
{
    [Fact]
    public void Points_on_a_bound_are_evaluated_just_inside_it()
    {
        var state = (UnitBowl with { Constraint = Constraint.Box([0], [1]) }).First([1]);
        Assert.InRange(state.Inside([0])[0], 1e-15, 1e-9);
        Assert.InRange(1 - state.Inside([1])[0], 1e-15, 1e-9);
    }

    [Fact]
    public void The_first_multiplier_of_a_limit_that_binds_gives_it_a_gradient_as_large_as_that_of_f()
    {
        var solver = UnitSlope with { Limits = [LinearLimit(2, 12), LinearLimit(4, 0)] };
        Expect.Close([0.5, 0.25], solver.First([6]).Multipliers);
    }

    /// <summary>Minimising ξ subject to c ξ² ≤ b gives ξ = −√(b / c), with the multiplier 1 / (2 √(b c)).</summary>
    [Theory]
    [InlineData(1, 1)]
    [InlineData(1e-8, 1e-8)]
    [InlineData(1, 1e12)]
    public void A_limit_with_no_gradient_at_the_start_gives_the_scale_at_which_it_binds(double c, double b)
    {
        var limit = Giving(xi => [2 * c * xi[0], c * xi[0] * xi[0]]) with { HasValues = true };
        var state = (UnitSlope with { Limits = [new(limit, b, IsUpper: true)] }).First([0]);
        Assert.InRange(state.Region.Widths[0] / Math.Sqrt(b / c), 0.05, 5);
        Assert.InRange(state.Multipliers[0] * 2 * Math.Sqrt(b * c), 0.1, 10);
    }

    [Theory]
    [InlineData(1e-30)]
    [InlineData(-1e-99)]
    [InlineData(1e-300)]
    public void A_tiny_start_gets_the_width_that_a_start_of_zero_would(double start) =>
        Assert.InRange(new AdaptiveApproximation(Giving(xi => [xi[0] - 3])).First([start]).Region.Widths[0], 0.7, 3);

    [Fact]
    public void A_lower_limit_becomes_an_upper_limit_on_the_negative()
    {
        var solver = UnitBowl with { Limits = [LinearLimit(1, 5), LinearLimit(1, 3, isUpper: false)] };
        Expect.Close([5, -3], solver.Bounds);
    }

    [Fact]
    public void Sixteen_coordinates_start_with_a_dense_metric() =>
        Assert.True(UnitBowl.First(Vec.Zeros(16)).Tuning.Metric.IsDense);
}
