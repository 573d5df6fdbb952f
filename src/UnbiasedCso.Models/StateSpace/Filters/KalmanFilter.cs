using MathNet.Numerics;
using static UnbiasedCso.Models.StateSpace.StateMatrix;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The Kalman filter with an exact diffuse start (Durbin and Koopman, chapter 5). Its gains depend on the variances
/// alone, so they are found once and then serve any number of series.
/// </summary>
internal sealed class KalmanFilter
{
    // The diffuse covariance holds numbers of order 1, so a variance below this is what rounding left of a zero.
    private const double LeastDiffuseVariance = 1e-9;

    private readonly int stride;
    private readonly double[] gains;
    private readonly double[] precisions;
    private readonly double[] filteredRows;

    /// <param name="dynamics">The law of the state.</param>
    /// <param name="noise">The variance of each observation's noise, or NaN where there is no observation.</param>
    /// <param name="watcher">Receives the finite and the diffuse part of each predicted covariance.</param>
    [MethodImpl(HotLoop)]
    public KalmanFilter(Dynamics dynamics, Vec noise, Action<int, StateMatrix, StateMatrix>? watcher = null)
    {
        (Dynamics, Noise, stride) = (dynamics, noise, StrideOf(dynamics));
        gains = new double[noise.Count * stride];
        precisions = new double[noise.Count];
        filteredRows = new double[dynamics.HasLevel ? 0 : gains.Length];
        var (covariance, diffuse) = (new StateMatrix(dynamics), new StateMatrix(dynamics));
        var (shared, diffuseShared) = (new double[stride], new double[stride]);
        covariance[0, 0] = dynamics.FirstVariance;
        var (unknown, seen, product, logs) = (0, 0, 1.0, 0.0);
        foreach (var entry in dynamics.DiffuseEntries)
            (diffuse[entry, entry], unknown) = (1, unknown + 1);

        for (var t = 0; t < noise.Count; t++)
        {
            watcher?.Invoke(t, covariance, diffuse);
            if (!double.IsNaN(noise[t]))
            {
                var at = dynamics.WalksAt(t);
                var gain = gains.AsSpan(t * stride, stride);
                covariance.TimesSignal(at, shared);
                var variance = Signal(shared, at) + noise[t];
                if (unknown > 0)
                    diffuse.TimesSignal(at, diffuseShared);
                if (unknown > 0 && Signal(diffuseShared, at) is > LeastDiffuseVariance and var diffuseVariance)
                {
                    AddScaled(gain, diffuseShared, 1 / diffuseVariance);
                    diffuse.AddOuter(gain, diffuseShared, -1);
                    covariance.AddOuter(shared, gain, -1);
                    covariance.AddOuter(gain, gain, variance);
                    (variance, unknown) = (diffuseVariance, unknown - 1);
                }
                else
                    AddScaled(gain, shared, precisions[t] = 1 / variance);
                covariance.AddOuter(gain, shared, -1);

                // A logarithm at every time would take a third of the pass.
                (product, seen) = (product * variance, seen + 1);
                if (product is not (> 1e-100 and < 1e100))
                    (logs, product) = (logs + Math.Log(product), 1);
                if (unknown == 0 && precisions[t] == 0)
                    diffuse = new(dynamics);
            }
            if (!dynamics.HasLevel)
                covariance.Row(0).CopyTo(filteredRows.AsSpan(t * stride));

            covariance.Advance();
            if (unknown > 0)
                diffuse.Advance();
            covariance[0, 0] += dynamics.Variance;
            if (dynamics.HasSlope)
                covariance[1, 1] += dynamics.SlopeVariance;
            if (dynamics.Period > 0 && dynamics.WalksAt(t + 1).Walk is var walk)
                covariance[walk, walk] += dynamics.SeasonalVariance;
        }
        IsDetermined = unknown == 0;
        LogNormaliser = -(logs + Math.Log(product)) / 2 - seen * Constants.LogSqrt2Pi;
    }

    public Dynamics Dynamics { get; }

    public Vec Noise { get; }

    /// <summary>Whether the observed times determine every diffuse entry of the first state.</summary>
    public bool IsDetermined { get; }

    /// <summary>
    /// One over the variance of each innovation. It is 0 where a value is missing, or has a diffuse prediction.
    /// </summary>
    public Vec Precisions => Vec.Own(precisions);

    /// <summary>The log likelihood of a series whose innovations are all zero.</summary>
    private double LogNormaliser { get; }

    /// <summary>How the state's mean moves with the innovation at a time.</summary>
    public ReadOnlySpan<double> Gain(int time) => gains.AsSpan(time * stride, stride);

    /// <summary>The covariance of an autoregression with the whole state, given the values up to a time.</summary>
    public ReadOnlySpan<double> FilteredRow(int time) => filteredRows.AsSpan(time * stride, stride);

    /// <summary>Each value less its prediction from those before it, and 0 where there is no observation.</summary>
    /// <param name="series">The values, less any offsets.</param>
    /// <param name="watcher">Receives each predicted mean of the state.</param>
    [MethodImpl(HotLoop)]
    public Vec Innovations(Vec series, Action<int, double[]>? watcher = null)
    {
        var (mean, innovations) = (new double[stride], new double[Noise.Count]);
        var (mu, hasSlope) = (Dynamics.Mu, Dynamics.HasSlope);
        for (var t = 0; t < innovations.Length; t++)
        {
            watcher?.Invoke(t, mean);
            if (!double.IsNaN(Noise[t]))
                AddScaled(mean, Gain(t), innovations[t] = series[t] - Signal(mean, Dynamics.WalksAt(t)));
            mean[0] = hasSlope ? mean[0] + mean[1] : mu * mean[0];
        }
        return Vec.Own(innovations);
    }

    public double LogLikelihood(Vec innovations) => LogNormaliser - SumOfSquares(innovations) / 2;

    /// <summary>The innovations divided by their standard deviations, without missing or diffuse ones.</summary>
    public Vec Standardised(Vec innovations) =>
        [.. innovations.Select((value, t) => value * Math.Sqrt(precisions[t])).Where((_, t) => precisions[t] > 0)];

    private double SumOfSquares(Vec innovations)
    {
        var sum = 0.0;
        for (var t = 0; t < precisions.Length; t++)
            sum += innovations[t] * innovations[t] * precisions[t];
        return sum;
    }
}
