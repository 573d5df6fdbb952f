using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.IO;

/// <summary>
/// Writes a state-space fit's fit.csv, states.csv, components.csv, trace.csv and report.html, and forecast.csv if it
/// has forecasts.
/// </summary>
public static class FitReport
{
    /// <summary>The names of σ, μ and Σ in files and tables.</summary>
    public static IReadOnlyList<string> Parameters { get; } = ["sigma", "mu", "variance"];

    /// <summary>How a fit was made, in a line.</summary>
    public static string Method(StateSpaceFit fit, FitSettings settings) =>
        fit.Method switch
        {
            FitMethod.UnbiasedScores => Invariant($"{fit.Traces[0].Length} steps of the solver on unbiased scores"),
            _ when fit.Cost > 0 => Invariant($"{settings.Runs} runs of {fit.Traces[0].Length} iterations with the ")
                + $"{settings.Estimator?.Name ?? "coupled"} estimator",
            FitMethod.Grid => "Maximum of the exact likelihood, by a grid filter",
            _ => "Maximum of the exact likelihood, by the Kalman filter",
        }
        + fit.Inference switch
        {
            null => "",
            { LogLikelihoodError: >= 0.0005 and var error } found => Invariant(
                $"; log likelihood {found.LogLikelihood:0.00} ± {error:0.00#}, AIC {found.Aic:0.0}"
            ),
            var found => Invariant($"; log likelihood {found.LogLikelihood:0.000}, AIC {found.Aic:0.0}"),
        };

    /// <summary>The estimates as a table, with 95% intervals. Only a stochastic fit has a Monte Carlo error.</summary>
    public static (string[] Header, string[][] Rows) Estimates(StateSpaceFit fit)
    {
        string[] Shown(string[] cells) => fit.Cost > 0 ? cells : [.. cells[..3], .. cells[4..]];
        static string Limit(double limit) =>
            double.IsNaN(limit) ? "none"
            : double.IsInfinity(limit) ? "infinite"
            : Invariant($"{limit:G5}");
        string[] Row(NamedEstimate p) =>
            [
                p.Name,
                Invariant($"{p.Value:G5}"),
                double.IsNaN(p.Error) ? "none" : Invariant($"{p.Error:G3}"),
                double.IsFinite(p.Noise) ? Invariant($"{p.Noise:G2}") : "unknown",
                Limit(p.Lower),
                Limit(p.Upper),
            ];
        return (
            Shown(["Parameter", "Estimate", "Standard error", "Monte Carlo error", "2.5%", "97.5%"]),
            [.. Named(fit).Select(Row).Select(Shown)]
        );
    }

    /// <summary>A forecast's horizon, mean and interval as a row of a table.</summary>
    public static string[] Cells(SeriesForecast forecast) =>
        [
            Invariant($"{forecast.Horizon}"),
            Invariant($"{forecast.Mean:G4}"),
            Invariant($"{forecast.Lower:G4}"),
            Invariant($"{forecast.Upper:G4}"),
        ];

    /// <summary>
    /// The forecasts as a table, with their times. For returns it is the volatility that is forecast.
    /// </summary>
    public static (string[] Header, string[][] Rows) Forecasts(SeriesInference found, SeriesCalendar calendar)
    {
        var times = ForecastTimes(found, calendar);
        string[] Row(SeriesForecast forecast, int i) =>
            forecast.Volatility is var (lower, upper)
                ? [times[i], .. Cells(new(forecast.Horizon, forecast.Deviation, lower, upper))]
                :
                [
                    times[i],
                    .. Cells(forecast),
                    double.IsFinite(forecast.Deviation) ? Invariant($"{forecast.Deviation:G4}") : "infinite",
                ];
        return (
            found.Forecasts is [{ Volatility: not null }, ..]
                ? ["Time", "Ahead", "Volatility", "2.5%", "97.5%"]
                : ["Time", "Ahead", "Mean", "2.5%", "97.5%", "Deviation"],
            [.. found.Forecasts.Select(Row)]
        );
    }

