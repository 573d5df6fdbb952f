using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Tests;

/// <summary>Starts that say nothing true about the scale of the problem.</summary>
public class AwkwardStartTests
{
    /// <summary>(ξ₀² − E[X | Z])² + (ξ₁ − E[X | Z])² is least at (±√2, 2), and has a saddle at ξ₀ = 0.</summary>
    private static readonly Objective Saddle = new()
    {
        Outer = Sampler.Normal([2], 1),
        Inner = z => Sampler.Normal(z, 1),
        G = (_, x, xi) => [xi[0] * xi[0] - x[0], xi[1] - x[0]],
        F = (_, u, _) => u.Dot(u),
    };

    [Theory]
    [InlineData(1e-30)]
    [InlineData(double.Epsilon)]
    public void A_coordinate_that_starts_tiny_reaches_its_optimum(double start) =>
        Solved([3, 2, 1], Solver.Solve(Near([1, 1, 1]), [start, 1, 1]));

    [Fact]
    public void A_start_that_its_projection_makes_tiny_reaches_the_optimum() =>
        Solved(
            [1.5e6, 0.5, -5e-7],
            Solver.Solve(
                Near([1e6, 1, 1e-6]),
                [0, 0, 0],
                new() { Constraint = Constraint.EqualTo([1e-6, 1, 1e6], 1.5) }
            )
        );

    [Fact]
    [Trait("Category", "Long")]
    public void A_unit_beyond_the_reach_of_the_first_scaling_is_not_taken_for_a_valley() =>
        Solved([3e30, 2, 1], Solver.Solve(Near([1e30, 1, 1]), [0, 1, 1]));

    [Fact]
    public void A_tiny_start_beside_a_saddle_is_not_taken_for_a_valley() =>
        Solved([Math.Sqrt(2), 2], Solver.Solve(Saddle, [1e-30, 1]));

    [Fact]
    public void A_maximum_on_a_bound_is_left()
    {
        var alone = Saddle with { G = (_, x, xi) => [xi[0] * xi[0] - x[0]] };
        Solved([Math.Sqrt(2)], Solver.Solve(alone, [0], new() { Constraint = Constraint.Box([0], [5]) }));
    }

    /// <summary>The most of ξ₀ + ξ₁ / 2 with ξ₀² + 4 ξ₁² ≤ 1 is at (8, 1) / √68.</summary>
    [Theory]
    [InlineData(1, true)]
    [InlineData(1e-4, false)]
    public void A_limit_on_a_variance_is_met_from_zero_in_any_units(double unit, bool isLongOnly)
    {
        var loss = new Objective
        {
            Outer = Sampler.Normal([1, 0.5], 1),
            Inner = z => Sampler.Normal(z, 1),
            G = (_, x, xi) => [xi.Dot(x)],
            F = (_, u, _) => -u[0],
        };
        var risk = loss with { Outer = Sampler.Normal([0, 0], [1, 2]), F = (_, u, _) => unit * u[0] * u[0] };
        var options = new SolverOptions
        {
            Limits = [Limit.AtMost(risk, unit)],
            Constraint = isLongOnly ? Constraint.Box([0, 0], [9, 9]) : null,
            Tolerance = 0.05,
        };
        Solved(Vec.Of(8, 1) / Math.Sqrt(68), Solver.Solve(loss, [0, 0], options));
    }

    /// <summary>‖ξ / units − E[X | Z]‖² is least at (3, 2, 1) in those units.</summary>
    private static Objective Near(Vec units) =>
        new()
        {
            Outer = Sampler.Normal([3, 2, 1], 1),
            Inner = z => Sampler.Normal(z, 1),
            G = (_, x, xi) => xi / (RealVec)units - x,
            F = (_, u, _) => u.Dot(u),
        };

    private static void Solved(Vec optimum, Solution solution)
    {
        Assert.Empty(solution.Warnings);
        Expect.WithinErrors(optimum, solution.Parameter, solution.StandardError);
    }
}
