using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

/// <summary>The flags of the model and its objective, which portfolio and backtest share.</summary>
internal sealed class PortfolioFlags(string defaultIterations)
{
    private static readonly PortfolioSettings Defaults = new();

    private readonly Option<int?> factors = Flag.Optional<int>(
        "--factors",
        "The number of factors. [default: chosen from the data]"
    );
    private readonly Option<double> riskAversion = Flag.Number(
        "--risk-aversion",
        "The weight of variance against mean.",
        Defaults.RiskAversion
    );
    private readonly Option<double> maxWeight = Flag.Number(
        "--max-weight",
        "The cap on each weight, as a fraction.",
        Defaults.MaxWeight
    );
    private readonly Option<Framework> framework = Flag.Choice(
        "--framework",
        "The paper's framework. [default: 1]",
        ("1", Framework.WholeState),
        ("2", Framework.Parameters)
    );
    private readonly Option<WeightStep> step = Flag.Choice(
        "--step",
        "How weights move; softmax is the paper's. [default: mirror]",
        ("mirror", WeightStep.Mirror),
        ("softmax", WeightStep.Softmax)
    );
    private readonly Option<int> chains = Flag.Number("--chains", "The number of chains.", Defaults.Chains);
    private readonly Option<int> warmup = Flag.Number(
        "--warmup",
        "The sweeps that each chain discards.",
        Defaults.Warmup
    );
    private readonly Option<int?> iterations = Flag.Optional<int>(
        "--iterations",
        $"The sweeps that each chain keeps. [default: {defaultIterations}]"
    );

    private readonly Option<RiskModel?> model = Flag.Choice<RiskModel?>(
        "--model",
        "The model of returns. [default: adaptive]",
        ("adaptive", RiskModel.Adaptive),
        ("paper", RiskModel.Paper)
    );
    private readonly Option<WeightLoop> preset = Flag.Choice(
        "--preset",
        "paper runs the paper's model and its loop of section 3.2 as written.",
        ("default", WeightLoop.RunningMeans),
        ("paper", WeightLoop.Paper)
    );
    private readonly Option<int?> window = Flag.Optional<int>(
        "--window",
        "Fit only the last N periods. In a backtest the window rolls. [default: all]"
    );
    private readonly Option<double> minWeight = Flag.Number(
        "--min-weight",
        "The floor under each weight, as a fraction.",
        0.0
    );
    private readonly Option<double?> maxTurnover = Flag.Optional<double>(
        "--max-turnover",
        "The most that is bought plus sold at one time, as a fraction of wealth."
    );
    private readonly Option<string> groups = Flag.File("--groups", "Rows of asset,group.");
    private readonly Option<string> limits = Flag.File(
        "--limits",
        "Rows of name,min,max for assets and groups. An empty cell is no limit."
    );

    public Option<double> Cost { get; } =
        Flag.Number("--cost-bps", "The cost of each amount bought or sold, in basis points.", 0.0);

    public Option<int?> Horizon { get; } =
        Flag.Optional<int>(
            "--horizon",
            "The periods ahead that the objective averages. [default: 5, or in a backtest --rebalance]"
        );

    public IEnumerable<Symbol> Symbols =>
        [
            model,
            window,
            factors,
            Horizon,
            riskAversion,
            Cost,
            minWeight,
            maxWeight,
            maxTurnover,
            groups,
            limits,
            preset,
            framework,
            step,
            chains,
            warmup,
            iterations,
        ];

    public PortfolioSettings Settings(Invocation call, ReadOptions sideFiles) =>
        new()
        {
            Model = call.Get(model),
            Loop = call.Get(preset),
            Window = call.Get(window),
            Mandate = new()
            {
                MinWeight = call.Get(minWeight),
                MaxTurnover = call.Get(maxTurnover),
                Groups = call.Get(groups) is { } members ? SideFiles.Groups(members, sideFiles) : [],
                Limits = call.Get(limits) is { } bounds ? SideFiles.Limits(bounds, sideFiles) : [],
            },
            Factors = call.Get(factors),
            Horizon = call.Get(Horizon) ?? Defaults.Horizon,
            RiskAversion = call.Get(riskAversion),
            MaxWeight = call.Get(maxWeight),
            Framework = call.Get(framework),
            Step = call.Get(step),
            Chains = call.Get(chains),
            Warmup = call.Get(warmup),
            Iterations = call.Get(iterations),
        };

    public static string Factors(int count) => count == 1 ? "1 factor" : Invariant($"{count} factors");
}
