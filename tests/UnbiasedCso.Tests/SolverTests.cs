using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Tests;

/// <summary>Default settings on problems with known answers.</summary>
public class SolverTests
{
    private static readonly Objective<double, double> Penalised = new()
    {
        Outer = Sampler.Exact(random => random.Normal()),
        Inner = z => Sampler.Exact(random => z + random.Normal()),
        G = (_, x, xi) => [xi[0] * x],
        F = (z, u, xi) => (u[0] - z) * (u[0] - z) + 0.1 * Real.Exp(xi[0]),
    };

    [Theory]
    [InlineData("f times 0.001")]
    [InlineData("small units")]
    [InlineData("logistic 1")]
    [InlineData("gibbs")]
    public void Quick_problems_are_solved(string name) => Solved(KnownProblems.Table[name]);

    [Theory]
    [Trait("Category", "Long")]
    [InlineData("f times 1000")]
    [InlineData("logistic 10")]
    public void Slow_problems_are_solved(string name) => Solved(KnownProblems.Table[name]);

    // The second moments of its increments do not halve from level to level, at any inner sample within the budget.
    // A pilot sees that in about half of all runs, and the warning is then true.
    [Fact]
    [Trait("Category", "Long")]
    public void The_log_of_a_lognormal_mean_by_chains_is_right_and_may_warn_of_its_tail()
    {
        var known = KnownProblems.Table["log of a mean"];
        var solution = known.Solve(1);
        Assert.All(solution.Verdict.Reasons, reason =>
            Assert.Equal(Core.Diagnostics.ReasonKind.HeavyTail, reason.Kind)
        );
        Expect.WithinErrors(known.Optimum, solution.Parameter, solution.StandardError);
        Assert.InRange(known.RelativeError(solution), 0, 0.05);
    }

    [Fact]
    public void A_ridge_in_many_dimensions_is_solved() => Solved(KnownProblems.Ridge(150));

    [Fact]
    public void The_objective_is_estimated_at_the_answer()
    {
        var solution = Solver.Solve(Penalised, [0]);
        var xi = solution.Parameter[0];
        Expect.WithinErrors(
            [(xi - 1) * (xi - 1) + 0.1 * Math.Exp(xi)],
            [solution.Value],
            [solution.ValueStandardError]
        );
        Assert.InRange(solution.ValueStandardError, 0, 0.05);
    }

    [Fact]
    public void A_seed_gives_the_same_bits_on_any_number_of_threads() =>
        Assert.Equal(
            Solver.Solve(Penalised, [0], run: new() { Threads = 1 }),
            Solver.Solve(Penalised, [0], run: new() { Threads = 5 })
        );

    [Theory]
    [InlineData("sinkhorn 20")]
    [InlineData("kl ball")]
    [InlineData("lasso, declared")]
    [InlineData("lasso, inside f")]
    [InlineData("expectation constraint")]
    [InlineData("weight on bound, box")]
    [InlineData("weight on bound, projection")]
    public void Quick_standard_problems_are_solved(string name) => Solved(StandardProblems.Table[name]);

    [Theory]
    [Trait("Category", "Long")]
    [InlineData("information gain, exact")]
    [InlineData("nested shortfall")]
    [InlineData("simplex shortfall, declared")]
    [InlineData("sinkhorn 5, importance")]
    [InlineData("counting time")]
    [InlineData("three levels")]
    [InlineData("bellman")]
    [InlineData("average precision")]
    [InlineData("contrastive")]
    public void Slow_standard_problems_are_solved(string name)
    {
        var known = StandardProblems.Table[name];
        var solution = known.Solve(1);
        Assert.Empty(solution.Warnings);
        Assert.Equal(known.Optimum.Count > 0, solution.StandardError.IsFinite);
        Assert.False(known.IsWrong(solution), $"{solution.Parameter} ± {solution.StandardError}");
    }

    [Theory]
    [Trait("Category", "Long")]
    [InlineData("funnel", ReasonKind.Divergences)]
    [InlineData("lost derivative, plain", ReasonKind.GradientMismatch)]
    [InlineData("lost derivative, ridge", ReasonKind.GradientMismatch)]
    public void What_cannot_be_solved_gets_its_reason(string name, ReasonKind kind) =>
        Assert.Contains(StandardProblems.Table[name].Solve(1).Verdict.Reasons, reason => reason.Kind == kind);

    [Fact]
    public void A_kink_converges_with_a_note()
    {
        var known = KnownProblems.TailMean(x => Real.Max(x, 0));
        var solution = known.Solve(1);
        Assert.True(solution is { Converged: true, IsTruncated: true, Verdict.Notes: [{ Kind: ReasonKind.Kink }] });
        Expect.WithinErrors(known.Optimum, solution.Parameter, solution.StandardError);
    }

    [Fact]
    public void Given_steps_are_obeyed_and_judged()
    {
        Solution Given(double factor) =>
            KnownProblems.Rescaled(factor, 1, new() { StepSizes = [0.5], Iterations = 3000 }).Solve(1);
        Assert.True(Given(1) is { Converged: true, Iterations: 3000 });
        Assert.Contains("not yet zero", Given(0.001).Warnings[0], StringComparison.Ordinal);
        Assert.Contains(
            "steps diverged",
            Assert.Throws<NonFiniteGradientException>(() => Given(1000)).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Any_point_of_a_flat_valley_is_an_answer_that_no_error_bounds()
    {
        var solution = Solver.Solve(Penalised with { F = (z, _, xi) => Real.Square(xi[0] + xi[1] - 1 - z) }, [0, 0]);
        Assert.True(solution.Converged);
        Assert.True(solution.Verdict.Has(ReasonKind.NotDetermined));
        Assert.InRange(Math.Pow(solution.Parameter.Sum() - 1, 2), 0, solution.RemainingGain);
        Assert.Equal(1, solution.Parameter.Sum(), 0.02);
        Assert.All(solution.StandardError, error => Assert.True(double.IsPositiveInfinity(error)));
    }

    [Fact]
    public void An_inner_law_must_be_given_once_and_with_its_density_if_it_moves()
    {
        Assert.Throws<InvalidInputException>(() => Solver.Solve(Penalised with { Inner = null }, [0]));
        Assert.Throws<InvalidInputException>(() =>
            Solver.Solve(Penalised with { Inner = null, InnerAt = (z, _) => Penalised.Inner!(z) }, [0])
        );
        Assert.Throws<InvalidInputException>(() => Sampler.Data<int>([]));
    }

    [Theory]
    [Trait("Category", "Long")]
    [InlineData(false)]
    [InlineData(true)]
    public void Intervals_cover_the_optimum(bool isMarkovian)
    {
        var known = KnownProblems.Toy(Toys.Gaussian(new()), isMarkovian);
        var covered = Enumerable
            .Range(1, 200)
            .AsParallel()
            .Count(seed => Math.Abs(known.Scores(known.Solve(seed)).Single()) < 1.96);
        Assert.InRange(covered, 180, 198);
    }

    private static void Solved(Known known)
    {
        var solution = known.Solve(1);
        Assert.Empty(solution.Warnings);
        Expect.WithinErrors(known.Optimum, solution.Parameter, solution.StandardError);
        Assert.InRange(known.RelativeError(solution), 0, 0.05);
    }
}
