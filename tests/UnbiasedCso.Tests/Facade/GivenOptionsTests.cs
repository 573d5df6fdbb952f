using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>What a caller passes must reach the work that it is meant for.</summary>
public class GivenOptionsTests
{
    /// <summary>F(ξ) = (ξ − 1)² + a constant.</summary>
    private static readonly Objective<double, Vec> Bowl = new()
    {
        Outer = Sampler.Exact(random => 1 + 0.1 * random.Normal()),
        Inner = _ => Sampler.Normal([0], 0.1),
        G = (_, x, xi) => [xi[0] + x[0]],
        F = (z, u, _) => Real.Square(u[0] - z),
    };

    /// <summary>Normal data of unit variance, whose mean is 2.</summary>
    private static readonly EnergyModel Location = new()
    {
        Data =
        [
            [1],
            [2],
            [3],
        ],
        LogDensity = (x, xi) => xi[0] * x[0] - Real.Square(x[0]) / 2,
        Law = xi => Sampler.Normal(xi, 1),
    };

    [Fact]
    public void A_check_respects_a_constraint()
    {
        SolverOptions bounded = new() { Constraint = Constraint.Box([2], [3]) };
        Assert.True(Solver.Check(Bowl, [2], bounded, OneThread).Converged);
        Assert.False(Solver.Check(Bowl, [2], run: OneThread).Converged);

        Problem<double, Vec> problem = new()
        {
            Outer = Bowl.Outer,
            Inner = Bowl.Inner,
            G = (_, x, xi) => [xi[0] + x[0]],
            JacobianG = (_, _, _) =>
                [
                    [1],
                ],
            GradientF = (z, u) => [2 * (u[0] - z)],
        };
        Assert.True(Solver.Check(problem, [2], bounded, OneThread).Converged);
        Assert.False(Solver.Check(problem, [2], run: OneThread).Converged);
    }

    [Fact]
    public void A_fit_follows_its_seed_and_its_tolerance()
    {
        LikelihoodFit Fit(double? tolerance, ulong seed) =>
            Solver.Fit(Location, [0], new() { Tolerance = tolerance }, OneThread with { Seed = seed });
        var (usual, precise) = (Fit(null, 1), Fit(0.002, 1));
        Assert.NotEqual(usual.Estimate, Fit(null, 2).Estimate);
        Assert.InRange(usual.MonteCarloError[0] / usual.StandardError[0], 0.002, 0.03);
        Assert.InRange(precise.MonteCarloError[0] / precise.StandardError[0], 0.0005, 0.0022);
        Expect.WithinErrors([2], precise.Estimate, precise.MonteCarloError);
    }

    [Fact]
    public void A_tuned_likelihood_says_how_its_density_is_evaluated()
    {
        var tuned = (Location with { Law = null }).Stated().Tune([0], 1, new(), OneThread);
        Assert.Equal("the log density", Assert.Single(tuned.Diagnose([0], 100).Paths).Function);
    }

    [Fact]
    public void Without_replay_the_verdict_says_that_g_was_taped()
    {
        Objective vectors = new()
        {
            Outer = Sampler.Normal([0], 1),
            Inner = z => Sampler.Normal(z, 1),
            G = (_, x, xi) => x * xi,
            F = (_, u, _) => u[0],
        };
        var verdict = Solver.Gradient(vectors, [0], [1], 2, run: OneThread with { Replay = false }).Verdict;
        Assert.Equal([("g", PathKind.Tape)], verdict.Paths.Select(path => (path.Function, path.Kind)));
    }

    [Fact]
    public void The_latent_chains_start_where_they_are_told_to()
    {
        MarginalLikelihood<double> model = new()
        {
            Data = [9, 11],
            Latents = 1,
            LogJoint = (y, x, xi) => -(Real.Square(x[0] - xi[0]) + Real.Square(y - x[0])) / 2,
        };
        Assert.Equal([10], (model with { LatentStart = [10] }).Stated().Start);
        Assert.Equal([0], model.Stated().Start);
    }

    [Fact]
    public void A_density_that_is_missing_or_not_normalised_is_named()
    {
        var doubled = Sampler.WithDensity<Vec>(
            random => [random.Normal()],
            x => Math.Log(2) + LogDensity.Normal(x[0], 0, 1).Value
        );
        var bare = Sampler.Exact<Vec>(random => [random.Normal()]);
        object Gradient(Objective<double, Vec> objective) => Solver.Gradient(objective, 1, [1], 2, run: OneThread);
        Refusal.Says("density of the inner law has a mass of 2", () =>
            Gradient(Bowl with { Inner = _ => doubled, AdaptProposal = true })
        );
        Refusal.Says("density of the proposal has a mass of 2", () =>
            Gradient(Bowl with { Proposal = (_, _) => doubled })
        );
        Refusal.Says("inner law", () => Gradient(Bowl with { Inner = _ => bare, AdaptProposal = true }));
    }

    [Fact]
    public void A_random_walk_cannot_start_at_a_pole() =>
        Refusal.Says("cannot start at", () => Sampler.RandomWalk(x => -Math.Log(Math.Abs(x[0])), [0], 1));

    [Fact]
    public void A_gradient_warns_of_a_branch_on_the_parameter()
    {
        var stepped = Bowl with { F = (_, u, xi) => xi[0].Value > 0 ? u[0] : -u[0] };
        var note = Assert.Single(Solver.Gradient(stepped, 1, [1], 2, run: OneThread).Verdict.Notes);
        Assert.Equal(ReasonKind.GradientMismatch, note.Kind);
    }

    [Fact]
    public void Diverging_steps_are_blamed_on_the_largest_coordinate()
    {
        var unequal = Bowl with { F = (z, u, xi) => Real.Square(u[0] - z) + Real.Square(xi[1]) };
        var failure = Assert.Throws<NonFiniteGradientException>(() =>
            Solver.Solve(unequal, [5, 0], new() { StepSizes = [1e30, 1e-3], Iterations = 100 }, OneThread)
        );
        Assert.Matches(@"a coordinate reached -?\d.*E\+\d\d\d", failure.Message);
    }

    [Fact]
    public void An_executor_needs_a_thread() => Refusal.Says("At least 1 thread", () => new ThreadExecutor(0));

    [Fact]
    public void Polling_ends_with_the_condition_or_else_soon()
    {
        Assert.True(JobQueue.SoonHolds(() => true));
        Assert.False(JobQueue.SoonHolds(() => false));
    }

    [Fact]
    public void Progress_counts_replicates_and_not_jobs()
    {
        ProgressLog log = [];
        Gradient(Normal, x => x, 40_960, OneThread with { Progress = log });
        Assert.Equal(40_950, log.Where(report => report.Phase == "replicates").Max(report => report.Done));
    }
}
