using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Cli;

internal sealed class FitCommand : ToolCommand
{
    private readonly SeriesFlags series = new();
    private readonly Option<Noise[]> models = Flag.List(
        "--models",
        "The noise models: degrees of freedom, or gaussian. [default: all six]",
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
        "The independent runs behind the Monte Carlo error. [default: 4]"
    );
    private readonly Option<int?> iterations = Flag.Optional<int>(
        "--iterations",
        "The iterations of each run. [default: 750, fewer for a long series]"
    );

    protected override string Name => "fit";

    protected override string Description => "Fit sigma, mu and the variance, averaging over noise models.";

    protected override IEnumerable<Symbol> Symbols => [models, objective, preset, runs, iterations, .. series.Symbols];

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
            Particles = call.Get(series.Particles),
            Runs = call.Get(runs) ?? start.Runs,
            Iterations = call.Get(iterations) ?? start.Iterations,
        };

        // One multilevel estimate is far noisier than one coupled estimate, and far cheaper.
        if (call.Get(preset) is null && settings.Estimator is Core.Estimators.Multilevel)
            settings = settings with { Replicates = 4 };
        var (values, data) = series.Read(call);
        var folder = OpenOutput(call);
        var provenance = new Provenance(data, call.Seed, [.. call.Warnings]);

        var result = call.Compute(run => StateSpace.Fit(values, settings, run));
        call.Warn(result.Warnings);
        call.Print(() => Json(result.Fit, settings), () => Show(call.Terminal, result.Fit, settings, data));
        if (folder is not null && call.IsRoot)
            FitReport.Write(folder, result, settings, provenance);
        return true;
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
        terminal.Line(
            Invariant($"{settings.Runs} runs of {fit.Traces[0].Length} iterations with the ")
                + Invariant($"{settings.Estimator?.Name ?? "coupled"} estimator")
        );
        terminal.Line();
        terminal.Table(
            ["", "Estimate", "Monte Carlo error"],
            FitReport.Parameters.Select(
                (name, i) =>
                    new[]
                    {
                        name,
                        Invariant($"{fit.Estimate.AsVector[i]:G5}"),
                        Invariant($"{fit.MonteCarloError[i]:G2}"),
                    }
            )
        );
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
