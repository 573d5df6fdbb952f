using MathNet.Numerics.Distributions;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Tests of whether a fit's residuals are independent standard normals, as they are under its model.</summary>
/// <param name="Count">The number of residuals.</param>
/// <param name="Mean">Their mean.</param>
/// <param name="MeanSquare">Their mean square.</param>
/// <param name="Largest">The largest absolute residual.</param>
/// <param name="Autocorrelations">Their correlation at lags 1, 2 and so on.</param>
/// <param name="LjungBox">
/// The p-value of the Ljung–Box test, whose degrees of freedom allow for the fitted parameters.
/// </param>
/// <param name="LjungBoxOfSquares">
/// The p-value of that test on the ranks of the squared residuals. It is small if their variance changes over time.
/// </param>
public sealed record ResidualChecks(
    int Count,
    double Mean,
    double MeanSquare,
    double Largest,
    Vec Autocorrelations,
    double LjungBox,
    double LjungBoxOfSquares
)
{
    // The false-alarm rate of each test.
    private const double FalseAlarm = 1e-3;

    // The longest lag of the autocorrelations, enough to show a yearly cycle in weekly data.
    private const int LongestLag = 60;

    // Residuals are clipped to this size for their correlations, so that two outliers are not mistaken for a season.
    private const double MostSize = 3.5;

    /// <param name="residuals">The residuals, with NaN where there is none.</param>
    /// <param name="period">The number of seasons in the model, or 0.</param>
    /// <param name="parameters">The fitted parameters that shape the autocorrelation. A common scale does not.</param>
    internal static ResidualChecks Of(Vec residuals, int period, int parameters)
    {
        double[] seen = [.. residuals.Where(double.IsFinite)];
        var cut = residuals.Map(residual => Math.Clamp(residual, -MostSize, MostSize));

        // The squares themselves are so skewed that their test would give many false alarms.
        var ranksOfSquares = residuals.Map(residual =>
            double.IsNaN(residual) ? residual : 2 * Normal.CDF(0, 1, Math.Abs(residual)) - 1
        );
        var lags = Math.Max(Math.Min(seen.Length / 5, Math.Max(10, 2 * period)), parameters + 1);
        var correlations = Correlations(cut, Math.Max(lags, Math.Min(seen.Length / 3, Math.Max(LongestLag, period))));
        return new(
            seen.Length,
            seen.Average(),
            seen.Average(residual => residual * residual),
            seen.Max(Math.Abs),
            correlations,
            PValue(correlations.Take(lags), seen.Length, lags - parameters),
            PValue(Correlations(ranksOfSquares, lags), seen.Length, lags)
        );
    }

    /// <summary>
    /// Residuals that could be predicted make the forecasts and the errors wrong, and count against the fit. A wrong
    /// shape or spread harms only the intervals, and is a note.
    /// </summary>
    internal RunVerdict Verdict(FitSettings settings)
    {
        static Reason[] If(bool holds, string message) => holds ? [new(ReasonKind.PoorFit, message)] : [];
        var season = Season(settings.Seasonal);
        var atSeason = season > 0 ? Autocorrelations[season - 1] : 0;
        var moreTrend = settings.Trend switch
        {
            TrendKind.None => settings.Intercept ? "--trend level or --trend slope" : "--intercept, or --trend level",
            TrendKind.Level => "--trend slope",
            _ => "a covariate for what drives the series",
        };
        var heavierTails = settings.Observation switch
        {
            ObservationKind.Poisson => "--observation negative-binomial",
            ObservationKind.Noisy when settings.Models.All(noise => noise == Noise.Gaussian) =>
                "Student-t noise in --models",
            _ => "a covariate for the unusual times",
        };
        return new()
        {
            Reasons =
            [
                .. If(
                    season > 0,
                    Invariant($"The residuals have a correlation of {atSeason:0.00} at lag {season}, ")
                        + Invariant($"so the model misses a season. Try --seasonal {season}.")
                ),
                .. If(
                    season == 0 && LjungBox < FalseAlarm,
                    Invariant(
                        $"The residuals are correlated (Ljung-Box p = {LjungBox:G2}), so the model misses some of "
                    ) + $"the series' dynamics. Try {moreTrend}."
                ),
                .. If(
                    Math.Abs(Mean) * Math.Sqrt(Count / Math.Max(MeanSquare, 1)) > Critical(1),
                    Invariant($"The residuals have a mean of {Mean:0.00}, so the predictions are too ")
                        + $"{(Mean > 0 ? "low" : "high")} on average. Try {moreTrend}."
                ),
            ],
            Notes =
            [
                .. If(
                    Largest > Critical(Count),
                    Invariant(
                        $"The largest residual has a size of {Largest:0.0}, which the model all but rules out, so its "
                    ) + $"intervals may mislead. Check that value, or try {heavierTails}."
                ),
                .. If(
                    1 - ChiSquared.CDF(Count, Count * MeanSquare) < FalseAlarm,
                    Invariant($"The residuals have a mean square of {MeanSquare:0.00} in place of 1, ")
                        + $"so the intervals are too narrow. Try {heavierTails}."
                ),
                .. If(
                    LjungBoxOfSquares < FalseAlarm,
                    Invariant(
                        $"Large residuals come together (Ljung-Box p = {LjungBoxOfSquares:G2} for their squares), "
                    )
                        + "so the intervals are too narrow at some times and too wide at others. "
                        + (
                            settings.Observation == ObservationKind.Noisy
                                ? "Try the logarithm of a growing series, or --observation volatility for returns."
                                : "Look for a break in the series, and fit the part after it."
                        )
                ),
            ],
        };
    }

    /// <summary>
    /// The two-sided critical value for this many normal test statistics, with the Bonferroni correction.
    /// </summary>
    private static double Critical(int tests) => -Normal.InvCDF(0, 1, FalseAlarm / (2 * tests));

    private static Vec Correlations(Vec values, int lags)
    {
        var mean = values.Where(double.IsFinite).Average();
        var centred = values.Map(value => double.IsFinite(value) ? value - mean : 0);
        double Covariance(int lag) =>
            System.Numerics.Tensors.TensorPrimitives.Dot(centred.Span[lag..], centred.Span[..^lag]);

        // Values that are equal but for rounding have no correlation.
        var variance = Covariance(0) > 1e-20 * values.Count ? Covariance(0) : 0;
        return Vec.Tabulate(lags, i => variance > 0 && i + 1 < values.Count ? Covariance(i + 1) / variance : 0);
    }

    private static double PValue(IEnumerable<double> correlations, int count, int degreesOfFreedom) =>
        MathNet.Numerics.SpecialFunctions.GammaUpperRegularized(
            degreesOfFreedom / 2.0,
            count * (count + 2.0) * correlations.Select((r, i) => r * r / Math.Max(1, count - i - 1)).Sum() / 2
        );

    /// <summary>
    /// The period of the highest significant peak in the correlations, or 0. A peak must follow a dip, since a
    /// correlation that only decays is no season.
    /// </summary>
    private int Season(int fitted)
    {
        var (all, least) = (Autocorrelations, Critical(Autocorrelations.Count) / Math.Sqrt(Count));
        int[] peaks =
        [
            .. Enumerable
                .Range(1, all.Count - 1)
                .Where(i => all[i] > least && all[i] - all.Take(i).Min() > least && i + 1 != fitted)
                .Where(i => all[i] >= all[i - 1] && all[i] >= all[Math.Min(i + 1, all.Count - 1)]),
        ];
        if (peaks.Length == 0)
            return 0;

        // Chance may put the highest peak at a multiple of the period, whose own multiples are then about as high.
        var highest = 1 + peaks.MaxBy(i => all[i]);
        double AtMultiples(int period) => all.Where((_, i) => (i + 1) % period == 0).Average();
        var asHigh = AtMultiples(highest) - 2.5 / Math.Sqrt(Count * (all.Count / highest));
        return Enumerable
            .Range(2, highest - 1)
            .FirstOrDefault(
                period => highest % period == 0 && period != fitted && AtMultiples(period) >= asHigh,
                highest
            );
    }
}
