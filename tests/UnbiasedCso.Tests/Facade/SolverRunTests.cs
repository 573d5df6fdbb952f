using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Tests;

/// <summary>Problems without noise, whose every step can be worked out by hand.</summary>
public class SolverRunTests
{
    /// <summary>f = (ξ − 2)² / 2 + 3.</summary>
    private static readonly Problem<int, int> Bowl = new()
    {
        Outer = Sampler.Exact(_ => 0),
        Inner = _ => Sampler.Exact(_ => 2),
        G = (_, x, xi) => [xi[0] - x],
        JacobianG = (_, _, _) =>
            [
                [1],
            ],
        GradientF = (_, u) => [u[0]],
        F = (_, u) => u[0] * u[0] / 2 + 3,
    };

    private static readonly Objective<int, int> Written = new()
    {
        Outer = Bowl.Outer,
        Inner = Bowl.Inner,
        G = (_, x, xi) => [xi[0] - x],
        F = (_, u, _) => Real.Square(u[0]) / 2 + 3,
    };

    /// <summary>Steps of 1 / (1 + n) go from 0 to 1, 4/3 and 3/2.</summary>
    private static readonly SolverOptions ThreeSteps = new()
    {
        Iterations = 3,
        StepSizes = [1],
        Offset = 1,
        Decay = 1,
        AverageFrom = 2,
        Estimator = new() { Custom = new PlugIn(1) },
    };

    private static readonly RunOptions OneThread = new() { Threads = 1 };

    [Fact]
    public void A_check_of_given_derivatives_uses_the_callers_estimator() =>
        Assert.Equal("plug-in", Solver.Check(Bowl, [2], new() { Estimator = ThreeSteps.Estimator }).Estimator);

    [Fact]
    public void A_value_takes_no_derivatives_of_f()
    {
        var (plain, taped) = (0, 0);
        var counted = Written with
        {
            Outer = Sampler.Exact(random => random.Bernoulli(0.5)),
            F = (z, u, _) =>
            {
                (u.Tape is null ? ref plain : ref taped)++;
                return z + u[0];
            },
        };
        Solver.Value(counted, [0], tolerance: 1, new() { Threads = 1 });
        Assert.InRange(taped, 0, plain / 10);
    }

    [Fact]
    public void Given_steps_are_followed_averaged_counted_and_valued()
    {
        var log = new ProgressLog();
        var run = OneThread with { Progress = log };
        Solution[][] traces =
        [
            [.. Solver.Trace(Bowl, [0], ThreeSteps, run)],
            [.. Solver.Trace(Written, [0], ThreeSteps, run)],
        ];
        foreach (var trace in traces)
        {
            Expect.Close([1, 4.0 / 3, 1.5], trace.Select(step => step.LastIterate[0]));
            Expect.Close([17.0 / 12, 3 + 49.0 / 288], [.. trace[2].Parameter, trace[2].Value]);
            Assert.Equal(["The run has not ended."], trace[1].Warnings);
        }
        Assert.Equal([1, 2, 3, 1, 2, 3], log.Where(seen => seen is ("iterations", _, 3)).Select(seen => seen.Done));
        Assert.Equal(double.NaN, Solver.Solve(Bowl with { F = null }, [0], ThreeSteps, OneThread).Value);
        Assert.Equal(1, Solver.Solve(Bowl, [0], ThreeSteps with { Iterations = 1 }, OneThread).Iterations);
    }

    [Fact]
    public void A_tuned_run_reports_its_draws_and_a_forecast_that_they_reach()
    {
        var log = new ProgressLog();
        var solution = Solver.Solve(Bowl, [0], run: OneThread with { Progress = log });
        Expect.Close([2, 3], [.. solution.Parameter, solution.Value], 1e-6);
        Assert.Equal(solution.Iterations, log.Count);
        Assert.Equal(log.Select(seen => seen.Done).Order().Distinct(), log.Select(seen => seen.Done));
        Assert.All(log.SkipLast(1), seen => Assert.InRange(seen.Total, seen.Done + 1, 2 * log[^1].Done));
        Assert.Equal(new("draws", log[^1].Done, log[^1].Done), log[^1]);
    }

