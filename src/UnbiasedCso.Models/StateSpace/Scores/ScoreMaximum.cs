using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A maximum that the solver found on unbiased scores, with what sampling says of the likelihood there.
/// </summary>
/// <param name="Answer">The solver's answer.</param>
/// <param name="Tangents">Each model's log likelihood and score there.</param>
/// <param name="Information">The observed information of the coordinates that are not on a bound.</param>
/// <param name="MonteCarloErrors">Directions in which the answer has independent Monte Carlo errors.</param>
/// <param name="Verdict">The solver's verdict, and the checks of the information.</param>
internal sealed record ScoreMaximum(
    ScoreAnswer Answer,
    ModelTangents Tangents,
    Matrix<double> Information,
    ImmutableArray<Vec> MonteCarloErrors,
    RunVerdict Verdict
)
{
    // The models' weights come from log likelihoods that are linearised at the start. If the answer is more than this
    // many standard errors away, the solver runs again from there.
    private const double Reach = 0.7;
    private const int MostRuns = 3;

    // The information is a difference over this share of a standard error.
    private const double Width = 0.25;

    // Two independent estimates of the information are lengthened until their standard errors agree to this fraction.
    private const double WantedGap = 0.1;
    private const double LargestGap = 0.25;
    private const int FirstLength = 96;
    private const int LongestLength = 1536;

    private static Reason Unsettled =>
        new(
            ReasonKind.NotStationary,
            "The fit may not be at a maximum: it moved again each time that the noise models were weighed anew. "
                + "Try fewer noise models."
        );

    public static ScoreMaximum Of<TState>(ScoreSolver<TState> solver, Rng rng)
    {
        var (likelihood, units) = (solver.Likelihood, solver.Units);
        var (answer, used, tangents) = ((ScoreAnswer?)null, solver.Tangents, solver.Tangents);

        // The weights' errors do not matter if the weights are the prior's, or if one model has all the weight both
        // before and after.
        bool WeightsMatter(Vec logs) =>
            likelihood.Weights(logs) != likelihood.Weights(0 * logs)
            && likelihood.Weights(logs).Dot(likelihood.Weights(used.Logs)) < 0.999;
        bool MustRepeat() =>
            solver.Iterations is null
            && answer.Verdict.Converged
            && WeightsMatter(tangents.Logs)
            && units.Where((unit, axis) => Math.Abs(answer.At[axis] - used.At[axis]) > Reach * unit).Any();
        for (var run = 0; answer is null || (run < MostRuns && MustRepeat()); run++)
        {
            var next = new ScoreSolver<TState>(likelihood, used = tangents, units, solver.Box)
            {
                Iterations = solver.Iterations,
                Observer = solver.Observer,
            }.Solve(rng.Split(run));
            answer = next with
            {
                Trace = [.. answer?.Trace ?? [], .. next.Trace],
                Cost = next.Cost + (answer?.Cost ?? 0),
            };
            solver.Observer?.Invoke("log likelihood", 0, 1);
            tangents = likelihood.Tangents(answer.At, rng.Split(MostRuns + run));
        }

        solver.Observer?.Invoke("information", 0, 1);
        var steps = Vec.Tabulate(units.Count, axis =>
            answer.At[axis] > solver.Box.Lower[axis] && answer.At[axis] < solver.Box.Upper[axis]
                ? Width * units[axis]
                : 0
        );
        var (information, gap) = Measured(likelihood, tangents, steps, solver.Box, rng.Split(-1));
        var curvature = Curvature.Of(information, axis => steps[axis] == 0);

        // An error in a model's log likelihood changes its weight, which moves the maximum along the gap between its
        // score and the mean one.
        var (weights, mean) = (likelihood.Weights(used.Logs), tangents.MeanScore(likelihood.Weights(used.Logs)));
        Vec Shift(int m) =>
            curvature.Solve(
                tangents.MeanScore(likelihood.Weights(used.Logs.With(m, used.Logs[m] + used.Errors[m]))) - mean
            );
        Reason[] reasons =
            likelihood.Stop.HasStopped ? []
            : MustRepeat() ? [Unsettled]
            : curvature.CovarianceRoot is null ? [MaximumChecks.Flat]
            : gap > LargestGap
                ?
                [
                    new(
                        ReasonKind.Imprecise,
                        Invariant(
                            $"Two measurements of the standard errors differ by {100 * gap:F0}%. The likelihood may be "
                        ) + "nearly flat in some direction. Try a simpler model."
                    ),
                ]
            : [];
        return new(
            answer,
            tangents,
            information,
            [
                .. answer.Error.Select((error, axis) => Vec.Zeros(units.Count).With(axis, error)),
                .. Enumerable.Range(0, weights.Count).Select(Shift),
            ],
            answer.Verdict.And(reasons)
        );
    }

    /// <summary>
    /// The information, and the largest relative gap between the standard errors from its two halves.
    /// </summary>
    private static (Matrix<double> Information, double Gap) Measured<TState>(
        ChainLikelihood<TState> likelihood,
        ModelTangents tangents,
        Vec steps,
        (Vec Lower, Vec Upper) box,
        Rng rng
    )
    {
        if (likelihood.Stop.MustStop())
            return (Matrix<double>.Build.Dense(steps.Count, steps.Count), double.NaN);
        for (var length = FirstLength; ; length *= 4)
        {
            Matrix<double>[] halves =
            [
                .. Enumerable
                    .Range(0, 2)
                    .Select(half => likelihood.Information(tangents, steps, box, length, rng.Split(length + half))),
            ];
            Vec[] errors = [.. halves.Select(half => Curvature.Of(half, axis => steps[axis] == 0).Errors)];
            var gap = errors[0]
                .Zip(errors[1], (a, b) => a == b ? 0 : double.MinNumber(2 * Math.Abs(a - b) / (a + b), 2))
                .Max();
            if (gap <= WantedGap || length == LongestLength || likelihood.Stop.MustStop())
                return ((halves[0] + halves[1]) / 2, gap);
        }
    }
}
