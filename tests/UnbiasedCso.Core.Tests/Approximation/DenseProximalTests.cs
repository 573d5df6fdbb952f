using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Proximal points in a dense metric, on problems that are built backwards from the KKT conditions.</summary>
[Trait("Category", "Quick")]
public class DenseProximalTests
{
    // Its axes are the columns of a reflection, with curvatures from 0.1 to 100.
    private static readonly Metric Skewed = Metric
        .Diagonal([1, 1, 1, 1])
        .ToDense()
        .Updated([.. Enumerable.Range(0, 4).Select(j => Vec.Tabulate(4, i => i == j ? 0.5 : -0.5))], [0.1, 1, 10, 100]);

    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(1, 1, 0.1)]
    [InlineData(1, 1, 0.01)]
    [InlineData(1e-12, 1, 0.1)]
    [InlineData(1, 1e12, 0.1)]
    public void Active_inequalities_are_found_among_nearly_parallel_ones(double unit, double rowScale, double spread)
    {
        for (var problem = 0; problem < 10; problem++)
        {
            var normals = Normals(problem, 8, spread);
            var weights = Vec.Tabulate(8, j => j >= 5 ? j - 4 : 0);
            LinearRow[] rows =
            [
                .. normals.Select(
                    (normal, j) => LinearRow.AtMost(rowScale * normal, j >= 5 ? 0 : rowScale * unit * spread)
                ),
            ];
            var target = unit * Skewed.Solve(VecAlgebra.Combine(normals, weights));
            var (point, multipliers) = DenseProximal.Solve(rows, target, Skewed);
            Expect.Close(Vec.Zeros(4), point / unit, 1e-8);
            Expect.Close(weights, rowScale / unit * multipliers, 1e-5);
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(0.1)]
    [InlineData(0.01)]
    public void A_penalty_has_its_full_weight_unless_the_point_is_at_its_kink(double spread)
    {
        // At the origin, the first three rows have a positive excess, the next three a negative one, and the rest none.
        Vec weights = [1, 1, 1, -1, -1, -1, 0.5, -0.3];
        for (var problem = 0; problem < 10; problem++)
        {
            var normals = Normals(problem, 8, spread);
            LinearRow[] rows =
            [
                .. normals.Select((normal, j) => new LinearRow(normal, -spread * Math.Truncate(weights[j]), -1, 1)),
            ];
            var target = Skewed.Solve(VecAlgebra.Combine(normals, weights));
            var (point, multipliers) = DenseProximal.Solve(rows, target, Skewed);
            Expect.Close(Vec.Zeros(4), point, 1e-8);
            Expect.Close(weights, multipliers, 1e-5);
        }
    }

    [Fact]
    public void Active_bounds_and_zeros_of_the_penalty_are_met_without_rounding()
    {
        var set = Constraint.Box([0.1, -9, -9, -9], [9, 0.7, 9, 9]).And(Constraint.L1([0, 0, 1, 0])).In(4).Ok();
        Vec answer = [0.1, 0.7, 0, 0.3];
        foreach (var push in Draw.Uniform.Repeat(10).Run(Expect.Seed))
        {
            var point = set.Nearest(answer + Skewed.Solve([-1 - push, 2 - push, push - 0.5, 0]), Skewed, 1).Point;
            Assert.Equal(answer.Take(3), point.Take(3));
            Expect.Close(answer, point, 1e-9);
        }
    }

    [Fact]
    public void An_equality_that_is_stated_twice_counts_once()
    {
        var row = LinearRow.EqualTo([1, 0], 1);
        var (point, multipliers) = DenseProximal.Solve([row, row], [3, 5], Metric.Diagonal([1, 1]).ToDense());
        Expect.Close([1, 5], point);
        Assert.Equal(2, multipliers.Sum(), 1e-9);
    }

    /// <summary>Random vectors that lie within about the given spread of one direction.</summary>
    private static Vec[] Normals(int problem, int count, double spread) =>
        [.. Draw.Normals(4).Repeat(count).Run(Expect.Seed.Split(problem)).Select(own => spread * own + [1, 0, 0, 0])];
}
