using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Cli;

/// <summary>What ssm fit prints: its tables, or its JSON.</summary>
internal sealed record FitOutput(SeriesFit Result, FitSettings Settings, SeriesCalendar Calendar)
{
    /// <summary>
    /// Every failed check of the residuals is a warning, even one that does not count against the fit.
    /// </summary>
    public IEnumerable<string> Warnings => [.. Result.Warnings, .. NotesWhere(isPoorFit: true)];

    public IEnumerable<string> Notes => NotesWhere(isPoorFit: false);

    private StateSpaceFit Fit => Result.Fit;

    public Fields Json()
    {
        var (found, noise) = (Fit.Inference, FitReport.NoiseModels(Fit, Settings));
        Fields Named(IEnumerable<double>? values) =>
            [.. (found?.Names ?? []).Zip(values ?? [], (name, value) => (name, (object?)value))];
        return
        [
            ("sigma", Fit.Estimate.Sigma),
            ("mu", Fit.Estimate.Mu),
            ("variance", Fit.Estimate.Variance),
            ("monte_carlo_error", Fit.MonteCarloError),
            (
                "model_probabilities",
                Settings.Models.Zip(Fit.ModelProbabilities, (law, p) => (law.ToString(), (object?)p))
            ),
            ("model_maxima", (found?.ModelMaxima ?? []).Select(Json)),
            ("boundary", BoundaryName),
            ("method", MethodName),
            ("iterations", Fit.Traces[0].Length),
            ("runs", Settings.Runs),
            ("estimate", Named(found?.Estimate)),
            ("standard_error", Named(found?.StandardError)),
            ("lower", Named(found?.Lower)),
            ("upper", Named(found?.Upper)),
            ("monte_carlo_errors", Named(found?.MonteCarloError)),
            ("log_likelihood", found?.LogLikelihood),
            ("log_likelihood_error", found?.LogLikelihoodError),
            ("aic", found?.Aic),
            ("converged", Result.Converged),
            ("residual_checks", found?.Checks is { } checks ? Json(checks) : null),
            ("forecast", found is null ? [] : found.Forecasts.Zip(FitReport.ForecastTimes(found, Calendar), Json)),
            ("notes", noise.Rows.Length > 0 ? Notes.Append(noise.Note) : Notes),
        ];
    }

    public void Show(Terminal terminal, string data)
    {
        terminal.Line(data);
        terminal.Line(FitReport.Method(Fit, Settings));
        terminal.Line();
        var (header, rows) = FitReport.Estimates(Fit);
        terminal.Table(header, rows);
        if (
            Fit.Inference is { Forecasts.IsEmpty: false } found
            && FitReport.Forecasts(found, Calendar) is var forecasts
        )
        {
            terminal.Line();
            terminal.Table(forecasts.Header, forecasts.Rows);
        }
        if (FitReport.NoiseModels(Fit, Settings) is not { Rows.Length: > 0 } noise)
            return;
        terminal.Line();
        terminal.Table(noise.Header, noise.Rows);
        terminal.Line(noise.Note);
    }

    private string MethodName =>
        Fit.Method switch
        {
            FitMethod.Kalman => "kalman",
            FitMethod.Grid => "grid",
            FitMethod.UnbiasedScores => "unbiased-scores",
            _ => "stochastic-approximation",
        };

    private string? BoundaryName =>
        Fit.Boundary switch
        {
            Boundary.SigmaZero => "sigma",
            Boundary.UnitRoot => "mu",
            Boundary.VarianceZero => "variance",
            _ => null,
        };

    private static (string, object?) Json(ModelMaximum own) =>
        (own.Noise.ToString(), JsonValues.Object(("log_likelihood", own.LogLikelihood), ("sigma", own.Sigma)));

    private static Fields Json(ResidualChecks checks) =>
        [
            ("mean", checks.Mean),
            ("mean_square", checks.MeanSquare),
            ("largest", checks.Largest),
            ("ljung_box", checks.LjungBox),
            ("ljung_box_of_squares", checks.LjungBoxOfSquares),
        ];

    private static Fields Json(SeriesForecast forecast, string time) =>
        [
            ("horizon", forecast.Horizon),
            ("time", time.Length > 0 ? time : null),
            ("mean", forecast.Mean),
            ("sd", forecast.Deviation),
            ("lower", forecast.Lower),
            ("upper", forecast.Upper),
            .. forecast.Volatility is var (lower, upper)
                ? JsonValues.Object(
                    ("volatility", forecast.Deviation),
                    ("volatility_lower", lower),
                    ("volatility_upper", upper)
                )
                : [],
        ];

    private IEnumerable<string> NotesWhere(bool isPoorFit) =>
        Result.Verdict.Notes.Where(note => note.Kind == ReasonKind.PoorFit == isPoorFit).Select(note => note.Message);
}
