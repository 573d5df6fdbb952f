using System.Numerics.Tensors;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using UnbiasedCso.Core.Chains;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The law of an observation given its signal.</summary>
internal sealed record ObservationLaw(ObservationKind Kind, Noise Noise, double Sigma)
{
    private readonly double logNormaliser = new NoisyAutoregression(new(Sigma, 0, 1), Noise).LogObservation(0, 0);

    public bool IsGaussian => Kind == ObservationKind.Noisy && Noise == Noise.Gaussian;

    /// <summary>The scale on which the likelihood of the signal varies, at its sharpest.</summary>
    public double Sharpness(Vec series) =>
        Kind switch
        {
            ObservationKind.Noisy => 0.8 * Sigma,
            ObservationKind.Poisson => 1 / Math.Sqrt(3 + series.Where(y => y > 0).DefaultIfEmpty().Max()),
            _ => 0.6,
        };

    /// <summary>Replaces each signal by the log density of y.</summary>
    public void WriteLogs(double y, Span<double> signals, Span<double> scratch)
    {
        switch (Kind)
        {
            case ObservationKind.Noisy:
                TensorPrimitives.Subtract(signals, y, signals);
                TensorPrimitives.Multiply(signals, signals, signals);
                TensorPrimitives.Divide(signals, Sigma * Sigma * (Noise.DegreesOfFreedom ?? 1), signals);
                if (Noise.DegreesOfFreedom is not null)
                {
                    TensorPrimitives.Add(signals, 1, signals);
                    TensorPrimitives.Log(signals, signals);
                }
                TensorPrimitives.Multiply(signals, -(Noise.DegreesOfFreedom + 1 ?? 1) / 2, signals);
                TensorPrimitives.Add(signals, logNormaliser, signals);
                return;
            case ObservationKind.Poisson:
                TensorPrimitives.Exp(signals, scratch);
                TensorPrimitives.Multiply(signals, y, signals);
                TensorPrimitives.Subtract(signals, scratch, signals);
                TensorPrimitives.Subtract(signals, SpecialFunctions.GammaLn(y + 1), signals);
                return;
            default:
                TensorPrimitives.Subtract(Math.Log(y * y), signals, scratch);
                TensorPrimitives.Exp(scratch, scratch);
                TensorPrimitives.Add(signals, scratch, signals);
                TensorPrimitives.Multiply(signals, -0.5, signals);
                TensorPrimitives.Subtract(signals, Constants.LogSqrt2Pi, signals);
                return;
        }
    }

    /// <summary>The log density's derivatives in the signal and in log σ.</summary>
    public (double BySignal, double ByLogSigma) Slopes(double y, double signal)
    {
        if (Kind != ObservationKind.Noisy)
            return (Kind == ObservationKind.Poisson ? y - Math.Exp(signal) : (y * y * Math.Exp(-signal) - 1) / 2, 0);
        var miss = (y - signal) / Sigma;
        var pull = Noise.DegreesOfFreedom is { } dof ? (dof + 1) * miss / (dof + miss * miss) : miss;
        return (pull / Sigma, pull * miss - 1);
    }

    /// <summary>The chance of a lower value. Half that of an equal count is added.</summary>
    public double Rank(double y, double signal) =>
        Kind switch
        {
            ObservationKind.Poisson => Poisson.CDF(Math.Exp(signal), y) - Poisson.PMF(Math.Exp(signal), (int)y) / 2,
            ObservationKind.Volatility => Normal.CDF(0, Math.Exp(signal / 2), y),
            _ => Noise.DegreesOfFreedom is { } dof ? StudentT.CDF(signal, Sigma, dof, y) : Normal.CDF(signal, Sigma, y),
        };

    /// <summary>The mean of an observation, or its centre if it has none, when the signal is normal.</summary>
    public double Centre(double signal, double variance) =>
        Kind switch
        {
            ObservationKind.Poisson => Math.Exp(signal + variance / 2),
            ObservationKind.Volatility => 0,
            _ => signal,
        };

    public double Draw(double signal, RandomSource random) =>
        Kind switch
        {
            ObservationKind.Poisson => random.Next(Densities.Poisson(Math.Clamp(Math.Exp(signal), 1e-300, 9e8)).Draw),
            ObservationKind.Volatility => Math.Exp(signal / 2) * random.Normal(),
            _ => signal + Sigma * (Noise.DegreesOfFreedom is { } dof ? random.StudentT(dof) : random.Normal()),
        };
}
