using MathNet.Numerics.Distributions;
using static UnbiasedCso.Models.StateSpace.StateMatrix;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The disturbance smoother and the score (Durbin and Koopman, §4.5 and §7.3), which hold at variances of zero too.
/// Going back in time, r is the gradient of the later values' log likelihood in the state's mean, and N is minus its
/// Hessian. N does not depend on the values, so one smoother serves any number of series.
/// </summary>
internal sealed class KalmanSmoother
{
    private readonly KalmanFilter filter;

    // The part of the score that N gives.
    private readonly SeriesParameters fromCurvature;

    [MethodImpl(HotLoop)]
    public KalmanSmoother(KalmanFilter filter)
    {
        var dynamics = (this.filter = filter).Dynamics;
        var (curvature, product) = (new StateMatrix(dynamics), new double[StrideOf(dynamics)]);
        var curvatures = new double[filter.Noise.Count];
        var (byMu, byVariance, bySlope, bySeasonal) = (0.0, 0.0, 0.0, 0.0);
        for (var t = curvatures.Length - 1; t >= 0; t--)
        {
            byVariance -= curvature[0, 0] / 2;
            bySlope -= dynamics.HasSlope ? curvature[1, 1] / 2 : 0;
            if (dynamics.Period > 0 && dynamics.WalksAt(t + 1).Walk is var walk)
                bySeasonal -= curvature[walk, walk] / 2;
            if (!dynamics.HasLevel)
                byMu -=
                    Dot(curvature.Row(0), filter.FilteredRow(t))
                    + (dynamics.Mu - 1) * curvature[0, 0] * filter.FilteredRow(t)[0];
            curvature.Advance(backwards: true);
            if (double.IsNaN(filter.Noise[t]))
                continue;
            curvature.Times(filter.Gain(t), product);
            curvatures[t] = filter.Precisions[t] + Dot(filter.Gain(t), product);
            curvature.AddAlongSignal(dynamics.WalksAt(t), product, curvatures[t]);
        }
        Curvatures = Vec.Own(curvatures);
        fromCurvature =
            new SeriesParameters(byMu, byVariance, bySlope, bySeasonal, 0)
            + -curvature[0, 0] / 2 * dynamics.FirstVarianceGradient;
    }

    /// <summary>Minus the second derivative of the log likelihood in each value.</summary>
    public Vec Curvatures { get; }

    /// <summary>The variance of each observed signal given all the values.</summary>
    public Vec SignalVariances =>
        Vec.Tabulate(Curvatures.Count, t => filter.Noise[t] * Math.Max(0, 1 - filter.Noise[t] * Curvatures[t]));

    /// <summary>
    /// A model whose noise is Gaussian, with these variances. It is null if they leave no likelihood.
    /// </summary>
    public static Smoothed? Run(HiddenModel model, Vec noise, Effort effort)
    {
        var series = model.Series - model.Offsets;
        var filter = new KalmanFilter(model.Dynamics, noise);
        var innovations = filter.Innovations(series);
        var log = filter.LogLikelihood(innovations);
        if (!double.IsFinite(log) || effort == Effort.Value)
            return double.IsFinite(log) ? new(log) : null;
        var smoothed = new KalmanSmoother(filter).Score(innovations, model.Law.Scale);
        if (effort != Effort.Everything)
            return smoothed;
        double Rank(double innovation, int t) =>
            filter.Precisions[t] > 0 ? Normal.CDF(0, 1, innovation * Math.Sqrt(filter.Precisions[t])) : double.NaN;
        return smoothed with
        {
            Paths = new StateSmoother(model.Dynamics, noise, model.Horizon).Paths(series),
            Ranks = [.. innovations.Select(Rank)],
        };
    }

    /// <summary>
    /// The derivative of the log likelihood in each time's offset. Times the noise's variance, it is the smoothed
    /// noise.
    /// </summary>
    public static Vec BySignal(KalmanFilter filter, Vec innovations) => Backwards(filter, innovations).BySignal;

    /// <summary>The log likelihood and its gradient, if each noise variance is in proportion to the scale.</summary>
    public Smoothed Score(Vec innovations, double scale)
    {
        var (bySignal, fromValues) = Backwards(filter, innovations);
        var byScale = 0.0;
        for (var t = 0; t < bySignal.Count; t++)
            if (!double.IsNaN(filter.Noise[t]))
                byScale += (bySignal[t] * bySignal[t] - Curvatures[t]) / 2 * (scale > 0 ? filter.Noise[t] / scale : 1);
        return new(filter.LogLikelihood(innovations))
        {
            ByParameter = fromCurvature + fromValues with { Scale = byScale },
            BySignal = bySignal,
        };
    }

    [MethodImpl(HotLoop)]
    private static (Vec BySignal, SeriesParameters ByParameter) Backwards(KalmanFilter filter, Vec innovations)
    {
        var dynamics = filter.Dynamics;
        var (gradient, bySignal) = (new double[StrideOf(dynamics)], new double[innovations.Count]);
        var byShock = new double[dynamics.HasLevel ? 0 : innovations.Count];
        var (byVariance, bySlope, bySeasonal, walk) = (0.0, 0.0, 0.0, 0);
        for (var t = bySignal.Length - 1; t >= 0; t--)
        {
            byVariance += gradient[0] * gradient[0] / 2;
            bySeasonal += walk > 0 ? gradient[walk] * gradient[walk] / 2 : 0;
            if (dynamics.HasSlope)
            {
                bySlope += gradient[1] * gradient[1] / 2;
                gradient[1] += gradient[0];
            }
            else if (byShock.Length > 0)
                (byShock[t], gradient[0]) = (gradient[0], dynamics.Mu * gradient[0]);
            var at = dynamics.WalksAt(t);
            walk = at.Walk;
            if (double.IsNaN(filter.Noise[t]))
                continue;
            bySignal[t] = innovations[t] * filter.Precisions[t] - Dot(filter.Gain(t), gradient);
            AddSignal(gradient, at, bySignal[t]);
        }

        // The derivative in μ pairs each shock with the smoothed state that it follows.
        var (byMu, state) = (0.0, dynamics.FirstVariance * gradient[0]);
        foreach (var shock in byShock)
            (byMu, state) = (byMu + shock * state, dynamics.Mu * state + dynamics.Variance * shock);
        var sums = new SeriesParameters(byMu, byVariance, bySlope, bySeasonal, 0);
        return (Vec.Own(bySignal), sums + gradient[0] * gradient[0] / 2 * dynamics.FirstVarianceGradient);
    }
}
