using MathNet.Numerics.Statistics;
using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// An estimate of the optimum, made by one Newton step of the quadratic model from the mean iterate with the mean
/// gradient. The step is small if the iterates have settled, and exact if the metric is the Hessian, so either
/// condition makes it accurate. It also puts the answer exactly on its active constraints.
/// </summary>
/// <param name="Point">The optimum.</param>
/// <param name="Multipliers">The multiplier of each limit.</param>
/// <param name="Noise">The standard error of each coordinate, from batch means.</param>
/// <param name="Bias">A bound on the bias of each coordinate, from the inner sample's truncation at a kink.</param>
/// <param name="Resolution">The error of each coordinate that rounding leaves.</param>
/// <param name="Draws">The draws behind it.</param>
internal sealed record OptimumEstimate(Vec Point, Vec Multipliers, Vec Noise, Vec Bias, Vec Resolution, long Draws)
{
    // A constraint that a change of this many standard errors would release, or make active, affects the errors.
    private const double Reach = 3;

    // Above this lag-1 autocorrelation of the batch means, a correction at that lag alone is not enough.
    private const double LargestCorrelation = 0.4;

    // The dominance above which the variance may be infinite. It is about 2.2 for normal batch means, and typically
    // above 100 for Cauchy ones.
    public const double LargestDominance = 10;

    /// <summary>Whether the batch means are so autocorrelated that the standard errors are too small.</summary>
    public bool IsCorrelated => Correlation > LargestCorrelation;

    /// <summary>
    /// Whether the batch means follow a trend, so that they are not a stationary sample around an optimum.
    /// </summary>
    public bool IsTrending => Correlation > (1 + LargestCorrelation) / 2;

    /// <summary>The lag-1 autocorrelation of the batch means.</summary>
    public double Correlation { get; init; }

    /// <summary>The mean of the batches' squared deviations, over their median.</summary>
    public double Dominance { get; init; }

    /// <summary>Whether a few batches dominate the variance, as they do when it is infinite.</summary>
    public bool IsDominated { get; init; }

    public Vec Error => Noise.Zip(Bias, double.Hypot).Zip(Resolution, double.Hypot);

    /// <summary>The largest ratio of a coordinate's bias to the rest of its error.</summary>
    public double BiasToNoise => Precision.Reached(Bias, Noise + Resolution);

    public static OptimumEstimate Of(Average average, DrawSource source, SolverState state)
    {
        var (start, model) = (state.Start, source.Model(state));
        var (mean, k) = (average.Mean, start.Count);
        var (point, multipliers) = model.Step(mean.Fine);
        var reach = model.Metric.Length(point) * model.Metric.Reach;
        var resolution = Vec.Tabulate(k, i =>
            1e-10 * Math.Max(Math.Abs(point[i]), Math.Max(reach[i], Math.Abs(start[i]) / 100))
        );

        var (noise, effects) = Spread(average, model, point, batch =>
            (batch.Fine.At - mean.Fine.At, batch.Fine.Entries - mean.Fine.Entries)
        );
        var noisy = Enumerable.Range(0, k).Where(i => noise[i] > resolution[i]).ToArray();
        double Autocorrelation(int i)
        {
            Vec own = [.. effects.Select(effect => effect[i] / noise[i])];
            return own.Slice(1, own.Count - 1).Dot(own.Slice(0, own.Count - 1)) / own.Dot(own);
        }

        // The autocorrelation is averaged over the coordinates, unless one of them is four standard errors higher.
        Vec correlations = [.. noisy.Select(Autocorrelation).DefaultIfEmpty()];
        var correlation = Math.Max(correlations.Average(), correlations.Max() - 4 / Math.Sqrt(effects.Length));
        var variances = average.Variances(model.Metric);
        var dominance = noisy.Length > 0 && state.Tuning.Noise > 0 ? variances.Average() / variances.Median() : 0;

        // A diagonal metric is not the Hessian, so the step from the mean iterate may be off by half its length.
        var unsure = (model.Metric.IsDense ? 0 : 0.5) * (point - mean.Fine.At);

        // An AR(1) process with correlation ρ inflates the variance of its mean by (1 + ρ) / (1 − ρ). Newton steps on
        // independent draws should be uncorrelated, so in that case one standard error is subtracted from ρ.
        var chance = source.Solver.Objective.IsMarkovian || !model.Metric.IsDense ? 0 : 1 / Math.Sqrt(effects.Length);
        var rho = Math.Clamp(correlation - chance, 0, 0.9);

        // A curvature with relative error e raises the mean square of its inverse by 3 e². As much again allows for the
        // run's tendency to stop when the curvature happens to be overestimated.
        var inflation =
            (1 + rho)
            / (1 - rho)
            * (1 + 6 * Pow(state.Tuning.CurvatureError, 2))
            * (1 + state.Tuning.Roughness * Math.Sqrt(mean.Count));
        return new(
            point,
            multipliers,
            (Math.Sqrt(inflation) * noise).Zip(unsure, double.Hypot),
            BiasOf(average, model, point),
            resolution,
            mean.Count
        )
        {
            Correlation = correlation,
            Dominance = dominance,

            // One sample from a law of infinite variance can look normal, so two estimates in a row must pass.
            IsDominated = Math.Max(dominance, state.Estimate?.Dominance ?? 0) > LargestDominance,
        };
    }

