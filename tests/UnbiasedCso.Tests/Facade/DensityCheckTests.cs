using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Tests;

/// <summary>A law that depends on ξ is stated as a sampler and as a density, which must agree.</summary>
[Trait("Category", "Quick")]
public class DensityCheckTests
{
    private static readonly RunOptions OneThread = new() { Seed = 1, Threads = 1 };

    private static readonly Dictionary<string, Func<Vec, InnerLaw<Vec>>> Samplers = new()
    {
        ["normal"] = xi => Sampler.Normal(xi, 1),
        ["random walk"] = xi => Sampler.RandomWalk(x => -Math.Pow(x[0] - xi[0], 2) / 2, [0], 2),
        ["density"] = xi => Sampler.Density(x => -Real.Square(x[0] - xi[0]) / 2, [0]),
    };

    private static Objective<int, Vec> With(Func<Vec, InnerLaw<Vec>> sampler, Func<double, Real, Real> logDensity) =>
        new()
        {
            Outer = Sampler.Exact(_ => 0),
            InnerAt = (_, xi) => sampler(xi),
            InnerLogDensity = (_, x, xi) => logDensity(x[0], xi[0]),
            G = (_, x, _) => [x[0]],
            F = (_, u, xi) => Real.Square(u[0] - 2) + Real.Square(xi[0]),
        };

    private static bool Blames(RunVerdict verdict, string name) =>
        verdict.Reasons.Any(reason =>
            reason.Kind == ReasonKind.GradientMismatch && reason.Message.StartsWith(name, StringComparison.Ordinal)
        );

    private static bool IsBlamed(Objective<int, Vec> objective, double xi) =>
        Blames(Solver.Gradient(objective, 0, [xi], 2, run: OneThread).Verdict, "InnerLogDensity");

    [Theory]
    [InlineData("normal")]
    [InlineData("random walk")]
    [InlineData("density")]
    public void A_density_that_is_one_percent_off_is_reported(string sampler)
    {
        Assert.True(IsBlamed(With(Samplers[sampler], (x, xi) => -1.01 * Real.Square(x - xi) / 2), 1));
        Assert.False(IsBlamed(With(Samplers[sampler], (x, xi) => -Real.Square(x - xi) / 2), 1));
    }

    [Fact]
    public void Terms_that_are_free_of_x_or_of_the_parameter_do_not_matter()
    {
        Assert.False(IsBlamed(With(Samplers["normal"], (x, xi) => x * xi + 100 * Real.Exp(xi) + Math.Sin(x)), 1));
        Assert.False(IsBlamed(With(Samplers["normal"], (x, xi) => x * xi), 0));
        Assert.True(IsBlamed(With(Samplers["normal"], (x, xi) => 2 * x * xi), 0));
    }

    [Fact]
    public void A_lost_derivative_is_reported_but_a_density_of_zero_is_not()
    {
        Assert.True(IsBlamed(With(Samplers["normal"], (x, xi) => x * xi.Value), 1));
        Assert.False(IsBlamed(With(Samplers["normal"], (_, _) => 0), 1));
    }

    [Theory]
    [InlineData(1e-6, 1e-6)]
    [InlineData(1e6, 1e6)]
    [InlineData(1e5, 1)]
    [InlineData(1e-9, 1)]
    public void The_units_and_the_offset_of_the_parameter_do_not_matter(double at, double scale)
    {
        Real Cauchy(double x, Real xi) => -Real.Log(Math.PI * scale * (1 + Real.Square((x - xi) / scale)));
        InnerLaw<Vec> Law(Vec xi) =>
            Sampler.WithDensity<Vec>(
                random => [xi[0] + scale * Math.Tan(Math.PI * (random.Uniform() - 0.5))],
                x => Cauchy(x[0], xi[0])
            );
        Assert.False(IsBlamed(With(Law, Cauchy), at));
        Assert.True(IsBlamed(With(Law, (x, xi) => 1.1 * Cauchy(x, xi)), at));
    }

    [Fact]
    public void A_parameter_at_the_edge_of_its_range_is_not_an_error()
    {
        var objective = With(
            xi => Sampler.Normal([1], xi[0] <= 1 ? xi[0] : -1),
            (x, xi) => -Real.Square((x - 1) / xi) / 2
        );
        Assert.False(IsBlamed(objective, 1));
    }

    [Fact]
    public void A_law_with_another_kernel_does_not_keep_the_density_of_the_first()
    {
        var law = Samplers["random walk"]([1]);
        Assert.Equal(-2, law.UnnormalisedLogDensity([3]));
        Assert.Null((law with { Kernel = Samplers["random walk"]([5]).Kernel }).UnnormalisedLogDensity);
    }

    [Fact]
    public void A_solve_with_a_wrong_density_does_not_converge()
    {
        // The factor moves the zero of the gradient from 1 to 1.05, which the values of f are too noisy to show.
        var wrong = With(Samplers["normal"], (x, xi) => -1.1 * Real.Square(x - xi) / 2);
        Assert.True(Blames(Solver.Solve(wrong, [0], run: OneThread).Verdict, "InnerLogDensity"));
        var right = Solver.Solve(With(Samplers["normal"], (x, xi) => x * xi), [0], run: OneThread);
        Assert.True(right.Converged);
        Expect.WithinErrors([1], right.Parameter, right.StandardError);
    }

