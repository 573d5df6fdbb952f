using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Tests;

/// <summary>Each call replays what it can, says which path ran, and agrees with the tape.</summary>
public class ReplayTests
{
    private static readonly RunOptions OnTape = new() { Replay = false };

    // F(ξ) = E[(ξ Z − 2 Z)²], which is least at 2.
    private static readonly Objective Slope = new()
    {
        Outer = Sampler.Normal([0], 1),
        Inner = z => Sampler.Normal(z, 2),
        G = (z, x, xi) => xi * x,
        F = (z, u, xi) => Real.Square(u[0] - 2 * z[0]),
    };

    [Theory]
    [InlineData("logistic")]
    [InlineData("sinkhorn")]
    [InlineData("decay")]
    public void A_gradient_is_the_tapes_on_any_number_of_threads(string name)
    {
        var (objective, z, xi) = KnownRecordings.Nested[name];
        GradientEstimate Run(RunOptions run) => Solver.Gradient(objective, z, xi, 40, new() { BaseLength = 5 }, run);
        var (replayed, taped) = (Run(new() { Threads = 1 }), Run(OnTape));
        Assert.Equal([PathKind.Replay, PathKind.Replay], Kinds(replayed.Verdict));
        Assert.Contains("options", taped.Verdict.Paths.Single().Obstacle);
        Expect.Close(taped.Mean, replayed.Mean, 1e-12);
        using var cancellation = new CancellationTokenSource();
        Assert.Equal(replayed, Run(new() { Threads = 3, Cancellation = cancellation.Token }));
    }

    [Fact]
    public void Replayed_exact_draws_get_a_larger_inner_sample_by_default()
    {
        Assert.InRange(Solver.Gradient(Slope, [1], [1], 50).MeanCost, 16, 100);
        Assert.InRange(Solver.Gradient(Slope, [1], [1], 50, run: OnTape).MeanCost, 1, 8);
        var chains = Slope with { Inner = z => Sampler.Chain(z, (_, random) => [z[0] + random.Normal()]) };
        Assert.Equal(
            Solver.Gradient(chains, [1], [1], 9, run: OnTape).MeanCost,
            Solver.Gradient(chains, [1], [1], 9).MeanCost
        );
    }

    [Fact]
    public void A_solve_and_a_value_call_g_only_a_few_times()
    {
        var calls = 0;
        var counted = Slope with { G = (z, x, xi) => Interlocked.Increment(ref calls) > 0 ? xi * x : default };
        var (solution, value) = (Solver.Solve(counted, [0]), Solver.Value(counted, [1], tolerance: 0.05));
        Expect.WithinErrors(
            [2, 1],
            [.. solution.Parameter, .. value.Mean],
            [.. solution.StandardError, .. value.StandardError]
        );
        Assert.Equal([PathKind.Replay, PathKind.Replay], Kinds(solution.Verdict));
        Assert.Equal(solution.Verdict.Paths, value.Verdict.Paths);
        Assert.InRange(calls, 1, solution.Cost / 100);
    }

    [Fact]
    public void A_data_set_gives_the_same_rows_in_bulk_and_may_have_rows_of_any_length()
    {
        Vec Mean(IEnumerable<Vec> rows, RunOptions run) =>
            Solver
                .Gradient(
                    Slope with
                    {
                        Inner = _ => Sampler.Data(rows),
                        G = (z, x, xi) => xi * x.Sum(),
                    },
                    [1],
                    [1],
                    30,
                    new() { BaseLength = 3 },
                    run
                )
                .Mean;
        var even = Enumerable.Range(0, 99).Select(i => Vec.Of(i, 1));
        Expect.Close(Mean(even, OnTape), Mean(even, new()), 1e-9);
        Expect.Close(Mean(even.Append([5]), OnTape), Mean(even.Append([5]), new()), 1e-9);
        Assert.NotNull(Sampler.Data(even).Bulk);
    }

    [Fact]
    public void An_objective_that_is_not_recorded_says_why()
    {
        var typed = new Objective<double, double>
        {
            Inner = _ => Sampler.Exact(random => random.Normal()),
            G = (z, x, xi) => xi * x,
            F = (z, u, xi) => u[0],
        };
        Assert.Contains(
            "without type arguments",
            Solver.Gradient(typed with { Outer = Sampler.Data([0.0]) }, 0, [1], 2).Verdict.Paths[0].Obstacle
        );
        var weighted = Slope with { Proposal = (z, _) => Sampler.Normal(z, 3) };
        Assert.Contains("proposal", Solver.Gradient(weighted, [1], [1], 2).Verdict.Paths[0].Obstacle);
    }

    [Fact]
    public void Laws_that_depend_on_xi_give_the_tapes_gradient()
    {
        var moving = Slope with
        {
            Outer = null,
            OuterAt = xi => Sampler.Normal(xi, 1),
            OuterLogDensity = (z, xi) => LogDensity.Normal(z, xi, 1),
            Inner = null,
            InnerAt = (z, xi) => Sampler.Normal(z + xi, 1),
            InnerLogDensity = (z, x, xi) => LogDensity.Normal(x, z + xi, 1),
        };
        GradientEstimate Run(RunOptions run) => Solver.Gradient(moving, [0.3], [1], 20, new() { BaseLength = 9 }, run);
        Assert.Equal(PathKind.Replay, Run(new()).Verdict.Paths[0].Kind);
        Expect.Close(Run(OnTape).Mean, Run(new()).Mean, 1e-10);
    }

