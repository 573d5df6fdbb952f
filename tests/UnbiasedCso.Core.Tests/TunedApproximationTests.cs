using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

/// <summary>
/// Each way through the tuned solver, on small problems. Every run is held to its optimum, and pinned.
/// </summary>
public class TunedApproximationTests
{
    private static readonly SerialExecutor Serial = new();

    [Fact]
    public void Newton_steps_finish_a_small_problem_in_any_units()
    {
        var solver = Noisy(
            (x, n) => [1e6 * (2e3 * x[0] + 1e-3 * x[1] - 3 + n[0]), 1e3 * x[0] + 1e-3 * x[1] - 2 + n[1]]
        );
        Solves("units", solver, [0, 0], [1e-3, 1e3]);
    }

    [Fact]
    public void A_far_start_a_wall_and_a_domain_are_passed()
    {
        Solves("right", Noisy((x, n) => [Math.Exp(x[0]) - 3 + n[0]]), [30], [Math.Log(3)]);
        Solves("left", Noisy((x, n) => [Math.Exp(x[0]) - 3 + n[0]]), [-500], [Math.Log(3)]);
        Solves("domain", Noisy((x, n) => [10 - 1 / Math.Sqrt(x[0]) + n[0]]), [5], [0.01]);
        Solves(
            "law",
            Noisy((x, n) => x[0] > 0 ? [10 - 1 / x[0] + n[0]] : throw new ArgumentOutOfRangeException(nameof(x))),
            [5],
            [0.1]
        );
    }

    [Fact]
    public void Exact_gradients_give_the_optimum_to_rounding()
    {
        var valley = Noisy((x, _) => [-40 * x[0] * (x[1] - x[0] * x[0]) - 2 * (1 - x[0]), 20 * (x[1] - x[0] * x[0])]);
        Expect.Close([1, 1], Trusted(Run(valley, [-1.2, 1])).Parameter, 1e-6);
        Assert.Equal(1, Math.Abs(Trusted(Run(Noisy((x, _) => [x[0] * (x[0] * x[0] - 1)]), [0])).Parameter[0]), 1e-6);
    }

    [Fact]
    public void Gradients_that_jump_with_the_parameter_still_show_their_curvature() =>
        Solves("jumps", Noisy((x, n) => [x[0] - 2 + Math.Sin(1e5 * Math.Round(x[0], 3) + 100 * n[0])]), [0], [2]);

    [Fact]
    public void Zero_is_an_answer()
    {
        var solver = Noisy((x, n) => [x[0] + n[0]]);
        Solves("zero", solver, [10], [0]);
        Solves("at zero", solver with { Tolerance = null, Budget = 9000 }, [0], [0]);
        Solves("sized", solver with { Sizes = [1] }, [0], [0]);
    }

    [Fact]
    public void Averaging_finishes_on_a_bound_and_in_many_dimensions()
    {
        var solver = Noisy((x, n) => [3 - x[0] + n[0], 100 * (4 - 100 * x[1] + n[1])]) with
        {
            Direction = Direction.Maximise,
        };
        Solves("box", solver with { Projection = StepRule.Box([0, 0], [1, 1]) }, [-5, 0], [1, 0.04]);
        Solves(
            "ball",
            Noisy((x, n) => x - [3, 4] + n) with
            {
                Projection = x => x / Math.Max(1, x.Norm()),
            },
            [0, 0],
            [0.6, 0.8]
        );
        Solves("wide", Noisy((x, n) => x.Map(v => v - 1) + 0.3 * n), Vec.Zeros(25), Vec.Zeros(25).Map(_ => 1));
    }

    [Fact]
    public void Markovian_draws_widen_the_error()
    {
        var chain = new GaussianChain(0.9, 1).Around([0]);
        IEnumerable<GradientDraw> Draws(Rng rng) =>
            chain
                .Kernel!.Chain([0], rng)
                .Select<Step<Vec>, GradientDraw>(z => (_, x) => Exactly([x[0] - 2 + z.State[0]]));
        var solver = Noisy((x, _) => x) with { Draws = Draws, Tolerance = 0.025 };
        var verdict = Solves("chain", solver, [0], [2]).Assessment!;
        Assert.InRange(verdict.StandardError[0] / Math.Sqrt(19.0 / verdict.Gradients), 0.7, 1.4);
        chain = new GaussianChain(0.9995, 1).Around([0]);
        Assert.False(Run(solver with { Budget = 6000 }, [0]).Assessment!.Converged);
    }