    [Fact]
    public void A_sampler_without_a_density_gets_a_note()
    {
        static IEnumerable<ReasonKind> Notes(Objective<int, Vec> objective) =>
            Solver.Gradient(objective, 0, [1], 2, run: OneThread).Verdict.Notes.Select(note => note.Kind);
        static InnerLaw<Vec> Bare(Vec xi) => Sampler.Exact<Vec>(random => [xi[0] + random.Normal()]);
        Assert.Equal([ReasonKind.Unchecked], Notes(With(Bare, (x, xi) => x * xi)));
        Assert.Empty(Notes(With(Bare, (_, _) => 0)));
        Assert.Empty(Notes(With(Samplers["normal"], (x, xi) => x * xi)));
    }

    [Fact]
    public void A_sampler_that_refuses_every_nearby_parameter_gets_a_note()
    {
        var objective = With(xi => Sampler.Normal(xi, xi[0] == 1 ? 1 : -1), (x, xi) => 2 * x * xi);
        var verdict = Solver.Gradient(objective, 0, [1], 2, run: OneThread).Verdict;
        Assert.Equal([ReasonKind.Unchecked], verdict.Notes.Select(note => note.Kind));
    }

    [Fact]
    public void A_log_density_that_vanishes_only_at_the_start_is_not_ignored()
    {
        static bool ComparesValues(Func<double, Real, Real> logDensity) =>
            PreparedProblem.Of(With(Samplers["normal"], logDensity), [0], new(), OneThread).ComparesValues;
        Assert.True(ComparesValues((x, xi) => x * xi));
        Assert.True(ComparesValues((x, xi) => x * xi * xi));
        Assert.False(ComparesValues((_, _) => 0));
        Assert.True(IsBlamed(With(Samplers["normal"], (x, xi) => x * xi.Value), 0));
    }

    [Theory]
    [InlineData("random walk", true)]
    [InlineData("normal", false)]
    public void Only_the_draws_of_a_chain_are_reweighted(string sampler, bool isReweighted) =>
        Assert.Equal(
            isReweighted,
            PreparedProblem.Of(With(Samplers[sampler], (x, xi) => x * xi), [0], new(), OneThread).Oracle.CanReweight
        );

    [Fact]
    public void A_sampler_may_round_the_parameter_but_not_ignore_it()
    {
        Assert.False(IsBlamed(With(xi => Sampler.Normal([Math.Round(xi[0], 4)], 1), (x, xi) => x * xi), 1));
        Assert.True(IsBlamed(With(_ => Sampler.Normal([1], 1), (x, xi) => x * xi), 1));
    }

    [Fact]
    public void A_kink_at_the_parameter_is_not_a_mismatch() =>
        Assert.False(IsBlamed(With(xi => Sampler.Normal([Math.Abs(xi[0])], 1), (x, xi) => x * Real.Abs(xi) + x), 0));

    [Theory]
    [InlineData(3)]
    [InlineData(4)]
    public void The_densities_are_compared_only_within_the_constraints(double second)
    {
        var objective = new Objective<int, Vec>
        {
            InnerAt = (_, shares) => Sampler.Normal([(shares[0] + 3 * shares[1]) / (shares[0] + shares[1])], 1),
            InnerLogDensity = (_, x, shares) => x[0] * (shares[0] + second * shares[1]),
            Outer = Sampler.Exact(_ => 0),
            G = (_, x, _) => [x[0]],
            F = (_, u, _) => Real.Square(u[0] - 2.5),
        };
        var options = new SolverOptions { Constraint = Constraint.Simplex(), Iterations = 1 };
        Assert.Equal(second != 3, Blames(Solver.Solve(objective, [0.5, 0.5], options, OneThread).Verdict, "Inner"));
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(-1, 0)]
    public void A_coordinate_on_a_bound_is_checked(double lower, double upper)
    {
        var box = Constraint.Box([lower], [upper]);
        var check = new DensityCheck([0], Expect.Seed, xi => box.Project(xi).Ok());
        Assert.True(Blames(check.Of(With(Samplers["normal"], (x, xi) => 2 * x * xi), [0]), "Inner"));
    }

    [Theory]
    [InlineData(1.0)]
    [InlineData(1.1)]
    public void The_outer_density_is_checked_too(double factor)
    {
        var objective = new Objective<Vec, int>
        {
            OuterAt = Samplers["normal"],
            OuterLogDensity = (z, xi) => -factor * Real.Square(z[0] - xi[0]) / 2,
            Inner = _ => Sampler.Exact(_ => 0),
            G = (z, _, _) => [z[0]],
            F = (_, u, _) => Real.Square(u[0] - 2),
        };
        var verdict = Solver.Gradient(objective, [0.5], [1], 2, run: OneThread).Verdict;
        Assert.Equal(factor != 1, Blames(verdict, "OuterLogDensity"));
    }
}
