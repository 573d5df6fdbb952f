using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>
/// Runs the pure solver, and adds the side effects: the time limit, cancellation, progress and checkpoints.
/// </summary>
/// <param name="Prepare">Runs the problem's pilots.</param>
/// <param name="Start">The start, or the answer that is to be checked.</param>
/// <param name="Options">The caller's options.</param>
/// <param name="IsCheck">Whether the start is judged instead of improved.</param>
internal sealed record SolverRun(
    Func<RunOptions, PreparedProblem> Prepare,
    Vec Start,
    SolverOptions Options,
    bool IsCheck = false
)
{
    // After this many draws, a harmful rate of divergence means at least ten divergences, so it is not an accident of
    // the first few draws.
    private const int DrawsToJudgeChain = 50_000;

    /// <summary>
    /// The solution after each step. The last has the verdict, or says that the time limit ended the run.
    /// </summary>
    public IEnumerable<Solution> Trace(RunOptions run)
    {
        Options.Validate();
        var deadline = new Deadline(run);
        var last = new Solution(Start, Start, 0, 0, "", false);
        foreach (var step in deadline.Limiting(Steps))
        {
            yield return last = step;
            if (!last.Verdict.Has(ReasonKind.Unfinished))
                yield break;
        }
        yield return last with
        {
            Verdict = RunVerdict.Of(deadline.Reason),
        };
    }

    /// <summary>The pilots run in the first step, so that the time limit can interrupt them too.</summary>
    private IEnumerable<Solution> Steps(RunOptions run)
    {
        var problem = Prepare(run);
        PreparedProblem[] limits = [.. Options.Limits.Select(limit => limit.Prepare(Start, Options, run))];
        var solver = Options.Apply(problem, limits);
        IEnumerable<Reason> OuterReasons(SolverState state) =>
            Divergences.Reasons(state.OuterDivergences, "the outer chain's", problem.HasShortenedOuterStep);
        Solution Diagnosed(Answer answer, SolverState state) =>
            Solution.Of(answer, state.History) with
            {
                Verdict = limits
                    .Prepend(problem)
                    .Aggregate(answer.Assessment!.Verdict, (all, each) =>
                        all.With(each.Diagnose(answer.Parameter, answer.Cost))
                    )
                    .And(OuterReasons(state)),
            };
        var solutions =
            Options.GivesSteps && !IsCheck
                ? Given(problem, solver, run, Diagnosed)
                : Tuned(IsCheck ? solver.Judging(new(Start)) : solver, run, Diagnosed);
        foreach (var solution in solutions)
            yield return solution;
    }

    private IEnumerable<Solution> Tuned(
        AdaptiveApproximation solver,
        RunOptions run,
        Func<Answer, SolverState, Solution> diagnosed
    )
    {
        var (rng, jobs) = (run.Rng.Split(IsCheck ? Solver.CheckStream : Solver.MainStream), run.Jobs);
        using var checkpoints = new SolverCheckpoints(
            Options,
            solver.Start(Start, rng, jobs).OrThrow(),
            run.Seed,
            IsCheck
        );
        var state = checkpoints.Resume(solver, rng);

        // More precision is not worth paying for once the chain of Z is known to miss part of its law.
        bool IsDone() =>
            state.HasEnded
            || solver.Iterations is null
                && solver.Progress(state).Done >= DrawsToJudgeChain
                && Divergences.Reasons(state.OuterDivergences, "").Any();
        while (!IsDone())
        {
            state = solver.Step(state, jobs);
            checkpoints.Offer(state);
            var (done, total) = solver.Progress(state);
            run.Progress?.Report(new(solver.Iterations is null ? "draws" : "iterations", done, total));
            if (!IsDone())
                yield return Solution.Of(solver.Interim(state), state.History);
        }
        yield return diagnosed(solver.Conclude(state, jobs), state);
    }

    private IEnumerable<Solution> Given(
        PreparedProblem problem,
        AdaptiveApproximation solver,
        RunOptions run,
        Func<Answer, SolverState, Solution> diagnosed
    )
    {
        foreach (var answer in problem.GivenSteps())
        {
            run.Progress?.Report(new("iterations", answer.Iterations, Options.Iterations));
            if (answer.Iterations < Options.Iterations)
            {
                yield return Solution.Of(answer, []);
                continue;
            }
            var averaged = Math.Max(1, answer.Iterations - Options.RuleFor(Start).AverageFrom + 1);
            var (check, jobs) = (solver.Judging(new(answer.Parameter, averaged)), run.Jobs);
            var first = check.Start(answer.Parameter, run.Rng.Split(Solver.CheckStream), jobs).OrThrow();
            var last = check.Steps(first, jobs).Last();
            yield return diagnosed(answer with { Assessment = check.Conclude(last, jobs).Assessment }, last);
        }
    }
}
