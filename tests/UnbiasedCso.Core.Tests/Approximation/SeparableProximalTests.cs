using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Proximal points in a diagonal metric.</summary>
[Trait("Category", "Quick")]
public class SeparableProximalTests
{
    [Fact]
    public void A_negative_coordinate_that_the_penalty_removes_is_a_positive_zero() =>
        Assert.Equal(0, BitConverter.DoubleToInt64Bits(Nearest(Constraint.L1(1), [-0.5]).Point[0]));

    [Theory]
    [InlineData(1e-15)]
    [InlineData(1)]
    [InlineData(1e15)]
    public void Two_rows_and_a_bound_give_the_same_point_in_any_units(double unit)
    {
        // The target is the answer (1, 2, 0) plus both normals, less a push against the last coordinate's bound.
        var set = Constraint
            .EqualTo([1, 1, 1], 3 * unit)
            .And(Constraint.AtMost([0, 1, 1], 2 * unit))
            .And(Constraint.Box(Vec.Zeros(3), unit * Vec.Of(9, 9, 9)));
        foreach (var length in new[] { 1, unit })
        {
            var metric = Metric.Diagonal([length, length, length]);
            Expect.Close([1, 2, 0], set.In(3).Ok().Nearest(unit * Vec.Of(2, 4, 1), metric).Point / unit, 1e-9);
        }
    }

    [Fact]
    public void A_row_of_zeros_restricts_nothing() =>
        Assert.Equal([1, 2], Nearest(Constraint.EqualTo([0, 0], 0), [1, 2]).Point);

    [Fact]
    public void A_row_that_coincides_with_a_bound_gets_the_least_multiplier_that_suffices() =>
        Expect.Close([1], Nearest(Constraint.Box([0], [2]).And(Constraint.AtMost([1], 0)), [1]).Multipliers);

    [Fact]
    public void A_row_that_conflicts_with_the_bounds_gives_the_corner_that_violates_it_least()
    {
        var (point, multipliers) = Nearest(Constraint.Box([0, 0], [1, 1]).And(Constraint.AtLeast([1, 0], 2)), [0, 0.5]);
        Assert.Equal([1, 0.5], point);
        Assert.True(multipliers.IsFinite);
    }

    [Fact]
    public void Rows_that_conflict_with_each_other_end_at_a_point_between_them() =>
        Assert.InRange(
            Nearest(Constraint.AtMost([1], 0).And(Constraint.AtLeast([1], 1)), [3]).Point[0],
            -1e-9,
            1 + 1e-9
        );

    [Fact]
    public void A_box_needs_memory_linear_in_the_number_of_coordinates()
    {
        static long Bytes(int count) =>
            Allocated(Constraint.Box(Vec.Zeros(count), Vec.Tabulate(count, _ => 1)), Vec.Tabulate(count, _ => 0.5));
        Assert.InRange(Bytes(400), 0, 4 * Bytes(100));
    }

    [Fact]
    public void One_row_takes_one_sweep_and_two_orthogonal_rows_take_two()
    {
        // Every search for a multiplier allocates alike, so memory counts the searches: one against four.
        var target = Vec.Tabulate(200, _ => 1);
        Constraint Row(int j) => Constraint.AtMost(Vec.Tabulate(target.Count, i => i == j ? 1 : 0), 0);
        Assert.InRange((double)Allocated(Row(0).And(Row(1)), target) / Allocated(Row(0), target), 2.5, 5);
    }

    [Fact]
    public void Rows_that_already_hold_cost_less_than_rows_that_do_not()
    {
        var both = Constraint.AtMost([1, 0], 0).And(Constraint.AtMost([0, 1], 0));
        Assert.InRange(Allocated(both, [-1, -1]), 0, Allocated(both, [1, 1]));
    }

    private static (Vec Point, Vec Multipliers) Nearest(Constraint constraint, Vec target) =>
        constraint.In(target.Count).Ok().Nearest(target, Metric.Diagonal(target.Map(_ => 1)), stepSize: 1);

    /// <summary>The bytes that one projection allocates, once another has initialised its types.</summary>
    private static long Allocated(Constraint constraint, Vec target)
    {
        var (set, metric) = (constraint.In(target.Count).Ok(), Metric.Diagonal(target.Map(_ => 1)));
        _ = set.Nearest(target, metric);
        var before = GC.GetAllocatedBytesForCurrentThread();
        _ = set.Nearest(target, metric);
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }
}