    [Fact]
    public void A_sampler_that_refuses_a_trial_point_turns_the_search_back()
    {
        var refusals = 0;
        InnerLaw<int> LawAt(int z, Vec xi)
        {
            refusals += xi[0] > 2.2 ? 1 : 0;
            return xi[0] > 2.2 ? throw new InvalidInputException("too far") : Bowl.Inner(z);
        }
        var fenced = Written with
        {
            Inner = null,
            InnerAt = LawAt,
            InnerLogDensity = (_, _, _) => 0,
            F = (_, u, _) => Real.Sqrt(1e-2 + Real.Square(u[0])),
        };
        Expect.Close([2], Solver.Solve(fenced, [-30], run: OneThread).Parameter, 1e-3);
        Assert.NotEqual(0, refusals);
        Refusal.Says("too far", () => Solver.Solve(fenced, [3]));
    }

    [Fact]
    public void A_divergence_is_told_from_a_gradient_that_sometimes_fails()
    {
        var wild = ThreeSteps with { Iterations = 100, StepSizes = [1e20] };
        Refusal.Says("the gradient there is not finite. Lower the", () => Solver.Solve(Bowl, [0], wild, OneThread));
        var cliff = Bowl with { F = (_, u) => Math.Log(-0.8 - u[0]) };
        Refusal.Says("at iteration 2 a coordinate reached 1.33", () => Solver.Solve(cliff, [0], ThreeSteps, OneThread));

        var calls = 0;
        var flaky = Bowl with { GradientF = (_, u) => [++calls == 3 ? double.NaN : u[0]] };
        var failure = Assert.Throws<NonFiniteGradientException>(() => Solver.Solve(flaky, [0], ThreeSteps, OneThread));
        Assert.DoesNotContain("diverged", failure.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_gradient_obeys_its_options()
    {
        var log = new ProgressLog();
        var run = OneThread with { Progress = log };
        GradientEstimate[] estimates =
        [
            Solver.Gradient(Bowl, 0, [0.5], 2, ThreeSteps.Estimator, run),
            Solver.Gradient(Written, 0, [0.5], 2, ThreeSteps.Estimator, run),
        ];
        Assert.All(estimates, found => Assert.Equal((Vec.Of(-1.5), "plug-in"), (found.Mean, found.Estimator)));
        Assert.Equal(["replicates", "replicates"], log.Where(seen => seen.Done == 0).Select(seen => seen.Phase));
    }

    [Fact]
    public void A_problem_that_cannot_be_run_says_why()
    {
        var noKernel = Bowl.Outer with { Kernel = null };
        Refusal.Says("needs a kernel", () => (Bowl with { Outer = noKernel }).ToCore([0]));
        Refusal.Says("needs a kernel", () => Solver.Solve(Written with { Outer = noKernel }, [0]));
        Refusal.Says("Give one inner law", (Written with { Inner = null }).ToCore);
        Refusal.Says(
            "of a law that depends on the parameter.",
            (Written with { InnerLogDensity = (_, _, _) => 0 }).ToCore
        );
        Refusal.Says("one replicate is needed, not 0", () => Solver.Solve(Bowl, [0], new() { Replicates = 0 }));
        Refusal.Says("at least 2 replicates, not 1", () => Solver.Gradient(Bowl, 0, [0], 1));
        Refusal.Says("cannot start at", () => Sampler.RandomWalk(_ => 0, [double.NaN], 1));
        Refusal.Says("cannot start at", () => Sampler.RandomWalk(_ => 0, [], 1));
    }

    [Fact]
    public void A_data_set_gives_each_row_equally() =>
        Expect.Mean(
            [1.0 / 3, 1.0 / 3, 1.0 / 3],
            Sampler.Data([0, 1, 2]).Exact.Select(row => Vec.Tabulate(3, i => i == row ? 1 : 0)),
            1000
        );
}
