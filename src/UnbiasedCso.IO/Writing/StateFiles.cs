using System.Collections.Immutable;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.IO;

/// <summary>Writes a fit's files that have a row for each time: states.csv, components.csv and forecast.csv.</summary>
internal static class StateFiles
{
    public static void Write(OutputFolder folder, SeriesInference found, FitSettings settings, SeriesCalendar calendar)
    {
        var times = calendar.Times(found.States.Length);
        folder.WriteCsv(
            "states.csv",
            ["time", "mean", "sd"],
            found.States.Select((state, t) => new object[] { times[t], state.Mean, state.Deviation })
        );
        var parts = Components(found, settings);
        folder.WriteCsv(
            "components.csv",
            ["time", "signal", .. parts.Select(part => part.Name), "residual"],
            found.States.Select(
                object[] (state, t) =>
                    [
                        times[t],
                        found.Offsets[t] + state.Mean,
                        .. parts.Select(part => (object)part.Path[t].Mean),
                        found.Residuals[t],
                    ]
            )
        );
        if (found.Forecasts.IsEmpty)
            return;
        static object[] Volatility(SeriesForecast forecast) =>
            forecast.Volatility is var (lower, upper) ? [forecast.Deviation, lower, upper] : [];
        string[] volatility =
            settings.Observation == ObservationKind.Volatility
                ? ["volatility", "volatility_lower", "volatility_upper"]
                : [];
        folder.WriteCsv(
            "forecast.csv",
            ["horizon", "mean", "lower", "upper", "sd", "time", .. volatility],
            found.Forecasts.Zip(FitReport.ForecastTimes(found, calendar), object[] (f, time) =>
                [f.Horizon, f.Mean, f.Lower, f.Upper, f.Deviation, time, .. Volatility(f)]
            )
        );
    }

    /// <summary>The components that the model has. An autoregression does not count as one.</summary>
    public static (string Name, ImmutableArray<Belief> Path)[] Components(SeriesInference found, FitSettings settings)
    {
        (string Name, ImmutableArray<Belief> Path)[] all =
        [
            ("level", settings.Trend == TrendKind.None ? [] : found.Components.Level),
            ("slope", found.Components.Slope),
            ("seasonal", found.Components.Seasonal),
        ];
        return [.. all.Where(part => !part.Path.IsEmpty)];
    }
}