    /// <summary>The time of each forecast. It is empty if the series' times are uneven.</summary>
    public static IReadOnlyList<string> ForecastTimes(SeriesInference found, SeriesCalendar calendar) =>
        found.Forecasts.IsEmpty
            ? []
            : [.. calendar.Times(found.ForecastOrigin + found.Forecasts.Length).Skip(found.ForecastOrigin)];

    /// <summary>
    /// The noise models as a table, with what the table means. It has no rows unless there are several.
    /// </summary>
    public static (string[] Header, string[][] Rows, string Note) NoiseModels(StateSpaceFit fit, FitSettings settings)
    {
        var own = fit.Inference?.ModelMaxima ?? [];
        string[] header = ["Noise", "Probability", "Own maximum", "Own sigma"];
        string[] Row(double probability, int m) =>
            [
                settings.Models[m] == Noise.Gaussian ? "gaussian" : $"t({settings.Models[m]})",
                Invariant($"{probability:0.000}"),
                .. own.Skip(m)
                    .Take(1)
                    .SelectMany(top =>
                        (string[])
                            [
                                top.LogLikelihood.ToString(
                                    fit.Cost > 0 && fit.Method == FitMethod.UnbiasedScores ? "0.0" : "0.00",
                                    CultureInfo.InvariantCulture
                                ),
                                Invariant($"{top.Sigma:G3}"),
                            ]
                    ),
            ];
        return (
            own.IsEmpty ? header[..2] : header,
            fit.ModelProbabilities.Count > 1 ? [.. fit.ModelProbabilities.Select(Row)] : [],
            "The noise models share one sigma, as in the paper, so a model whose own best sigma differs has a low "
                + "probability even if it fits well. To compare them, read each model's own maximum log likelihood."
        );
    }

    /// <summary>Writes the files, with the rows' numbers for their times.</summary>
    public static void Write(OutputFolder folder, SeriesFit result, FitSettings settings, Provenance provenance) =>
        WriteDated(folder, result, settings, provenance, SeriesCalendar.Rows);

    /// <summary>Writes the files, with these names for the times of the states.</summary>
    public static void Write(
        OutputFolder folder,
        SeriesFit result,
        FitSettings settings,
        Provenance provenance,
        IReadOnlyList<string> times
    ) => WriteDated(folder, result, settings, provenance, SeriesCalendar.Named(times));

    /// <summary>Writes the files, with the times of a calendar in the tables and on the charts.</summary>
    public static void WriteDated(
        OutputFolder folder,
        SeriesFit result,
        FitSettings settings,
        Provenance provenance,
        SeriesCalendar calendar
    )
    {
        var fit = result.Fit;
        folder.WriteCsv(
            "fit.csv",
            ["parameter", "estimate", "monte_carlo_error", "standard_error"],
            Named(fit).Select(p => new object[] { p.Name, p.Value, p.Noise, p.Error })
        );
        if (fit.Inference is { } inferred)
            StateFiles.Write(folder, inferred, settings, calendar);
        folder.WriteCsv(
            "trace.csv",
            ["run", "iteration", .. Parameters],
            fit.Traces.SelectMany(
                (trace, run) => trace.Select((at, i) => new object[] { run + 1, i + 1, at.Sigma, at.Mu, at.Variance })
            )
        );

        var (header, rows) = Estimates(fit);
        var notes = result.Verdict.Notes.ToLookup(note => note.Kind == ReasonKind.PoorFit, note => note.Message);
        var page = new Page("State-space fit", provenance.Data)
            .Warnings([.. result.Warnings, .. notes[true]], provenance.Warnings)
            .Section("Estimates", $"{Describe(settings)} {Method(fit, settings)}.")
            .Table(header, rows)
            .Lines(notes[false]);
        if (fit.Inference is { } found && result.Series.Count > 0)
            new StatesReport(result.Series, found, settings, calendar).AddTo(page);
        if (NoiseModels(fit, settings) is { Rows.Length: > 0 } models)
            page.Section(
                    "Noise models",
                    $"Posterior probabilities at the estimate, from equal prior ones. {models.Note}"
                )
                .Table(models.Header, models.Rows);
        List<(string, object?)> shown =
        [
            (
                "Start",
                settings.Trend != TrendKind.None ? "diffuse"
                : settings.Stationary ? "stationary"
                : "from 0"
            ),
        ];
        if (settings.Observation == ObservationKind.Noisy)
        {
            shown.Add(("Noise models", string.Join(", ", settings.Models)));
            shown.Add(("Objective", settings.Objective == AveragingObjective.Marginal ? "marginal" : "prior-average"));
        }
        if (fit.Cost > 0)
            AddRuns(page, fit);
        if (fit.Cost > 0 && fit.Method != FitMethod.UnbiasedScores)
            shown.AddRange(("Estimates per iteration", settings.Replicates), ("Particles", settings.Particles));
        provenance.Publish(folder, page, shown);
    }

