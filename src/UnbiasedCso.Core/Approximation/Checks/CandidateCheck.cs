using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Judges a candidate answer by comparing it with the result of a run that started from it, on fresh draws.
/// </summary>
internal static class CandidateCheck
{
    public static Assessment Of(DrawSource source, SolverState state, Candidate candidate, Assessment found)
    {
        var solver = source.Solver;
        var critical = Schedule.Critical(candidate.Point.Count);
        var isOutside = (state.Start - candidate.Point).Norm() > solver.Aim * state.Start.Norm();
        if (state.Pool.IsEmpty)
        {
            var change = ValueChange.Between(source, state, state.Start, state.Parameter, state.Size / 4);
            var gain = Math.Max(0, change.Margin - change.Rise);
            var allowed = critical * Precision.NegligibleGain(solver, state);
            return isOutside ? found with { Verdict = found.Verdict.And(Reasons.Infeasible) }
                : gain > allowed && (found.Converged || change.IsLower)
                    ? found with
                    {
                        Verdict = RunVerdict.Of(Reasons.CouldGain(-change.Rise)),
                        RemainingGain = double.NaN,
                    }
                : !found.Converged ? found
                : found with
                {
                    Verdict = new() { Notes = [Reasons.NotDetermined(gain + found.RemainingGain)] },
                    RemainingGain = gain + found.RemainingGain,
                };
        }

        var estimate = state.Estimate!;
        var sizes = Precision.Sizes(solver, state, estimate, isRelaxed: true);
        var distance = (estimate.Point - candidate.Point).Map(Math.Abs);
        var error = distance.Zip(estimate.Error, double.Hypot);
        if (candidate.Draws is not { } draws)
            return Judged(
                found with
                {
                    StandardError = error,
                },
                Precision.Reached(distance, found.Tolerance) > critical
            );

        // The error to expect of the candidate is the check's own, rescaled to the candidate's number of gradients.
        var expected = Math.Sqrt((double)estimate.Draws / draws) * estimate.Error;
        var (reached, wanted) = (
            Precision.Reached(expected, sizes),
            solver.Tolerance ?? Schedule.Leniency * solver.Aim
        );
        var isOff =
            Precision.Reached(
                distance,
                expected.Zip(estimate.Error, double.Hypot).Zip(1e-4 * solver.Aim * sizes, Math.Max)
            ) > critical;
        return Judged(
            found with
            {
                StandardError = isOff ? error : expected.Zip(distance / critical, Math.Max),
                Tolerance = wanted * sizes,
                Gradients = draws,
                Verdict = found.Verdict.And(Reasons.Those((reached > wanted, Reasons.Imprecise(reached, wanted)))),
            },
            isOff
        );

        Assessment Judged(Assessment assessment, bool isWrong) =>
            assessment with
            {
                Verdict = RunVerdict.Of(
                    Reasons
                        .Those(
                            (isWrong && isOutside, Reasons.Infeasible),
                            (isWrong, Reasons.NotStationary(estimate.Point))
                        )
                        .Concat(assessment.Verdict.Reasons)
                ),
            };
    }
}
