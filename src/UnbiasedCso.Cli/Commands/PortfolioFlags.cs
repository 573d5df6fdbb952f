using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

/// <summary>The flags of the model and its objective, which portfolio and backtest share.</summary>
internal sealed class PortfolioFlags(string defaultIterations)
{
    private static readonly PortfolioSettings Defaults = new();

    private readonly Option<int?> factors = Flag.Optional<int>(
        "--factors",
        "The number of factors, from 1 to 200. [default: chosen from the data]"
    );
    private readonly Option<double> riskAversion = Flag.Number(
        "--risk-aversion",
        "The weight of variance against mean, above 0.",
        Defaults.RiskAversion
    );
    private readonly Option<double?> maxWeight = Flag.Fraction(
        "--max-weight",
        "The cap on each weight, up to 1, such as 0.1 or 10%. [default: 1]"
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
    private readonly Option<int> chains = Flag.Number(
        "--chains",
        "The number of chains, from 1 to 4096.",
        Defaults.Chains
    );
    private readonly Option<int> warmup = Flag.Number(
        "--warmup",
        "The sweeps that each chain discards.",
        Defaults.Warmup
    );
    private readonly Option<int?> iterations = Flag.Optional<int>(
        "--iterations",
        $"The sweeps that each chain keeps, at least 8. [default: {defaultIterations}]"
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
        "Fit only the last N periods, at least 20. In a backtest the window rolls. [default: all]"
    );
    private readonly Option<double?> minWeight = Flag.Fraction(
        "--min-weight",
        "The floor under each weight, from 0 to 1, such as 0.01 or 1%. [default: 0]"
    );
    private readonly Option<double?> maxTurnover = Flag.Fraction(
        "--max-turnover",
        "The most that is bought plus sold at one time, as a share of wealth, such as 0.3 or 30%."
    );
    private readonly Option<double?> cost = Flag.Fraction(
        "--cost-bps",
        "The cost of each amount bought or sold, in basis points, from 0 to below 5000. [default: 0]",
        perWhole: 10_000
    );

    public Option<int?> Horizon { get; } =
        Flag.Optional<int>(
            "--horizon",
            "The periods ahead that the objective averages, from 1 to 10000. [default: 5, or in a backtest --rebalance]"
        );

    public IEnumerable<Symbol> Symbols =>
        [
            model,
            window,
            factors,
            Horizon,
            riskAversion,
            cost,
            minWeight,
            maxWeight,
            maxTurnover,
            preset,
            framework,
            step,
            chains,
            warmup,
            iterations,
        ];

    public PortfolioSettings Settings(Invocation call, Mandate ofFiles) =>
        new()
        {
            Model = call.Get(model),
            Loop = call.Get(preset),
            Window = call.Get(window),
            Mandate = ofFiles with { MinWeight = call.Get(minWeight) ?? 0, MaxTurnover = call.Get(maxTurnover) },
            Factors = call.Get(factors),
            Horizon = call.Get(Horizon) ?? Defaults.Horizon,
            RiskAversion = call.Get(riskAversion),
            MaxWeight = call.Get(maxWeight) ?? Defaults.MaxWeight,
            Framework = call.Get(framework),
            Step = call.Get(step),
            Chains = call.Get(chains),
            Warmup = call.Get(warmup),
            Iterations = call.Get(iterations),
        };

    public double CostBps(Invocation call) => call.Get(cost) ?? 0;

    public static string Factors(int count) => count == 1 ? "1 factor" : Invariant($"{count} factors");
}
