using MathNet.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Gaussian pseudo-observations (sites) that approximate the likelihood of each count or return. Each is a value of the
/// signal, observed with Gaussian noise.
/// </summary>
/// <param name="Values">The value at each time.</param>
/// <param name="Noise">The variance of its noise, or NaN where the series is missing.</param>
internal sealed record GaussianSites(Vec Values, Vec Noise)
{
    // A site with less precision than this would have so large a value that rounding error would matter.
    private const double LeastPrecision = 1e-6;

    // The fit ends once no site's precision, or its pull in standard deviations, would change by more than this.
    private const double Tolerance = 1e-7;
    private const int MostSteps = 200;

    /// <summary>
    /// The sites of the variational fit as a smoother: its lower bound, with that bound's exact gradient.
    /// </summary>
    public static Smoothed? Bound(HiddenModel model, Effort effort)
    {
        if (Fit(model) is not { } fit)
            return null;
        return effort == Effort.Value
            ? new(fit.Bound)
            : fit.Smoothed with
            {
                Log = fit.Bound,
                ByParameter = fit.Smoothed.ByParameter with { Scale = fit.Mean.ByScale },
                EquivalentNoise =
                [
                    .. fit.Mean.Curvatures.Zip(model.Series, (curvature, y) => 1 / Math.Max(curvature, 1e-200) + 0 * y),
                ],
            };
    }

    /// <summary>
    /// The Gaussian variational approximation of the signal (Opper and Archambeau, 2009). It is Laplace's, with the
    /// slope and the curvature of each log density averaged over the signal's law in place of taken at its mode.
    /// </summary>
    public static GaussianSites? Of(HiddenModel model) => Fit(model)?.Sites;

    /// <summary>
    /// The log density of the sites' values, given the mean and the variance of their noise at each time.
    /// </summary>
    public double LogDensity(Vec noise, Vec? variances = null)
    {
        var sum = 0.0;
        for (var t = 0; t < noise.Count; t++)
            sum -= double.IsNaN(Noise[t]) ? 0 : (noise[t] * noise[t] + (variances?[t] ?? 0)) / (2 * Noise[t]);
        return sum + LogNormaliser;
    }

    private double LogNormaliser { get; } =
        -Noise.Where(noise => !double.IsNaN(noise)).Sum(noise => Math.Log(noise) / 2 + Constants.LogSqrt2Pi);

    private static Fitted? Fit(HiddenModel model)
    {
        var density = new SeriesDensity(model);
        var meanSquare = model.Series.Where(y => !double.IsNaN(y)).Average(y => y * y);
        Vec rough = [.. model.Series.Select((y, t) => model.Law.RoughSignal(y, t, meanSquare))];
        var fit = Evaluate(model, density, Matching(rough, density.At(rough)));
        for (var (steps, share) = (0, 1.0); steps < MostSteps && double.IsFinite(fit.Bound); steps++)
        {
            var target = Matching(fit.Signal, fit.Mean);
            if (fit.Sites.DistanceTo(target, fit.Signal) < Tolerance)
                break;

            // A full step may overshoot where the signal is very uncertain.
            var next = Evaluate(model, density, fit.Sites.Towards(target, share));
            (fit, share) =
                next.Bound >= fit.Bound - 1e-12 * Math.Abs(fit.Bound)
                    ? (next, Math.Min(1, 1.2 * share))
                    : (fit, share / 2);
        }
        return double.IsFinite(fit.Bound) ? fit : null;
    }

    private static Fitted Evaluate(HiddenModel model, SeriesDensity density, GaussianSites sites)
    {
        model.Stop.ThrowIfCancelled();
        var filter = new KalmanFilter(model.Dynamics, sites.Noise);
        var smoother = new KalmanSmoother(filter);
        var smoothed = smoother.Score(filter.Innovations(sites.Values - model.Offsets), 0);
        var (noise, variances) = (
            Vec.Tabulate(sites.Noise.Count, t => sites.Noise[t] * smoothed.BySignal[t]),
            smoother.SignalVariances
        );
        var mean = density.MeanOver(sites.Values - noise, variances.Map(Math.Sqrt));
        return new(
            sites,
            smoothed,
            sites.Values - noise,
            mean,
            smoothed.Log + mean.Log - sites.LogDensity(noise, variances)
        );
    }

    /// <summary>The sites whose log densities have these slopes and curvatures at a signal.</summary>
    private static GaussianSites Matching(Vec signal, SeriesTerms terms)
    {
        var noise = Vec.Tabulate(signal.Count, t =>
            double.IsNaN(signal[t]) ? double.NaN : 1 / Math.Max(terms.Curvatures[t], LeastPrecision)
        );
        return new(Vec.Tabulate(signal.Count, t => signal[t] + noise[t] * terms.BySignal[t]), noise);
    }

    private double DistanceTo(GaussianSites other, Vec signal) =>
        Enumerable
            .Range(0, signal.Count)
            .Where(t => !double.IsNaN(Noise[t]))
            .Max(t =>
                Math.Abs(Noise[t] / other.Noise[t] - 1)
                + Math.Abs((Values[t] - signal[t]) / Noise[t] - (other.Values[t] - signal[t]) / other.Noise[t])
                    * Math.Sqrt(Math.Min(1, Noise[t]))
            );

    /// <summary>Part of the way to other sites, in their natural parameters.</summary>
    private GaussianSites Towards(GaussianSites other, double share)
    {
        var noise = Vec.Tabulate(Noise.Count, t => 1 / double.Lerp(1 / Noise[t], 1 / other.Noise[t], share));
        return new(
            Vec.Tabulate(Noise.Count, t =>
                noise[t] * double.Lerp(Values[t] / Noise[t], other.Values[t] / other.Noise[t], share)
            ),
            noise
        );
    }

    /// <param name="Sites">The sites.</param>
    /// <param name="Smoothed">Their Gaussian model's likelihood and gradient.</param>
    /// <param name="Signal">The signal's mean under it.</param>
    /// <param name="Mean">The means of the true law's terms under it.</param>
    /// <param name="Bound">The lower bound on the true log likelihood.</param>
    private sealed record Fitted(GaussianSites Sites, Smoothed Smoothed, Vec Signal, SeriesTerms Mean, double Bound);
}
