using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>Objectives of vectors, outer laws that depend on ξ, and proposals.</summary>
public class ObjectiveTests
{
    private static readonly SolverOptions Rough = new() { Tolerance = 0.1 };

    /// <summary>E[(ξ · Z − Z₁)²] is least at (1, 0).</summary>
    private static readonly Objective Vectors = new()
    {
        Outer = Sampler.Normal(mean: [0, 0], deviation: 1),
        Inner = z => Sampler.Normal(mean: z, deviation: 0.5),
        G = (_, x, xi) => [xi.Dot(x)],
        F = (z, u, _) => Real.Square(u[0] - z[0]),
    };

    /// <summary>Z is normal around ξ, so F is (ξ − 1)² + 1.</summary>
    private static readonly Objective Design = new()
    {
        OuterAt = xi => Sampler.Normal(xi, 1),
        OuterLogDensity = (z, xi) => LogDensity.Normal(z[0], xi[0], 1),
        Inner = z => Sampler.Normal(z, 0.3),
        G = (_, x, _) => x,
        F = (_, u, _) => Real.Square(u[0] - 1),
    };

    /// <summary>log E[exp(ξ X)] − 3ξ is ξ² / 2 − 3ξ.</summary>
    private static readonly Objective Tilt = new()
    {
        Outer = Sampler.Data<Vec>([
            [0],
        ]),
        Inner = _ => Sampler.Normal([0], 1),
        G = (_, x, xi) => xi * x,
        F = (_, u, xi) => u[0] - 3 * xi[0],
        InLogs = true,
    };

    [Fact]
    public void An_objective_of_vectors_takes_every_call()
    {
        Finds(
            [1, 0],
            Solver.Solve(Vectors, [0.5, 0.5], Rough with { Constraint = Constraint.Box([0, 0], [1, 2]) }, OneThread)
        );
        Assert.True(Solver.Check(Vectors, [1, 0], Rough, OneThread).Converged);
        Assert.Equal(1, Solver.Trace(Vectors, [0, 0]).First().Iterations);
        var gradient = Solver.Gradient(Vectors, z: [1, 1], xi: [2, 0], replicates: 1000, run: OneThread);
        Expect.WithinErrors([2, 2], gradient.Mean, gradient.StandardError);
    }

    [Fact]
    public void An_objective_of_vectors_can_be_a_limit()
    {
        var first = Vectors with { F = (_, _, xi) => xi[0] };
        Finds([0.5, 0], Solver.Solve(Vectors, [0, 0], Rough with { Limits = [Limit.AtMost(first, 0.5)] }, OneThread));
        Finds([2, 0], Solver.Solve(Vectors, [3, 0], Rough with { Limits = [Limit.AtLeast(first, 2)] }, OneThread));
    }

