using MathNet.Numerics.Distributions;
using UnbiasedCso.Core;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.IO;

/// <summary>The part of a fit's report that shows the data with the states, and checks the residuals.</summary>
internal static class StatesReport
{
    public static void Add(Page page, Vec series, SeriesInference found, ObservationKind kind)
    {
        double Shown(double signal) =>
            kind switch
            {
                ObservationKind.Poisson => Math.Exp(signal),
                ObservationKind.Volatility => Math.Exp(signal / 2),
                _ => signal,
            };
        var name = kind switch
        {
            ObservationKind.Poisson => "rate",
            ObservationKind.Volatility => "volatility",
            _ => "signal",
        };
        Line Band(string? label, double deviations) =>
            Line.Indexed(
                label,
                found.States.Select((state, t) => Shown(found.Offsets[t] + state.Mean + deviations * state.Deviation))
            ) with
            {
                Colour = 0,
                Dashed = deviations != 0,
            };
        var origin =
            found.Offsets.Distinct().Count() > 1
                ? series.Count - series.Reverse().TakeWhile(double.IsNaN).Count()
                : series.Count;
        Line Ahead(string? label, Func<SeriesForecast, double> value) =>
            Line.Indexed(label, found.Forecasts.Select(value), origin + 1) with
            {
                Colour = 2,
                Dashed = label is null,
            };
        var isSize = kind == ObservationKind.Volatility;
        Line[] forecasts =
            found.Forecasts.IsEmpty || isSize
                ? []
                : [Ahead("forecast", f => f.Mean), Ahead(null, f => f.Lower), Ahead(null, f => f.Upper)];
        var data = Line.Indexed(isSize ? "size of the value" : "data", isSize ? series.Map(Math.Abs) : series) with
        {
            Colour = 1,
        };
        page.Section("Data and states", $"The {name} given all the data, with its 95% band, at the estimate.")
            .Chart(new("row", "", [data, Band(name, 0), Band(null, 1.96), Band(null, -1.96), .. forecasts]));
        if (!found.Forecasts.IsEmpty)
            page.Section("Forecasts", "The intervals leave out the error of the parameters.")
                .Table(["Ahead", "Mean", "2.5%", "97.5%"], found.Forecasts.Select(FitReport.Cells));

        double[] residuals = [.. found.Residuals.Where(double.IsFinite)];
        page.Section(
                "Residuals",
                "The normal score of each value in its prediction from the values before it. Under the model "
                    + "they are independent standard normals, a little narrower for small counts."
            )
            .Chart(new("row", "residual", [Line.Indexed(null, found.Residuals)]) { Height = 220 })
            .Table(
                ["Check", "Value"],
                [
                    ["Mean, about 0", Invariant($"{residuals.Average():0.00}")],
                    ["Mean square, about 1", Invariant($"{residuals.Average(r => r * r):0.00}")],
                    ["Largest size", Invariant($"{residuals.Max(Math.Abs):0.0}")],
                    ["Ljung-Box p-value, small if they are correlated", Invariant($"{LjungBox(residuals):0.000}")],
                    ["The same for their squares", Invariant($"{LjungBox([.. residuals.Select(r => r * r)]):0.000}")],
                ]
            );
    }

    private static double LjungBox(double[] values)
    {
        var mean = values.Average();
        var count = values.Length;
        var lags = Math.Clamp(count / 5, 1, 10);
        double Covariance(int lag) => values.Skip(lag).Select((value, t) => (value - mean) * (values[t] - mean)).Sum();
        var statistic =
            count
            * (count + 2.0)
            * Enumerable.Range(1, lags).Sum(lag => Math.Pow(Covariance(lag) / Covariance(0), 2) / (count - lag));
        return double.IsFinite(statistic) ? 1 - ChiSquared.CDF(lags, statistic) : double.NaN;
    }
}