    /// <summary>
    /// Bounds the bias at a kink from the gap between the optima of the coarse and the fine estimates. If the inner
    /// mean has a smooth density at the kink, the bias is a third of that gap. If it has an atom there, the bias falls
    /// only as 1 / √N and is 2.4 times the gap. The larger factor is applied to the part of the gap that noise does not
    /// explain.
    /// </summary>
    private static Vec BiasOf(Average average, QuadraticModel model, Vec point)
    {
        var (mean, zeros) = (average.Mean, Vec.Zeros(point.Count));
        if (mean.Coarse == mean.Fine.Entries)
            return zeros;
        var gap = model.Step(mean.Fine with { Entries = mean.Coarse }).Point - point;
        var (noise, _) = Spread(average, model, point, batch =>
            (zeros, batch.Coarse - batch.Fine.Entries - (mean.Coarse - mean.Fine.Entries))
        );
        return gap.Zip(noise, (size, error) =>
            Math.Max(Math.Abs(size) / 3, 2.4 * Math.Sqrt(Math.Max(0, size * size - 4 * error * error)))
        );
    }

    /// <summary>
    /// The standard error, and each batch's effect on the optimum. The means are moved both ways along the batch's
    /// deviation and the model is solved again. Under constraints the two sides differ, and the larger counts.
    /// </summary>
    private static (Vec Error, Vec[] Effects) Spread(
        Average average,
        QuadraticModel model,
        Vec point,
        Func<BatchMean, (Vec At, Vec Entries)> deviation
    )
    {
        var (mean, scale) = (average.Mean, Reach * Math.Sqrt(average.Batches.Length));
        double Weight(BatchMean batch) => (double)batch.Count / mean.Count;
        Vec Effect(BatchMean batch)
        {
            var (at, entries) = deviation(batch);
            Vec Moved(double share) =>
                model.Step(new(mean.Fine.At + share * at, mean.Fine.Entries + share * entries)).Point - point;
            var ahead = Moved(scale * Weight(batch));
            var behind = model.IsLinear ? ahead : -1 * Moved(-scale * Weight(batch));
            return ahead.Zip(behind, Math.MaxMagnitude) / scale;
        }

        Vec[] effects = [.. average.Batches.Select(Effect)];
        var freedom = 1 - average.Batches.Sum(batch => Weight(batch) * Weight(batch));
        return (Math.Sqrt(effects.Length / freedom) * VecAlgebra.RootMeanSquare(effects), effects);
    }
}
