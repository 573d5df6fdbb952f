using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Which constraints are accepted, and which points satisfy them.</summary>
[Trait("Category", "Quick")]
public class FeasibleSetTests
{
    private static readonly Metric Euclidean = Metric.Diagonal([1, 1]);

    [Fact]
    public void A_constraint_of_the_wrong_length_is_named()
    {
        Constraint.L1([1, 1, 1]).In(2).Fails(FailureKind.InvalidInput, "The L1 penalty has 3 entries");
        Constraint.AtMost([1], 0).In(2).Fails(FailureKind.InvalidInput, "A linear constraint has 1 entries");
    }

    [Fact]
    public void One_negative_weight_among_valid_ones_is_refused() =>
        Constraint.L1([1, -1]).In(2).Fails(FailureKind.InvalidInput, "not negative");

    [Theory]
    [InlineData(3)]
    [InlineData(double.MaxValue)]
    [InlineData(double.MinValue)]
    public void Equal_bounds_fix_a_coordinate_at_any_finite_value(double value) =>
        Assert.Equal(
            [value, 0.5],
            Constraint.Box([value, 0], [value, 1]).In(2).Ok().Nearest([0, 0.5], Euclidean).Point
        );

    [Theory]
    [InlineData(1e-6)]
    [InlineData(1e6)]
    public void A_row_forgives_rounding_but_not_a_real_violation_in_any_units(double unit)
    {
        var row = LinearRow.AtMost([1], unit);
        Assert.True(row.Holds([unit * (1 + 1e-12)], [unit]));
        Assert.False(row.Holds([unit * (1 + 1e-6)], [unit]));
    }

    [Fact]
    public void A_row_through_the_origin_holds_at_the_origin() =>
        Assert.True(LinearRow.EqualTo([1, -1], 0).Holds([0, 0], [0, 0]));

    [Fact]
    public void A_target_that_overflowed_is_not_disguised_as_a_point_on_a_bound()
    {
        var box = Constraint.Box([0, 0], [1, 1]).In(2).Ok();
        Assert.False(box.Nearest([double.PositiveInfinity, 0], Euclidean).Point.IsFinite);
    }

    [Fact]
    public void A_projection_has_no_multipliers()
    {
        var set = FeasibleSet.Everything(2) with { Projection = xi => xi.Map(entry => Math.Max(entry, 0)) };
        var (point, multipliers) = set.Nearest([-1, 2], Euclidean);
        Assert.Equal([0, 2], point);
        Assert.Empty(multipliers);
    }
}
