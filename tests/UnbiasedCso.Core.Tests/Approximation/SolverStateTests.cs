using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.Real;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The state is a value: a run can be branched, saved and resumed anywhere.</summary>
public class SolverStateTests
{
    private static readonly Dictionary<string, (AdaptiveApproximation Solver, Vec Start)> Runs = new()
    {
        ["chain"] = (
            Over(new GaussianChain(0.5, 1).Around([0]) with { Exact = null }, (z, x) => Square(x[0] - 2 + z[0])),
            [0]
        ),
        ["kink"] = (Nested(0.3, (_, u, xi) => xi[0] + Max(u - xi[0], 0) / 0.2) with { Budget = 60_000 }, [0]),
        ["wide"] = (
            Plain(17, (z, x) => (x - 1 + (RealVec)z).Square().Sum()) with
            {
                Constraint = Constraint.L1(1),
                Budget = 9000,
            },
            Vec.Zeros(17)
        ),
        ["failing"] = (Plain(1, (z, x) => Square(x[0] - Math.Sqrt(2 + z[0]))), [0]),
    };

    public static TheoryData<string> Names => [.. Runs.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Some_steps_and_then_more_equal_all_at_once(string name)
    {
        var (solver, start) = Runs[name];
        var states = solver.Steps(solver.First(start), Serial).ToArray();
        var whole = solver.Conclude(states[^1], Serial);
        foreach (var middle in new[] { states[31], states[^20] })
        {
            var restored = solver.Restore(middle.Save(), Expect.Seed).Ok();
            Assert.Equal(solver.Step(middle, Serial).Save(), solver.Step(restored, Serial).Save());
            var last = solver.Steps(restored, new OverTheWire()).Last();
            Assert.Equal(states[^1].Save(), last.Save());
            Assert.Equal(whole.Assessment, solver.Conclude(last, Serial).Assessment);
        }
        Assert.Same(states[^1], solver.Step(states[^1], Serial));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_saved_state_that_is_damaged_or_later_is_refused()
    {
        var (solver, start) = Runs["chain"];
        var saved = solver.First(start).Save();
        solver.Restore(saved[..^1], default).Fails(FailureKind.InvalidInput, "cut short");
        solver.Restore([2, .. saved[1..]], default).Fails(FailureKind.InvalidInput, "later version");
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void The_fingerprint_tells_problems_starts_and_constraints_apart()
    {
        var (solver, start) = Runs["chain"];
        string[] all =
        [
            solver.First(start).Fingerprint,
            solver.First([1]).Fingerprint,
            Runs["failing"].Solver.First(start).Fingerprint,
            (solver with { Constraint = Constraint.L1(1) }).First(start).Fingerprint,
            (solver with { Constraint = Constraint.L1(2) }).First(start).Fingerprint,
            (solver with { Constraint = Constraint.Box([-9], [9]) }).First(start).Fingerprint,
            (solver with { Constraint = Constraint.Box([-9], [8]) }).First(start).Fingerprint,
        ];
        Assert.Equal(all, all.Distinct());
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void History_progress_and_the_interim_answer_follow_the_run()
    {
        var solver = Plain(1, (z, x) => 5 - Square(x[0] - 1 + z[0])) with { Direction = Direction.Maximise };
        var states = solver.Steps(solver.First([-3]), Serial).ToArray();
        var (last, history) = (states[^1], states[^1].History);
        Assert.True(history is [{ PassedCheck: false }, .., { PassedCheck: true, RelativeError: < 0.05 }]);
        Assert.Equal((last.Cost, 4), (history[^1].Cost, Math.Round(history[^1].Value)));
        Assert.All(states[..^1].Select(solver.Progress), seen =>
            Assert.InRange(seen.Total, seen.Done + 1, 2 * last.Cursor.Draws)
        );
        Assert.Equal((last.Cursor.Draws, last.Cursor.Draws), solver.Progress(last));
        Assert.False(solver.Interim(states[0]).Warns(ReasonKind.Unfinished).Assessment.StandardError.IsFinite);
        Assert.True(solver.Interim(states[^2]).Assessment.StandardError.IsFinite);
        Pinned.Matches(
            "history",
            history
                .SelectMany(epoch => (double[])[epoch.Draws, epoch.Value, epoch.RelativeError])
                .Concat(states.Where((_, i) => i % 20 == 0).Select(state => (double)solver.Progress(state).Total))
        );
    }

    [Fact]
    public void The_released_form_takes_gradients_as_a_sequence()
    {
        var problem = new DifferentiableProblem<double, Vec>(
            (z, _) => new GaussianChain(0.3, 0.3).Around([z]),
            (_, x, _) => x,
            (z, u, xi) => -Square(u[0] * xi[0] - 2 * z - 1)
        );
        var draws = TunedApproximation.Along(
            Draw.Normal,
            Kernel.From<double>(_ => Draw.Normal),
            problem.Targets(0, [1]),
            replicates: 2
        );
        var solver = new TunedApproximation(draws, Estimator.Antithetic())
        {
            Direction = Direction.Maximise,
            Tolerance = 0.1,
        };
        var trace = solver.Trace([0], Expect.Seed, Serial).Select(answer => answer.Ok()).ToArray();
        Assert.Same(trace[^1].Finds([2]), Assert.Single(trace, answer => answer.Assessment is not null));
        Assert.True(solver.Judge([0], [2], 1000, Expect.Seed, Serial).Converged);
        solver.Judge([0], [double.NaN], 1000, Expect.Seed, Serial).Warns(ReasonKind.FailedDraws, "be finite");
        Assert.Single(solver.Trace([], default, Serial)).Fails(FailureKind.InvalidInput, "must have an entry");
        Assert.Equal(10, Estimated(draws(Expect.Seed).First()).Cost);
        static Estimate Estimated(GradientDraw draw) => draw(new PlugIn(5), [0]).Run(Expect.Seed).Ok();
    }

    /// <summary>Sends every result through its codec, as a cluster does, and runs the jobs backwards.</summary>
    private sealed class OverTheWire : IExecutor
    {
        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec) =>
            [.. Enumerable.Range(0, count).Reverse().Select(index => codec.Decode(codec.Encode(job(index)))).Reverse()];
    }
}
