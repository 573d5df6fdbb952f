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

    // The chains that measure the information are lengthened until the standard errors have this relative error.
    private const double WantedError = 0.06;
    private const double LargestError = 0.12;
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
        var (information, imprecision) = Measured(likelihood, tangents, steps, solver.Box, rng.Split(-1));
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
            : imprecision > LargestError ? [Imprecise(imprecision)]
            : [];
        return new(
            answer,
            tangents,
            information,
            [
                .. answer.Error.Select((error, axis) => Vec.Zeros(units.Count).With(axis, error)),
                .. Enumerable.Range(0, weights.Count).Select(Shift),
            ],
            RunVerdict.Of(answer.Verdict.Reasons.Union(reasons))
        );
    }

    private static Reason Imprecise(double error) =>
        new(
            ReasonKind.Imprecise,
            Invariant($"The standard errors are themselves uncertain by {100 * error:F0}%. The likelihood may be ")
                + "nearly flat in some direction. Try a simpler model."
        );

    /// <summary>The information, and the largest relative error of the standard errors that it gives.</summary>
    private static (Matrix<double> Information, double Error) Measured<TState>(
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
            Matrix<double>[] estimates =
            [
                .. likelihood.Information(tangents, steps, box, length, rng.Split(length)),
                .. likelihood.Information(tangents, steps, box, length, rng.Split(length + 1)),
            ];
            var (mean, error) = Jackknifed(estimates, axis => steps[axis] == 0);
            if (error <= WantedError || length == LongestLength || likelihood.Stop.MustStop())
                return (mean, error);
        }
    }

    /// <summary>
    /// The mean of independent estimates of the information, and the jackknife's largest relative error of a standard
    /// error. That is at most 1, which it is if the covariance is lost when one estimate is left out.
    /// </summary>
    private static (Matrix<double> Mean, double Error) Jackknifed(Matrix<double>[] estimates, Func<int, bool> isHeld)
    {
        var (count, sum) = (estimates.Length, estimates.Aggregate((a, b) => a + b));
        var without = Moments.Of(estimates.Select(one => Curvature.Of((sum - one) / (count - 1), isHeld).Errors));
        var errors = without.Mean.Zip(without.StandardError, (mean, error) =>
            mean == 0 ? 0 : double.MinNumber((count - 1) * error / mean, 1)
        );
        return (sum / count, errors.Max());
    }
}
