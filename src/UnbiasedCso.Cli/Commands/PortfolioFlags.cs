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

    public Option<int?> Horizon { get; } =
        Flag.Optional<int>(
            "--horizon",
            "The periods ahead that the objective averages. [default: 5, or in a backtest --rebalance]"
        );

    public IEnumerable<Symbol> Symbols =>
        [factors, Horizon, riskAversion, maxWeight, framework, step, chains, warmup, iterations];

    public PortfolioSettings Settings(Invocation call) =>
        new()
        {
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
}