    [Fact]
    public void A_density_that_captures_z_is_recorded_for_each_z()
    {
        // The mean of X is z, so f is 0 whatever z is. Another z's recording would make it about 200.
        var captured = new Objective<double, Vec>
        {
            Outer = Sampler.Data([-10.0, 10]),
            Inner = z => Sampler.Density(x => -Real.Square(x[0] - z) / 2, [0]),
            G = (_, x, _) => x,
            F = (z, u, _) => Real.Square(u[0] - z),
        };
        var value = Solver.Value(captured, [], tolerance: 1);
        Assert.InRange(value.Mean[0], -0.1, 0.1);
        Assert.Equal([PathKind.Tape, PathKind.Replay], Kinds(value.Verdict));
    }

    [Fact]
    public void A_posterior_says_which_path_ran()
    {
        var calls = 0;
        Real Model(Core.Posteriors.Unknowns u) =>
            Interlocked.Increment(ref calls) > 0 ? LogDensity.Normal(u.Scalar("x"), 3, 1) : 0;
        var replayed = Posterior.Of(Model, new() { Replicates = 4 });
        Assert.Equal([PathKind.Replay], Kinds(replayed.Verdict));
        Assert.InRange(calls, 1, 100);
        Assert.Equal([PathKind.Tape], Kinds(Posterior.Of(Model, new() { Replicates = 4 }, OnTape).Verdict));
    }

    [Fact]
    public void Outside_a_run_a_density_sees_what_it_captured_change()
    {
        var centre = 0.0;
        var law = Sampler.Density(x => -Real.Square(x[0] - centre) / 2, [0]);
        law.Start.Run(default);
        centre = 6;
        Assert.InRange(
            Core.Chains.Kernel.Chain(law.Kernel, [0], default).Skip(50).Take(50).Average(step => step.State[0]),
            5,
            7
        );
    }

    [Fact]
    public void A_latent_model_is_replayed_and_fits_as_on_the_tape()
    {
        var model = new LatentModel
        {
            Initial = (x, _) => LatentModel.LogNormal(x[0], 0, 0),
            Transition = (_, before, x, _) => LatentModel.LogNormal(x[0], 0.5 * before[0], 0),
            Observation = (_, x, y, p) => LatentModel.LogNormal(y[0], p[0] + x[0], 0),
        };
        Vec[] series = [.. Enumerable.Range(0, 12).Select(t => Vec.Of(2 + Math.Sin(t)))];
        var (replayed, taped) = (
            StateSpace.FitDensities(model, series, [0]),
            StateSpace.FitDensities(model, series, [0], OnTape)
        );
        Assert.Equal([PathKind.Replay, PathKind.Tape], [.. Kinds(replayed.Verdict), .. Kinds(taped.Verdict)]);
        Expect.Close([.. taped.Estimate, taped.LogLikelihood], [.. replayed.Estimate, replayed.LogLikelihood], 1e-5);
    }

    // The smooth parts are least at 5 and at 0, but the jumps move the optima to 5.286 and 1.063.
    [Theory]
    [InlineData(true, 1)]
    [InlineData(true, 2)]
    [InlineData(false, 1)]
    public void A_jump_that_few_draws_cross_is_reported(bool isRare, ulong seed)
    {
        var objective = isRare
            ? Slope with
            {
                Inner = z => Sampler.Normal([5 + z[0]], 1),
                G = (_, x, xi) => [Real.Square(x[0] - xi[0]) / 2 + Real.Select(x[0] - xi[0] - 4, 100, 0)],
                F = (_, u, _) => u[0],
            }
            : Slope with
            {
                G = (_, x, xi) => [x[0] > xi[0] ? 1 : 0],
                F = (_, u, xi) => u[0] + 0.1 * xi[0] * xi[0],
            };
        var solution = Solver.Solve(objective, [isRare ? 4 : 0], run: new() { Seed = seed });
        Assert.Equal(ReasonKind.GradientMismatch, solution.Verdict.Reasons[0].Kind);
        Assert.Equal(ReasonKind.GradientMismatch, Solver.Gradient(objective, [0], [0], 2).Verdict.Notes.Single().Kind);
    }

    [Fact]
    public void A_branch_without_a_jump_converges()
    {
        var huber = Slope with
        {
            G = (_, x, xi) => [Real.Abs(x[0] + 3 - xi[0]) is var miss && miss < 1 ? miss * miss / 2 : miss - 0.5],
            F = (_, u, _) => u[0],
        };
        var solution = Solver.Solve(huber, [1], new() { Tolerance = 0.05 });
        Assert.Empty(solution.Warnings);
        Expect.WithinErrors([3], solution.Parameter, solution.StandardError);
    }

    private static PathKind[] Kinds(RunVerdict verdict) => [.. verdict.Paths.Select(path => path.Kind)];
}
