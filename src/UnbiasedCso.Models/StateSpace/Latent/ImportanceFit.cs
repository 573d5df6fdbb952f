using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>A maximum of a <see cref="LatentModel"/>'s likelihood, by any method.</summary>
/// <param name="At">The parameters.</param>
/// <param name="Information">The observed information.</param>
/// <param name="MonteCarloError">The Monte Carlo error of the parameters.</param>
/// <param name="LogLikelihood">The log likelihood.</param>
/// <param name="Paths">
/// Draws of the path with their weights, which sum to 1. They are made as they are asked for.
/// </param>
/// <param name="Verdict">The method's own checks.</param>
internal sealed record LatentMaximum(
    Vec At,
    Matrix<double> Information,
    Vec MonteCarloError,
    double LogLikelihood,
    IEnumerable<(Vec Path, double Weight)> Paths,
    RunVerdict Verdict
);

/// <summary>Corrects the maximum of Laplace's likelihood by importance sampling on common random numbers.</summary>
internal sealed record ImportanceFit(
    LaplaceLikelihood Laplace,
    IExecutor Executor,
    Observer? Observer,
    StopSignal Stop,
    Rng Rng
)
{
    private const int Groups = 16;
    private const int FewestPairs = 16;
    private const int MostPairs = 256;
    private const int MostRounds = 8;
    private const int SmoothingPairs = 2048;

    // The Monte Carlo error wanted, in standard errors. The last correction may be five times as large.
    private const double Precision = 0.03;

    // If the effective sample size is below this share of the draws, the sample's own errors cannot be trusted.
    private const double LeastEfficiency = 0.25;

    /// <summary>The corrected maximum, or none if the sample is poor or the correction does not settle.</summary>
    public LatentMaximum? From(LocalMaximum top)
    {
        var (at, curvature) = (top.At, Curvature.Of(top.Information, Laplace.Held.Contains));
        if (Laplace.ModeAt(at) is not { } first || !IsGood(Weights(first, Groups * FewestPairs, Rng.Split(-2)).Weights))
            return null;
        var errors = curvature.Errors;
        bool IsSmall(Vec values) =>
            values.Zip(errors, (value, error) => Math.Abs(value) <= Precision * error).All(holds => holds);
        var (pairs, noise, isSettled) = (FewestPairs, at.Map(_ => double.NaN), false);
        for (var round = 0; round < MostRounds && !isSettled && !Stop.MustStop(); round++)
        {
            Observer?.Invoke("correcting", round, MostRounds);
            var (gradient, shares) = SampledGradient(at, pairs);
            if (!gradient.IsFinite)
                return null;
            noise = Moments.Of(shares.Select(curvature.Solve)).StandardError;
            at += curvature.Solve(gradient);
            isSettled = IsSmall(0.2 * curvature.Solve(gradient)) && IsSmall(noise);
            pairs = IsSmall(noise) ? pairs : Math.Min(4 * pairs, MostPairs);
        }
        if (!(isSettled || Stop.HasStopped) || Laplace.Anchored(at) is not { } mode)
            return null;

        Observer?.Invoke("smoothing", 0, 1);
        var count = Stop.MustStop() ? Groups * FewestPairs : SmoothingPairs;
        var (log, weights) = Weights(mode, count, Rng.Split(-1));

        // Unless the weights are all equal, Laplace's curvature may be far from that of the likelihood.
        double Sampled(Vec point) => Real.LogSumExp(LogSums(point, Math.Max(pairs, 4 * FewestPairs))).Value;
        var information =
            Stop.HasStopped || weights.Max() * weights.Count < 1.001
                ? top.Information
                : Laplace.DerivativesOf(Sampled, at, Sampled(at), 2 * Laplace.Steps).Information;
        return IsGood(weights)
            ? new(
                at,
                information,
                noise,
                log,
                mode.Draws(count, Rng.Split(-1)).Zip(weights, (draw, weight) => (draw.Path, weight)),
                new()
            )
            : null;
    }

    private static bool IsGood(Vec weights) => 1 / weights.Dot(weights) > LeastEfficiency * weights.Count;

    private static (double LogLikelihood, Vec Weights) Weights(PathMode mode, int pairs, Rng rng)
    {
        Vec logs = [.. mode.Draws(pairs, rng).Select(draw => draw.LogWeight)];
        var total = Real.LogSumExp(logs).Value;
        return (total - Math.Log(logs.Count), logs.Map(log => Math.Exp(log - total)));
    }

    /// <summary>The log of each group's sum of weights.</summary>
    private Vec LogSums(Vec at, int pairs) =>
        Laplace.ModeAt(at) is { } mode
            ?
            [
                .. Executor
                    .Map(Groups, group => [Weights(mode, pairs, Rng.Split(group)).LogLikelihood], Codec.Vector)
                    .Select(log => log[0]),
            ]
            : Vec.Tabulate(Groups, _ => double.NaN);

    /// <summary>
    /// The gradient of the sampled log likelihood, by finite differences, and each group's first-order contribution to
    /// it, whose spread gives the Monte Carlo error.
    /// </summary>
    private (Vec Gradient, IEnumerable<Vec> Shares) SampledGradient(Vec at, int pairs)
    {
        Vec TotalAndShares(Vec point)
        {
            var logs = LogSums(point, pairs);
            return [Real.LogSumExp(logs).Value, .. Groups * SeriesLikelihood.Posterior(logs)];
        }
        Vec[] slopes =
        [
            .. at.Select(
                (_, axis) =>
                    Laplace.Held.Contains(axis)
                        ? Vec.Zeros(Groups + 1)
                        : Differences.Along(TotalAndShares, at, axis, Laplace.Steps[axis])
            ),
        ];
        Vec Row(int index) => [.. slopes.Select(slope => slope[index])];
        return (Row(0), Enumerable.Range(1, Groups).Select(Row));
    }
}
