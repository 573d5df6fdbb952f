using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Nearest points in a metric, found from Euclidean projections alone.</summary>
[Trait("Category", "Quick")]
public class CuttingPlanesTests
{
    // B is diag(1, 1/4).
    private static readonly Metric Stretched = Metric.Diagonal([1, 2]).ToDense();

    [Theory]
    [InlineData(1e-12)]
    [InlineData(1)]
    [InlineData(1e12)]
    public void A_half_plane_needs_one_cut_and_one_step_to_confirm_it_in_any_units(double unit)
    {
        var calls = 0;
        Vec Counted(Vec xi)
        {
            calls++;
            return OntoHalfPlane(xi);
        }
        Expect.Close([2, -2], CuttingPlanes.Nearest(Counted, [3 * unit, 2 * unit], Stretched) / unit);
        Assert.InRange(calls, 1, 3);
    }

    [Fact]
    public void A_large_coordinate_that_the_set_ignores_costs_no_accuracy()
    {
        var point = CuttingPlanes.Nearest(OntoHalfPlane, [3, 2, 1e12], Metric.Diagonal([1, 2, 1]).ToDense());
        Expect.Close([2, -2, 1e12], point);
    }

    [Theory]
    [InlineData(0.6, 0.8, 0.1)]
    [InlineData(0.6, 0.8, 0.2)]
    [InlineData(-0.28, 0.96, 0.1)]
    [InlineData(0.8, -0.6, 0.2)]
    public void The_nearest_point_of_a_circle_is_found_from_inside_it(double x, double y, double multiplier)
    {
        // The point is stationary by construction, and is the global minimum because B − multiplier · I is positive.
        Vec point = [x, y];
        var target = point - multiplier * Stretched.Solve(point);
        Expect.Close(point, CuttingPlanes.Nearest(xi => xi / xi.Norm(), target, Stretched), 1e-6);
    }

    [Fact]
    public void A_projection_that_moves_every_point_does_not_hang_the_search()
    {
        var calls = 0;
        Vec Restless(Vec xi)
        {
            Assert.InRange(++calls, 1, 1000);
            return [Math.Min(xi[0], -calls), xi[1]];
        }
        Assert.True(CuttingPlanes.Nearest(Restless, [0, 0], Stretched).IsFinite);
    }

    /// <summary>The Euclidean projection onto ξ₀ + ξ₁ ≤ 0.</summary>
    private static Vec OntoHalfPlane(Vec xi) =>
        Vec.Tabulate(xi.Count, i => i < 2 ? xi[i] - Math.Max(xi[0] + xi[1], 0) / 2 : xi[i]);
}
