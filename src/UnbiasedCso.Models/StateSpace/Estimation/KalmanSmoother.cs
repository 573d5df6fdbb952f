using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The Kalman filter and the disturbance smoother (Durbin and Koopman), which stays accurate as σ or Σ goes to zero.
/// </summary>
internal static class KalmanSmoother
{
    public static Smoothed Run(HiddenAutoregression model)
    {
        var length = model.Series.Count;
        var noise = model.Law.Sigma * model.Law.Sigma;
        var steps = new (double Mean, double Variance, double Error, double Precision)[length];
        var ranks = new double[length];
        var mean = 0.0;
        var variance = model.FirstVariance;
        var log = 0.0;
        for (var t = 0; t < length; t++)
        {
            var isSeen = !double.IsNaN(model.Series[t]);
            var error = isSeen ? model.Series[t] - model.Offsets[t] - mean : 0;
            var precision = isSeen ? 1 / (variance + noise) : 0;
            steps[t] = (mean, variance, error, precision);
            ranks[t] = isSeen ? Normal.CDF(0, 1, error * Math.Sqrt(precision)) : double.NaN;
            log += isSeen ? (Math.Log(precision) - error * error * precision) / 2 - Constants.LogSqrt2Pi : 0;
            mean = model.Mu * (mean + variance * precision * error);
            variance = model.Mu * model.Mu * variance * (isSeen ? noise * precision : 1) + model.Variance;
        }

        // The pull is the gradient of the later data's log likelihood in the next state's mean, and the stiffness its
        // curvature.
        var states = new Belief[length];
        var bySignal = new double[length];
        var pull = 0.0;
        var stiffness = 0.0;
        var squares = 0.0;
        var products = 0.0;
        var byLogSigma = 0.0;
        for (var t = length - 1; t >= 0; t--)
        {
            var (prior, spread, error, precision) = steps[t];
            var gain = model.Mu * spread * precision;
            var carry = precision > 0 ? model.Mu * noise * precision : model.Mu;
            bySignal[t] = precision * error - gain * pull;
            byLogSigma += noise * (bySignal[t] * bySignal[t] - precision - gain * gain * stiffness);
            var earlierPull = precision * error + carry * pull;
            var earlierStiffness = precision + carry * carry * stiffness;
            states[t] = new(
                prior + spread * earlierPull,
                Math.Sqrt(Math.Max(0, spread * (1 - spread * earlierStiffness)))
            );
            if (t < length - 1)
            {
                squares += model.Variance * (1 + model.Variance * (pull * pull - stiffness));
                products += model.Variance * (pull * states[t].Mean - spread * carry * stiffness);
            }
            pull = earlierPull;
            stiffness = earlierStiffness;
        }
        return new(log, [.. states], squares, products, Vec.Own(bySignal), byLogSigma)
        {
            Ranks = Vec.Own(ranks),
            Last = [(1, states[^1])],
        };
    }
}