    [Fact]
    public void An_endless_drift_is_named()
    {
        Doubted("line", Run(Noisy((_, n) => [1 + 0.1 * n[0]]), [0]), "drifts without end");
        Doubted(
            "plateau",
            Run(Noisy((x, n) => [x[0] - 1 + n[0], -Math.Exp(-x[1])]) with { Budget = 8000 }, [0, 0]),
            "drifts without end"
        );
    }

    [Fact]
    public void A_budget_that_is_too_small_says_what_is_missing()
    {
        var solver = Noisy((x, n) => [x[0] - 1 + n[0]]);
        Doubted("unfinished", Run(solver with { Budget = 150 }, [0]), "not yet zero, and the budget is spent");
        Doubted("imprecise", Run(solver with { Budget = 3000, Tolerance = 0.001 }, [0]), "of the answer, above 0.1%");
        Doubted(
            "noisy",
            Run(Noisy((x, n) => [x[0] - 1 + 4 * n[0]]) with { Budget = 4000, Tolerance = null }, [0]),
            "above 3%"
        );
    }

    [Fact]
    public void A_fixed_length_is_obeyed_and_judged()
    {
        var solver = Noisy((x, n) => [100 * (x[0] - 1 + n[0])]) with { Iterations = 300, Batch = 4, Tolerance = null };
        var trace = solver.Trace([0], Expect.Seed, Serial).Select(answer => answer.Ok()).ToArray();
        Assert.Equal(Enumerable.Range(1, 300), trace.Select(answer => (int)answer.Iterations));
        Assert.Single(trace, answer => answer.Assessment is not null);
        Solves("fixed", solver, [0], [1]);
        Doubted("short", Run(solver with { Iterations = 2, Batch = null }, [0]), "gradient is");
    }

    [Fact]
    public void Another_runs_answer_is_judged_by_its_distance()
    {
        var solver = Noisy((x, n) => [x[0] - 1 + n[0]]) with { Tolerance = null };
        Assessment Judge(double answer, long gradients = 1000) =>
            solver.Judge([0], [answer], gradients, Expect.Seed, Serial);
        Assert.True(Judge(1.02).Converged);
        Assert.InRange(Judge(1.02).StandardError[0], 0.025, 0.04);
        Assert.Contains("tuned steps from this answer lead to", Assert.Single(Judge(1.3).Warnings));
        Assert.InRange(Judge(1.3).StandardError[0], 0.25, 0.35);
        Assert.Contains("too short", Assert.Single(Judge(1, 20).Warnings));
        Assert.Contains("tuned steps from this answer lead to", Assert.Single(Judge(9, 60).Warnings));
        Assert.Contains("not finite", Assert.Single(Judge(double.NaN).Warnings));
    }

    [Fact]
    public void What_cannot_be_run_is_refused()
    {
        var solver = Noisy((x, _) => [Math.Sqrt(x[0])]);
        static Fin<Answer> Only(TunedApproximation solver, Vec start) =>
            Assert.Single(solver.Trace(start, default, Serial));
        Only(solver, [-1]).Fails(FailureKind.NonFiniteGradient, "At the start: The gradient is not finite");
        Only(solver, [1, 2]).Fails(FailureKind.InvalidInput, "has 1 entries, but the start has 2");
        Only(solver, []).Fails(FailureKind.InvalidInput, "must have an entry");
        Only(solver, [double.NaN]).Fails(FailureKind.InvalidInput, "be finite");
        foreach (var tolerance in new[] { 0.0, 1 })
            Only(solver with { Tolerance = tolerance }, [1]).Fails(FailureKind.InvalidInput, "between 0 and 1");
        Only(solver with { Budget = 0 }, [1]).Fails(FailureKind.InvalidInput, "must be positive");
        Only(solver with { Iterations = 0 }, [1]).Fails(FailureKind.InvalidInput, "At least 1 iteration");
        Only(solver with { Batch = 0 }, [1]).Fails(FailureKind.InvalidInput, "of 1 draw");
        Only(solver with { Sizes = [] }, [1]).Fails(FailureKind.InvalidInput, "one size");
    }

