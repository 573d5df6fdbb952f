using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Values;

namespace UnbiasedCso;

/// <summary>
/// Runs the pure estimator of a value, and adds the side effects: the time limit, cancellation and progress.
/// </summary>
/// <param name="Prepare">Runs the problem's pilots.</param>
/// <param name="Xi">ξ.</param>
/// <param name="Tolerance">The standard error wanted.</param>
/// <param name="Budget">The inner draws and kernel steps allowed.</param>
internal sealed record ValueRun(Func<RunOptions, PreparedProblem> Prepare, Vec Xi, double? Tolerance, long? Budget)
{
    /// <summary>The last estimate. If the time limit ends the run, that is the one of its last whole round.</summary>
    public Expectation Last(RunOptions run)
    {
        Failures.Require(Xi.IsFinite, $"The parameter must be finite, not {Xi}.");
        Failures.Require(Budget is null or > 0, Invariant($"The budget must be positive, not {Budget}."));
        var deadline = new Deadline(run);
        var last = deadline
            .Limiting(Steps)
            .LastOrDefault(ValueEstimate.None with { Verdict = RunVerdict.Of(deadline.Reason) });
        var reasons = last.Verdict.Reasons.Select(reason =>
            reason.Kind == ReasonKind.Unfinished ? deadline.Reason : reason
        );
        return new([last.Value], [last.StandardError], [last.StandardDeviation], last.Draws, last.Cost)
        {
            Verdict = last.Verdict with { Reasons = [.. reasons] },
        };
    }

    private IEnumerable<ValueEstimate> Steps(RunOptions run)
    {
        var problem = Prepare(run);
        var value = new NestedValue(problem.Oracle.ValuesAt!(Xi), Xi) { Tolerance = Tolerance };
        foreach (
            var step in (value with { Budget = Budget ?? value.Budget }).Steps(
                run.Rng.Split(Solver.MainStream),
                run.Jobs
            )
        )
        {
            var found = step.OrThrow();
            run.Progress?.Report(new("inner draws", found.Cost, found.FinalCost));
            yield return found.Verdict.Has(ReasonKind.Unfinished)
                ? found
                : found with
                {
                    Verdict = found
                        .Verdict.With(problem.Diagnose(Xi, found.Cost))
                        .And(
                            Divergences.Reasons(
                                found.OuterDivergences,
                                "the outer chain's",
                                problem.HasShortenedOuterStep
                            )
                        ),
                };
        }
    }
}