    /// <summary>σ, μ and Σ come first, in that order, as far as the model has them.</summary>
    private static IEnumerable<NamedEstimate> Named(StateSpaceFit fit) =>
        fit.Inference is { } found
            ? found
                .Names.Select(
                    (name, i) =>
                        new NamedEstimate(
                            name,
                            found.Estimate[i],
                            found.MonteCarloError[i],
                            found.StandardError[i],
                            found.Lower[i],
                            found.Upper[i]
                        )
                )
                .OrderBy(parameter => parameter.Name != Parameters[0])
            : Parameters.Select((name, i) => new NamedEstimate(name, fit.Estimate.AsVector[i], fit.MonteCarloError[i]));

    private static string Describe(FitSettings settings) =>
        settings.Trend switch
        {
            TrendKind.Level => "The state is a level that follows a random walk. ",
            TrendKind.Slope => "The state is a level with a slope, and each follows a random walk. ",
            _ => "The state follows X(n) = mu · X(n−1) plus normal noise with the given variance. ",
        }
        + (
            settings.Seasonal > 0
                ? Invariant($"It has {settings.Seasonal} seasonal effects added, which may drift. ")
                : ""
        )
        + "The signal is the state plus any intercept, covariates and offset. "
        + settings.Observation switch
        {
            ObservationKind.Poisson => "A value is a Poisson count whose log rate is the signal.",
            ObservationKind.NegativeBinomial =>
                "A value is a count whose log mean is the signal, and whose variance is mean + overdispersion · mean².",
            ObservationKind.Binomial => "A value counts the successes in its trials, whose log odds are the signal.",
            ObservationKind.Volatility => "A value is normal with mean 0, and its log variance is the signal.",
            _ => "A value is the signal plus sigma times Student-t or Gaussian noise.",
        };

    private static void AddRuns(Page page, StateSpaceFit fit)
    {
        if (fit.Objectives.Length > 0)
        {
            page.Section("Objective", "The exact objective at the runs' mean iterate.")
                .Chart(
                    new(
                        "iteration",
                        "log likelihood",
                        [new(null, fit.Objectives.Select(point => ((double)point.Iteration, point.Value)))]
                    )
                    {
                        Height = 220,
                    }
                );
        }
        page.Section(
            "Runs",
            fit.Method == FitMethod.UnbiasedScores
                ? "The solver's iterates, from the maximum of an approximation. The estimate averages its last epochs."
                : "Independent runs of stochastic approximation. The estimate averages the last two thirds of each."
        );
        foreach (
            var (i, name) in Parameters
                .Index()
                .Where(one => fit.Traces[0].Select(at => at.AsVector[one.Index]).Distinct().Count() > 1)
        )
            page.Chart(
                new(
                    "iteration",
                    name,
                    [.. fit.Traces.Take(8).Select(trace => Line.Indexed(null, trace.Select(at => at.AsVector[i])))]
                )
                {
                    Height = 210,
                }
            );
    }

    private sealed record NamedEstimate(
        string Name,
        double Value,
        double Noise,
        double Error = double.NaN,
        double Lower = double.NaN,
        double Upper = double.NaN
    );
}
