using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Cli;

internal sealed class FitCommand : ToolCommand
{
    private readonly SeriesFlags series = new();
    private readonly Option<Noise[]> models = Flag.List(
        "--models",
        "The noise models: degrees of freedom up to 1e9, or gaussian. [default: all six]",
        "1,2,3,4,5,gaussian",
        (result, word) =>
            word.Equals("gaussian", StringComparison.OrdinalIgnoreCase)
                ? Noise.Gaussian
                : new(Flag.ParseNumber(result, "--models", word))
    );
    private readonly Option<AveragingObjective?> objective = Flag.Choice<AveragingObjective?>(
        "--objective",
        "How the models are averaged. [default: marginal]",
        ("marginal", AveragingObjective.Marginal),
        ("prior-average", AveragingObjective.PriorAverage)
    );
    private readonly Option<FitSettings?> preset = Flag.Choice<FitSettings?>(
        "--preset",
        "Start from the paper's exact settings instead of the defaults.",
        ("paper", FitSettings.Paper)
    );
    private readonly Option<int?> runs = Flag.Optional<int>(
        "--runs",
        "The independent runs behind the Monte Carlo error, from 2 to 100000. [default: 4]"
    );
    private readonly Option<int?> iterations = Flag.Optional<int>(
        "--iterations",
        "Fit by this many iterations of stochastic approximation, at least 4. [default: an exact fit]"
    );

    private readonly Option<ObservationKind> observation = Flag.Choice(
        "--observation",
        "How the series depends on the state. [default: noisy]",
        ("noisy", ObservationKind.Noisy),
        ("poisson", ObservationKind.Poisson),
        ("volatility", ObservationKind.Volatility)
    );
    private readonly Option<bool> intercept = new("--intercept") { Description = "Add an intercept to the state." };
    private readonly Option<string[]> covariates = Flag.List(
        "--covariates",
        "Columns that add to the state, each with a coefficient.",
        "A,B,…",
        (_, name) => name
    );
    private readonly Option<bool> stationary = new("--stationary")
    {
        Description = "Start the state from its stationary law, not from 0.",
    };
    private readonly Option<int> forecast = Flag.Number(
        "--forecast",
        "The future values to forecast, at most 1000.",
        0
    );

    protected override string Name => "fit";

    protected override string Description => "Fit a hidden autoregression to a noisy series, to counts or to returns.";

    protected override IEnumerable<Symbol> Symbols =>
        [
            observation,
            intercept,
            covariates,
            stationary,
            forecast,
            models,
            objective,
            preset,
            runs,
            iterations,
            .. series.Symbols,
        ];

    protected override bool Execute(Invocation call)
    {
        var start = call.Get(preset) ?? new();
        var estimator = series.Estimator(call);
        var settings = start with
        {
            Models = call.Get(models) is { Length: > 0 } chosen ? [.. chosen] : start.Models,
            Objective = call.Get(objective) ?? start.Objective,
            Estimator = estimator.Kind switch
            {
                EstimatorKind.Best => start.Estimator,
                EstimatorKind.Coupled => null,
                _ => estimator.Build(),
            },
            Observation = call.Get(observation),
            Intercept = call.Get(intercept),
            Stationary = call.Get(stationary),
            Forecast = call.Get(forecast),
            Particles = call.Get(series.Particles),
            Runs = call.Get(runs) ?? start.Runs,
            Iterations = call.Get(iterations) ?? start.Iterations,
        };

        // One multilevel estimate is far noisier than one coupled estimate, and far cheaper.
        if (call.Get(preset) is null && settings.Estimator is Core.Estimators.Multilevel)
            settings = settings with { Replicates = 4 };
        var isNoisy = settings.Observation == ObservationKind.Noisy;
        Refusals.Require(isNoisy || call.Get(models) is null or [], "--models is for --observation noisy alone.");
        var names = call.Get(covariates) ?? [];
        var remedy =
            settings.Observation == ObservationKind.Volatility ? "--center"
            : isNoisy && !settings.Intercept ? "--intercept, or --center"
            : null;
        var (values, data, table) = series.Read(call, remedy, names);
        if (!isNoisy && !settings.Intercept)
            call.Warn(["Without --intercept the model's typical count or variance is 1."]);
        settings = settings with
        {
            Covariates = [.. names.Zip(table.Covariates, (name, column) => new Covariate(name, [.. column]))],
        };
        var folder = OpenOutput(call);
        var provenance = new Provenance(data, call.Seed, [.. call.Warnings]);

        var result = call.Compute(run => StateSpace.Fit(values, settings, run));
        call.Warn(result.Warnings);
        call.Print(
            () => [.. Json(result.Fit, settings), .. Json(result)],
            () => Show(call.Terminal, result.Fit, settings, data)
        );
        call.Save(folder, files => FitReport.Write(files, result, settings, provenance, table.Times));
        return true;
    }

    private static Fields Json(SeriesFit result)
    {
        var found = result.Fit.Inference;
        Fields Named(IEnumerable<double>? values) =>
            [.. (found?.Names ?? []).Zip(values ?? [], (name, value) => (name, (object?)value))];
        return
        [
            ("estimate", Named(found?.Estimate)),
            ("standard_error", Named(found?.StandardError)),
            ("log_likelihood", found?.LogLikelihood),
            ("converged", result.Converged),
            (
                "forecast",
                (found?.Forecasts ?? []).Select(f =>
                    JsonValues.Object(("horizon", f.Horizon), ("mean", f.Mean), ("lower", f.Lower), ("upper", f.Upper))
                )
            ),
        ];
    }

    private static Fields Json(StateSpaceFit fit, FitSettings settings) =>
        [
            ("sigma", fit.Estimate.Sigma),
            ("mu", fit.Estimate.Mu),
            ("variance", fit.Estimate.Variance),
            ("monte_carlo_error", fit.MonteCarloError),
            (
                "model_probabilities",
                settings.Models.Zip(fit.ModelProbabilities, (noise, p) => (noise.ToString(), (object?)p))
            ),
            (
                "boundary",
                fit.Boundary switch
                {
                    Boundary.SigmaZero => "sigma",
                    Boundary.UnitRoot => "mu",
                    Boundary.VarianceZero => "variance",
                    _ => null,
                }
            ),
            ("iterations", fit.Traces[0].Length),
            ("runs", settings.Runs),
        ];

    private static void Show(Terminal terminal, StateSpaceFit fit, FitSettings settings, string data)
    {
        terminal.Line(data);
        terminal.Line(FitReport.Method(fit, settings));
        terminal.Line();
        var (header, rows) = FitReport.Estimates(fit);
        terminal.Table(header, rows);
        if (fit.Inference is { Forecasts.IsEmpty: false } found)
        {
            terminal.Line();
            terminal.Table(["Ahead", "Mean", "2.5%", "97.5%"], found.Forecasts.Select(FitReport.Cells));
        }
        if (fit.ModelProbabilities.Count < 2)
            return;
        terminal.Line();
        terminal.Table(
            ["Noise", "Probability"],
            settings.Models.Zip(fit.ModelProbabilities, (noise, p) =>
                new[] { noise == Noise.Gaussian ? "gaussian" : $"t({noise})", Invariant($"{p:0.000}") }
            )
        );
    }
}