    [Fact]
    public void The_base_grows_with_the_inner_noise_unless_it_is_given()
    {
        var solver = Nested(1.2, (z, u, xi) => Real.Square(u * xi[0] - z) + 3 * z * xi[0]);
        var tuned = Solves("nested", solver, [0], [1]).Estimator;
        Assert.InRange(((AntitheticScheme)((Multilevel)tuned).Scheme).Base, 2, 256);
        Assert.Same(solver.Estimator, Run(solver with { Tunable = Tunable.None, Budget = 300 }, [0]).Estimator);
    }

    [Fact]
    public void A_kink_a_domain_and_a_truncation_are_named()
    {
        var kink = Run(
            Nested(0.3, (_, u, xi) => xi[0] + 2 * Real.Max(u - xi[0], 0)) with
            {
                Budget = 100_000,
                Sizes = [1],
            },
            [1]
        );
        Doubted("kink", kink, "kink");
        Assert.True(kink.Estimator.IsTruncated);
        var logs = Nested(0.5, (z, u, xi) => Real.Square(xi[0] - 1) + Real.Log(u - z + 1)) with
        {
            Tunable = Tunable.None,
            Budget = 20_000,
        };
        Doubted("logarithm", Run(logs, [0]), "left the domain of f");
        Solves("enlarged", logs with { Tunable = Tunable.Base, Budget = null }, [0], [1], isPinned: false);
        var square = Nested(0.1, (z, u, xi) => Real.Square(u * xi[0] - z));
        Doubted("plug-in", Run(square with { Estimator = new PlugIn(2) }, [0]), "plug-in estimator is truncated");
        var shallow = Estimator.SingleChain(LevelLaw.Geometric(1, 2).Ok());
        Doubted(
            "shallow",
            Run(square with { Estimator = shallow, Tunable = Tunable.None }, [0]),
            "single-chain estimator is truncated"
        );
    }

    private static Answer Run(TunedApproximation solver, Vec start) =>
        solver.Trace(start, Expect.Seed, Serial).Last().Ok();

    private static Answer Trusted(Answer answer)
    {
        Assert.Empty(answer.Assessment!.Warnings);
        return answer;
    }

    private static Answer Solves(string name, TunedApproximation solver, Vec start, Vec optimum, bool isPinned = true)
    {
        var answer = Trusted(Run(solver, start));
        Assert.True(answer.Assessment!.StandardError.IsFinite);
        Expect.WithinErrors(optimum, answer.Parameter, answer.Assessment.StandardError);
        if (isPinned)
            Pin(name, answer);
        return answer;
    }

    private static void Doubted(string name, Answer answer, string words)
    {
        Assert.Contains(answer.Assessment!.Warnings, warning => warning.Contains(words, StringComparison.Ordinal));
        Pin(name, answer);
    }

    private static void Pin(string name, Answer answer) =>
        Pinned.Matches(
            name.Replace(' ', '-'),
            [
                .. answer.Parameter.Take(2),
                .. answer.Assessment!.StandardError.Take(2),
                answer.LastIterate[0],
                answer.Iterations,
                answer.Cost,
                answer.Assessment.Gradients,
            ],
            string.Join('\n', answer.Assessment.Warnings)
        );

    [Fact]
    public void A_valley_of_equally_good_answers_is_a_place_to_rest()
    {
        var solver = Noisy((x, n) => (x[0] + x[1] - 2 + n[0]) * Vec.Of(1, 1)) with { Budget = 160_000 };
        var answer = Trusted(Run(solver, [0, 0]));
        Assert.Equal(2, answer.Parameter.Sum(), 0.05);
        Assert.False(answer.Assessment!.StandardError.IsFinite);
    }

    [Fact]
    public void The_mean_of_some_replicates_costs_as_many()
    {
        var target = Toys.Gaussian(new()).Target;
        var draws = TunedApproximation.Along(
            Rand.Return(0),
            Kernel.From<int>(Rand.Return),
            (_, _) => target,
            replicates: 3
        );
        long Cost(Rand<Fin<Estimate>> estimate) => estimate.Run(Expect.Seed).Ok().Cost;
        Assert.Equal(3 * Cost(new PlugIn(5).Estimate(target)), Cost(draws(Expect.Seed).First()(new PlugIn(5), [0])));
    }
}