    [Fact]
    public void An_inner_law_of_vectors_may_depend_on_the_parameter()
    {
        var shifted = Tilt with
        {
            Inner = null,
            InnerAt = (_, xi) => Sampler.Normal(xi, 1),
            InnerLogDensity = (_, x, xi) => x[0] * xi[0],
            G = (_, x, _) => x,
        };
        var gradient = Solver.Gradient(
            shifted with
            {
                InLogs = false,
            },
            [0],
            [2],
            4000,
            new() { BaseLength = 4 },
            OneThread
        );
        Expect.WithinErrors([-2], gradient.Mean, gradient.StandardError);
        Assert.InRange(gradient.StandardError[0], 0, 0.1);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Coupled_chains_keep_a_mean_in_logs_positive(bool isShort)
    {
        // Unguarded, the negative weights of late meetings make some of these means negative. The gradient is that of
        // log E[exp(−(ξ − X)²)] = −ξ² / 3 + constant. Level 0 alone would miss it by over 0.2.
        var likelihood = Tilt with
        {
            Inner = _ => Sampler.RandomWalk(x => -x.Dot(x) / 2, [0], 1),
            G = (_, x, xi) => -1 * (xi - x).Square(),
            F = (_, u, _) => u[0],
        };
        var options = new EstimatorOptions { Plan = isShort ? new(Lag: 8, BurnIn: 4, Length: 30) : null };
        var gradient = Solver.Gradient(likelihood, [0], [1.5], 20_000, options, OneThread);
        Assert.InRange(gradient.StandardError[0], 0, 0.03);
        Expect.WithinErrors([-1], gradient.Mean, gradient.StandardError);
    }

    [Fact]
    public void An_outer_law_may_depend_on_the_parameter()
    {
        var solution = Solver.Solve(Design, [3], Rough, OneThread);
        Finds([1], solution);
        Expect.WithinErrors(
            [1 + Math.Pow(solution.Parameter[0] - 1, 2)],
            [solution.Value],
            [solution.ValueStandardError]
        );
    }

    [Fact]
    public void Given_steps_follow_such_a_law_too() =>
        Finds([1], Solver.Solve(Design, [2], new() { StepSizes = [0.3], Iterations = 1500 }, OneThread));

    [Fact]
    public void The_gradient_given_z_has_the_score_term()
    {
        // f is 4 at z = 3, where the score at ξ = 0.5 is 2.5.
        var gradient = Solver.Gradient(Design, [3], [0.5], 1000, run: OneThread);
        Expect.WithinErrors([10], gradient.Mean, gradient.StandardError);
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void A_proposal_reaches_a_tail_that_plain_draws_miss(bool adapts, bool inLogs)
    {
        var plain = inLogs
            ? Tilt
            : Tilt with
            {
                InLogs = false,
                G = (_, x, xi) => (xi * x).Exp(),
                F = (_, u, xi) => Real.Log(u[0]) - 3 * xi[0],
            };
        var weighted = adapts
            ? plain with
            {
                AdaptProposal = true,
            }
            : plain with
            {
                Proposal = (_, xi) => Sampler.Normal(xi, 1),
            };
        var gradient = Solver.Gradient(weighted, [0], [6], 500, new() { BaseLength = 16 }, OneThread);
        Expect.WithinErrors([3], gradient.Mean, gradient.StandardError);
        Assert.InRange(gradient.StandardError[0], 0, 0.05);
    }

    [Fact]
    public void The_solver_uses_an_adapted_proposal() =>
        Finds([3], Solver.Solve(Tilt with { AdaptProposal = true }, [0], Rough, OneThread));

    /// <summary>
    /// g is the likelihood of x² = ξ. Its product with the law has one mode at ξ = 0, and two at ξ = 9.
    /// </summary>
    [Fact]
    public void An_adapted_proposal_covers_two_modes_or_says_that_it_has_not()
    {
        var squares = Tilt with
        {
            AdaptProposal = true,
            G = (_, x, xi) => [LogDensity.Normal(xi[0], x[0] * x[0], 0.5)],
            F = (_, u, _) => u[0],
        };
        var truth = Math.Log(
            Enumerable
                .Range(-5000, 10_000)
                .Sum(i =>
                    0.001
                    * Math.Exp((LogDensity.Normal(i / 1000.0, 0, 1) + LogDensity.Normal(9, i * i / 1e6, 0.5)).Value)
                )
        );
        var value = Solver.Value(squares, [9], 0.05, OneThread, budget: 2_000_000);
        Assert.Empty(value.Warnings);
        Expect.WithinErrors([truth], value.Mean, value.StandardError);
        var pulled = squares with { F = (_, u, xi) => u[0] + 20 * Real.Square(xi[0] - 9) };
        Assert.True(
            Solver
                .Solve(pulled, [-1], Rough with { Budget = 300_000 }, OneThread)
                .Verdict.Has(Core.Diagnostics.ReasonKind.Multimodal)
        );
    }

    [Fact]
    public void A_small_inner_data_set_is_summed_unless_the_estimator_is_named()
    {
        var rows = Sampler.Data([1.0, 2, 6]);
        Assert.Equal(0, Gradient(rows, x => x, 100, OneThread).StandardError[0], 1e-12);
        Assert.InRange(
            Gradient(rows, x => x, 100, OneThread, new() { Kind = EstimatorKind.Antithetic }).StandardError[0],
            0.05,
            1
        );
        using var source = new CancellationTokenSource();
        Assert.Equal(
            0,
            Gradient(rows, x => x, 100, OneThread with { Cancellation = source.Token }).StandardError[0],
            1e-12
        );
    }

    [Fact]
    public void Bad_laws_are_refused_by_name()
    {
        static void Refused(string words, Objective objective) =>
            Refusal.Says(words, () => Solver.Solve(objective, [1], run: OneThread));
        Refused("go together", Design with { OuterLogDensity = null });
        Refused("exact draws", Design with { OuterAt = _ => Walk });
        Refused("not both", Tilt with { AdaptProposal = true, Proposal = (_, xi) => Sampler.Normal(xi, 1) });
        Refused("of the inner law", Tilt with { AdaptProposal = true, Inner = _ => Walk });
        Refused("of the proposal", Tilt with { Proposal = (_, _) => Walk });
        Refused(
            "proposal has a mass of 2.5",
            Tilt with
            {
                Proposal = (_, _) => Sampler.WithDensity<Vec>(random => [random.Normal()], x => -x[0] * x[0] / 2),
            }
        );
        var scalars = new Objective<double, double>
        {
            Outer = Normal,
            Inner = _ => Normal,
            G = (_, x, _) => [x],
            F = (_, u, _) => u[0],
            AdaptProposal = true,
        };
        Refusal.Says("mass of 0.368", () =>
            Solver.Value(
                Weighted(Sampler.WithDensity(random => random.Normal(), x => LogDensity.Normal(x, 0, 1) - 1)),
                []
            )
        );
        Refusal.Says("mass of 2", () =>
            Solver.Value(Weighted(Sampler.WithDensity(random => random.Bernoulli(0.5), _ => 0)), [])
        );
        var coin = Sampler.WithDensity(random => random.Uniform() < 0.5, _ => Math.Log(0.5));
        Refusal.Says("should average 1", () =>
            Solver.Value(Weighted(coin) with { Proposal = (_, _) => coin with { LogDensity = _ => 0 } }, [])
        );
        Refusal.Says("Vecs", () => Solver.Value(scalars, []));
    }

    private static Objective<double, TX> Weighted<TX>(Core.Estimators.InnerLaw<TX> law) =>
        new()
        {
            Outer = Normal,
            Inner = _ => law,
            Proposal = (_, _) => law,
            G = (_, _, _) => [1],
            F = (_, u, _) => u[0],
        };

    private static void Finds(Vec optimum, Solution solution)
    {
        Assert.Empty(solution.Warnings);
        Assert.True(solution.StandardError.IsFinite);
        Expect.WithinErrors(optimum, solution.Parameter, solution.StandardError);
    }
}
