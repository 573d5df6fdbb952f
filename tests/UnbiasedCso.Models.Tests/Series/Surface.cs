using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>Likelihoods whose shape a test chooses, to see what a search or a profile does on it.</summary>
internal static class Surface
{
    /// <summary>A model's likelihood, with its log replaced by a function of the parameters and the noise.</summary>
    public static SeriesLikelihood Of(FitSettings settings, Func<SeriesParameters, Noise, double> log)
    {
        var series = Vec.Tabulate(20, t => 1 + t * t % 7 / 2);
        Smoothed? Smooth(HiddenModel model, Effort effort)
        {
            var (dynamics, noise) = (model.Dynamics, model.Law.Noise);
            var at = new SeriesParameters(
                dynamics.Mu,
                dynamics.Variance,
                dynamics.SlopeVariance,
                dynamics.SeasonalVariance,
                model.Law.Scale
            );
            double Slope(SeriesParameters way) => (log(at + 1e-6 * way, noise) - log(at + -1e-6 * way, noise)) / 2e-6;
            return double.IsNaN(log(at, noise))
                ? null
                : new(log(at, noise))
                {
                    ByParameter = new(
                        Slope(new(1, 0, 0, 0, 0)),
                        Slope(new(0, 1, 0, 0, 0)),
                        0,
                        0,
                        Slope(new(0, 0, 0, 0, 1))
                    ),
                    BySignal = 0 * series,
                };
        }
        return SeriesLikelihood.Of(series, settings).Ok() with { Smoother = Smooth };
    }

    /// <summary>The maximum that a search finds on such a surface.</summary>
    public static Maximum Top(FitSettings settings, Func<SeriesParameters, double> log) =>
        MaximumSearch.Run(Of(settings, (at, _) => log(at)), new SerialExecutor()).Ok();

    /// <summary>The log of a normal bump of height 1.</summary>
    public static double Bump(double x, double centre, double width) => -Math.Pow((x - centre) / width, 2) / 2;
}
