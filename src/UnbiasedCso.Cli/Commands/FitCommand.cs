using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Cli;

internal sealed class FitCommand : ToolCommand
{
    private readonly SeriesFlags series = new("the preset's, or an exact fit if there is one, or else coupled");
    private readonly SeriesModelFlags model = new();
    private readonly Option<Noise[]> models = Flag.List(
        "--models",
        "The noise models to average over. Each is the degrees of freedom of a Student-t law, up to 1e9, or "
            + "gaussian. [default: all six]",
        "1,2,3,4,5,gaussian",
        (result, word) =>
            word.Equals("gaussian", StringComparison.OrdinalIgnoreCase)
                ? Noise.Gaussian
                : new(Flag.ParseNumber(result, "--models", word))
    );
    private readonly Option<AveragingObjective?> objective = Flag.Choice<AveragingObjective?>(
        "--objective",
        "How the noise models are averaged. marginal weights them by their posterior probabilities. prior-average "
            + "weights their log likelihoods equally, as the paper does. [default: marginal]",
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
        "The number of independent runs of the paper's stochastic approximation, from 2 to 100000. Their spread "
            + "gives the Monte Carlo error. [default: 4]"
    );
    private readonly Option<int?> iterations = Flag.Optional<int>(
        "--iterations",
        "Fit by this many iterations of stochastic approximation, at least 4. [default: an exact fit, if there is one]"
    );

    private readonly Option<double[]> start = Flag.List(
        "--start",
        "Where the paper's stochastic approximation starts. [default: the preset's, or a rough fit]",
        "SIGMA,MU,VARIANCE",
        (result, word) => Flag.ParseNumber(result, "--start", word)
    );
    private readonly Option<int> forecast = Flag.Number(
        "--forecast",
        "The number of future values to forecast, at most 1000.",
        0
    );

    protected override string Name => "fit";

    protected override string Description =>
        "Fit an autoregression, a trend or seasons to a noisy series, to counts or to returns.";

    protected override IEnumerable<Symbol> Symbols =>
        [.. model.Symbols, forecast, models, objective, preset, runs, iterations, start, .. series.Symbols];

    protected override bool Execute(Invocation call)
    {
        Refusals.Require(
            model.IsNoisy(call) || call.Get(models) is null or [],
            "--models is for --observation noisy alone."
        );
        var (settings, values, data, table) = model.Read(call, series, MethodSettings(call));
        var folder = OpenOutput(call);

        var result = call.Compute(run => StateSpace.Fit(values, settings, run));
        if (call.Get(runs) is not null && result.Fit.Method != FitMethod.StochasticApproximation)
            call.Warn([
                "--runs has no effect on this fit. It applies only when the paper's model is fitted by the paper's "
                    + "stochastic approximation, as with --preset paper. Leave it out.",
            ]);
        if (series.IsCentred(call) && settings is { Forecast: > 0, Observation: ObservationKind.Noisy })
            call.Warn([
                "The forecasts are those of the centred series, so they leave out its mean. To forecast the series "
                    + "itself, use --intercept or --trend in place of --center.",
            ]);
        var provenance = new Provenance(data, call.Seed, [.. call.Warnings]);
        var output = new FitOutput(result, settings, table.Calendar);
        call.Warn(output.Warnings);
        foreach (var note in output.Notes)
            call.Terminal.Note($"note: {note}");
        call.Print(output.Json, () => output.Show(call.Terminal, data));
        call.Save(folder, files => FitReport.WriteDated(files, result, settings, provenance, table.Calendar));
        return true;
    }

    private FitSettings MethodSettings(Invocation call)
    {
        var given = call.Get(preset) ?? new();
        var estimator = series.Estimator(call);
        Refusals.Require(call.Get(start) is null or [] or [_, _, _], "--start needs three numbers: SIGMA,MU,VARIANCE.");
        var settings = given with
        {
            Models = call.Get(models) is { Length: > 0 } chosen ? [.. chosen] : given.Models,
            Objective = call.Get(objective) ?? given.Objective,
            Estimator = estimator.Kind switch
            {
                EstimatorKind.Best => given.Estimator,
                EstimatorKind.Coupled => null,
                _ => estimator.Build(),
            },
            UnbiasedScores = estimator.Kind == EstimatorKind.Coupled,
            Start = call.Get(start) is [var sigma, var mu, var variance] ? new(sigma, mu, variance) : given.Start,
            Forecast = call.Get(forecast),
            Particles = call.Get(series.Particles),
            Runs = call.Get(runs) ?? given.Runs,
            Iterations = call.Get(iterations) ?? given.Iterations,
        };

        // One multilevel estimate is far noisier than one coupled estimate, and far cheaper.
        return call.Get(preset) is null && settings.Estimator is Core.Estimators.Multilevel
            ? settings with
            {
                Replicates = 4,
            }
            : settings;
    }
}
