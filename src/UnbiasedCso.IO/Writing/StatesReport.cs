using System.Collections.Immutable;
using UnbiasedCso.Core;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.IO;

/// <summary>
/// The part of a fit's report that shows the data with the states and their components, and the residuals.
/// </summary>
internal sealed class StatesReport(Vec series, SeriesInference found, FitSettings settings, SeriesCalendar calendar)
{
    private const double Z95 = 1.96;

    private readonly double[] positions = calendar.Places(series.Count + found.Forecasts.Length);

    private ObservationKind Kind => settings.Observation;

    public void AddTo(Page page)
    {
        var name = Kind switch
        {
            ObservationKind.Noisy => "signal",
            ObservationKind.Volatility => "volatility",
            ObservationKind.Binomial => "expected count",
            _ => "rate",
        };
        var isSize = Kind == ObservationKind.Volatility;
        var data = Dated(isSize ? "size of the value" : "data", isSize ? series.Map(Math.Abs) : series) with
        {
            Colour = 1,
        };
        page.Section("Data and states", $"The {name} given all the data, with its 95% band, at the estimate.")
            .Chart(
                OverTime(
                    "",
                    [data, .. Band(name, found.States, (t, state) => Shown(t, found.Offsets[t] + state)), .. Ahead()]
                )
            );
        if (!found.Forecasts.IsEmpty && FitReport.Forecasts(found, calendar) is var (header, rows))
            page.Section("Forecasts", "The intervals leave out the error of the parameters.").Table(header, rows);

        var components = StateFiles.Components(found, settings);
        if (components.Length > 0)
            page.Section(
                "Components",
                "Each part of the signal given all the data, with its 95% band."
                    + (Kind == ObservationKind.Noisy ? "" : " They are on a log scale.")
            );
        foreach (var (part, path) in components)
            page.Chart(OverTime(part, Band(null, path, (_, value) => value)) with { Height = 220 });
        AddResiduals(page);
    }

    private void AddResiduals(Page page)
    {
        page.Section(
                "Residuals",
                "The normal score of each value in its prediction from the values before it. Under the model "
                    + "they are independent standard normals."
                    + (
                        Kind is ObservationKind.Noisy or ObservationKind.Volatility
                            ? ""
                            : " A count's rank is drawn at random from the range that its own chance covers."
                    )
            )
            .Chart(OverTime("residual", [Dated(null, found.Residuals)]) with { Height = 220 });
        if (found.Checks is not { } checks)
            return;
        var (lags, bound) = (checks.Autocorrelations.Count, Z95 / Math.Sqrt(checks.Count));
        Line Level(string? label, double height) =>
            new(label, [(0.5, height), (lags + 0.5, height)]) { Colour = 8, Dashed = true };
        var stems = checks.Autocorrelations.SelectMany(
            (r, i) => ((double, double)[])[(i + 1, 0), (i + 1, r), (i + 1, 0)]
        );
        page.Chart(
                new(
                    "lag",
                    "autocorrelation",
                    [new(null, stems), Level("95% of lags lie within this under the model", bound), Level(null, -bound)]
                )
                {
                    Height = 240,
                }
            )
            .Table(
                ["Check", "Value"],
                [
                    ["Mean, about 0", Invariant($"{checks.Mean:0.00}")],
                    ["Mean square, about 1", Invariant($"{checks.MeanSquare:0.00}")],
                    ["Largest size", Invariant($"{checks.Largest:0.0}")],
                    ["Ljung-Box p-value, small if they are correlated", Invariant($"{checks.LjungBox:0.000}")],
                    ["The same for their squares", Invariant($"{checks.LjungBoxOfSquares:0.000}")],
                ]
            );
    }

    private double Shown(int time, double signal) =>
        Kind switch
        {
            ObservationKind.Noisy => signal,
            ObservationKind.Volatility => Math.Exp(signal / 2),
            ObservationKind.Binomial => settings.Trials.GetValueOrDefault()[time] / (1 + Math.Exp(-signal)),
            _ => Math.Exp(signal),
        };

    private Line Dated(string? label, IEnumerable<double> values, int firstRow = 0) =>
        new(label, positions.Skip(firstRow).Zip(values));

    private Line[] Band(string? label, ImmutableArray<Belief> path, Func<int, double, double> shown)
    {
        Line At(string? own, double deviations) =>
            Dated(own, path.Select((belief, t) => shown(t, belief.Mean + deviations * belief.Deviation))) with
            {
                Colour = 0,
                Dashed = deviations != 0,
            };
        return [At(label, 0), At(null, Z95), At(null, -Z95)];
    }

    private Line[] Ahead()
    {
        var shown = found.Forecasts.Select(f =>
            f.Volatility is var (lower, upper) ? new(f.Horizon, f.Deviation, lower, upper) : f
        );
        Line Of(string? label, Func<SeriesForecast, double> value) =>
            Dated(label, shown.Select(value), found.ForecastOrigin) with
            {
                Colour = 2,
                Dashed = label is null,
            };
        return found.Forecasts.IsEmpty
            ? []
            : [Of("forecast", f => f.Mean), Of(null, f => f.Lower), Of(null, f => f.Upper)];
    }

    private Chart OverTime(string title, IReadOnlyList<Line> lines) =>
        new(calendar.HasDates ? "" : "time", title, lines) { X = calendar.HasDates ? Scale.Dates : Scale.Linear };
}
