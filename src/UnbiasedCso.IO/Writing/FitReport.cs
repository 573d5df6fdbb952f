using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.IO;

/// <summary>
/// Writes a state-space fit's fit.csv, states.csv, trace.csv and report.html, and forecast.csv if it has forecasts.
/// </summary>
public static class FitReport
{
    /// <summary>The names of σ, μ and Σ in files and tables.</summary>
    public static IReadOnlyList<string> Parameters { get; } = ["sigma", "mu", "variance"];

    /// <summary>How a fit was made, in a line.</summary>
    public static string Method(StateSpaceFit fit, FitSettings settings) =>
        (
            fit.Cost > 0
                ? Invariant($"{settings.Runs} runs of {fit.Traces[0].Length} iterations with the ")
                    + $"{settings.Estimator?.Name ?? "coupled"} estimator"
                : "Maximum of the exact likelihood"
        ) + (fit.Inference is { } found ? Invariant($"; log likelihood {found.LogLikelihood:0.000}") : "");

    /// <summary>The estimates as a table. Only stochastic runs have a Monte Carlo error.</summary>
    public static (string[] Header, string[][] Rows) Estimates(StateSpaceFit fit)
    {
        var width = fit.Cost > 0 ? 4 : 3;
        string[] header = ["Parameter", "Estimate", "Standard error", "Monte Carlo error"];
        string[] Row((string Name, double Value, double Error, double Noise) p) =>
            [
                p.Name,
                Invariant($"{p.Value:G5}"),
                double.IsNaN(p.Error) ? "none" : Invariant($"{p.Error:G3}"),
                Invariant($"{p.Noise:G2}"),
            ];
        return (header[..width], [.. Named(fit).Select(parameter => Row(parameter)[..width])]);
    }

    /// <summary>A forecast as a row of a table.</summary>
    public static string[] Cells(SeriesForecast forecast) =>
        [
            Invariant($"{forecast.Horizon}"),
            Invariant($"{forecast.Mean:G4}"),
            Invariant($"{forecast.Lower:G4}"),
            Invariant($"{forecast.Upper:G4}"),
        ];

    /// <summary>Writes the files, with the rows' numbers for their times.</summary>
    public static void Write(OutputFolder folder, SeriesFit result, FitSettings settings, Provenance provenance) =>
        Write(folder, result, settings, provenance, []);

    /// <summary>Writes the files, with these times for the states.</summary>
    public static void Write(
        OutputFolder folder,
        SeriesFit result,
        FitSettings settings,
        Provenance provenance,
        IReadOnlyList<string> times
    )
    {
        var fit = result.Fit;
        folder.WriteCsv(
            "fit.csv",
            ["parameter", "estimate", "monte_carlo_error", "standard_error"],
            Named(fit).Select(p => new object[] { p.Name, p.Value, p.Noise, p.Error })
        );
        if (fit.Inference is { } inferred)
            folder.WriteCsv(
                "states.csv",
                ["time", "mean", "sd"],
                inferred.States.Select(
                    (state, t) => new object[] { t < times.Count ? times[t] : t + 1, state.Mean, state.Deviation }
                )
            );
        if (fit.Inference is { Forecasts: { IsEmpty: false } forecasts })
            folder.WriteCsv(
                "forecast.csv",
                ["horizon", "mean", "lower", "upper"],
                forecasts.Select(f => new object[] { f.Horizon, f.Mean, f.Lower, f.Upper })
            );
        folder.WriteCsv(
            "trace.csv",
            ["run", "iteration", .. Parameters],
            fit.Traces.SelectMany(
                (trace, run) => trace.Select((at, i) => new object[] { run + 1, i + 1, at.Sigma, at.Mu, at.Variance })
            )
        );

        var (header, rows) = Estimates(fit);
        var page = new Page("State-space fit", provenance.Data)
            .Warnings(result.Warnings, provenance.Warnings)
            .Section("Estimates", $"{Describe(settings)} {Method(fit, settings)}.")
            .Table(header, rows);
        if (fit.Inference is { } found && result.Series.Count > 0)
            StatesReport.Add(page, result.Series, found, settings.Observation);
        if (fit.ModelProbabilities.Count > 1)
        {
            page.Section("Noise models", "Posterior probabilities at the estimate, from equal prior ones.")
                .Bars(
                    "Noise",
                    "Probability",
                    settings
                        .Models.Select(noise => noise == Noise.Gaussian ? "Gaussian" : $"Student-t, {noise} d.f.")
                        .Zip(fit.ModelProbabilities)
                );
        }
        List<(string, object?)> shown = [("Start", settings.Stationary ? "stationary" : "from 0")];
        if (settings.Observation == ObservationKind.Noisy)
        {
            shown.Add(("Noise models", string.Join(", ", settings.Models)));
            shown.Add(("Objective", settings.Objective == AveragingObjective.Marginal ? "marginal" : "prior-average"));
        }
        if (fit.Cost > 0)
        {
            AddRuns(page, fit);
            shown.AddRange(("Estimates per iteration", settings.Replicates), ("Particles", settings.Particles));
        }
        provenance.Publish(folder, page, shown);
    }

    /// <summary>σ, μ and Σ come first, in that order.</summary>
    private static IEnumerable<(string Name, double Value, double Error, double Noise)> Named(StateSpaceFit fit)
    {
        var found = fit.Inference;
        double ErrorOf(string name) =>
            found?.Names.IndexOf(name) is >= 0 and var index ? found.StandardError[index] : double.NaN;
        var plain = Parameters.Select(
            (name, i) => (name, Value: fit.Estimate.AsVector[i], ErrorOf(name), fit.MonteCarloError[i])
        );
        var others = found?.Names.Select((name, i) => (name, found.Estimate[i], found.StandardError[i], 0.0)) ?? [];
        return plain
            .Where(parameter => !double.IsNaN(parameter.Value))
            .Concat(others.ExceptBy(Parameters, other => other.name));
    }

    private static string Describe(FitSettings settings) =>
        "The state follows X(n) = mu · X(n−1) plus normal noise with the given variance. The signal is the state "
        + "plus any intercept and covariates. "
        + settings.Observation switch
        {
            ObservationKind.Poisson => "A value is a Poisson count whose log rate is the signal.",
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
            "Independent runs of stochastic approximation. The estimate averages the last two thirds of each."
        );
        foreach (var (i, name) in Parameters.Index())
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
}
