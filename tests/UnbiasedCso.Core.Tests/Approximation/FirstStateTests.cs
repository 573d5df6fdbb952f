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
    public void Each_first_multiplier_gives_its_limit_a_gradient_as_large_as_that_of_f()
    {
        var solver = UnitBowl with { Limits = [LinearLimit(2, 100), LinearLimit(3, 100)] };
        Expect.Close([3, 2], solver.First([6]).Multipliers);
    }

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
