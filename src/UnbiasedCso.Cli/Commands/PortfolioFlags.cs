using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

/// <summary>The flags of the objective and its limits, which portfolio and backtest share.</summary>
internal sealed class PortfolioFlags(ModelFlags model)
{
    /// <summary>The help text of --horizon, without its default.</summary>
    public const string HorizonHelp =
        "The number of periods ahead that the objective covers, from 1 to 10000. The cost of trading is spread over "
        + "them, so a longer horizon trades more.";

    private static readonly PortfolioSettings Defaults = new();

    private readonly Option<PortfolioObjective> objective = Flag.Choice(
        "--objective",
        "What to optimise. mean-variance trades expected return against variance, and is solved exactly as a "
            + "quadratic programme. shortfall minimises the expected shortfall. ambiguity is mean-variance with "
            + "aversion to uncertainty about the model's state. The last two use the stochastic solver. "
            + "[default: mean-variance]",
        ("mean-variance", PortfolioObjective.MeanVariance),
        ("shortfall", PortfolioObjective.Shortfall),
        ("ambiguity", PortfolioObjective.Ambiguity)
    );
    private readonly Option<double> riskAversion = Flag.Number(
        "--risk-aversion",
        "The risk aversion R in the objective, mean - (R/2) * variance. It must be above 0.",
        Defaults.RiskAversion
    );
    private readonly Option<double?> ambiguityAversion = Flag.Optional<double>(
        "--ambiguity-aversion",
        "How much extra weight --objective ambiguity gives to unfavourable posterior states. 0 gives mean-variance. "
            + Invariant($"[default: {Defaults.AmbiguityAversion}]")
    );
    private readonly Option<double?> maxWeight = Flag.Fraction(
        "--max-weight",
        "The maximum weight of each asset, up to 1, such as 0.1 or 10%. [default: 1]"
    );
    private readonly Option<double?> minWeight = Flag.Fraction(
        "--min-weight",
        "The minimum weight of each asset, from 0 to 1, such as 0.01 or 1%. [default: 0]"
    );
    private readonly Option<double?> maxTurnover = Flag.Fraction(
        "--max-turnover",
        "The limit on purchases plus sales in one rebalance, as a share of wealth, such as 0.3 or 30%."
    );
    private readonly Option<double?> maxTrackingError = Flag.Fraction(
        "--max-tracking-error",
        "The limit on the predicted annual tracking error against --benchmark, such as 0.03 or 3%."
    );
    private readonly Option<double?> cost = Flag.Fraction(
        "--cost-bps",
        "The cost of trading, in basis points of the amount bought or sold, from 0 to below 5000. [default: 0]",
        perWhole: 10_000
    );
    private readonly Option<WeightLoop> preset = Flag.Choice(
        "--preset",
        "paper uses the paper's model, and its algorithm from section 3.2 as written.",
        ("default", WeightLoop.RunningMeans),
        ("paper", WeightLoop.Paper)
    );
    private readonly Option<WeightStep> step = Flag.Choice(
        "--step",
        "The update rule for mean-variance weights when --max-weight is their only limit: mirror ascent, or the "
            + "paper's softmax gradient. [default: mirror]",
        ("mirror", WeightStep.Mirror),
        ("softmax", WeightStep.Softmax)
    );

    public Option<int?> Horizon => model.Horizon;

    public IEnumerable<Symbol> Symbols =>
        [
            objective,
            riskAversion,
            ambiguityAversion,
            cost,
            minWeight,
            maxWeight,
            maxTurnover,
            maxTrackingError,
            .. model.Symbols,
            preset,
            step,
        ];

    public PortfolioSettings Settings(Invocation call, Mandate ofFiles)
    {
        Refusals.Require(
            call.Get(ambiguityAversion) is null || call.Get(objective) == PortfolioObjective.Ambiguity,
            "--ambiguity-aversion needs --objective ambiguity."
        );
        var mandate = ofFiles with
        {
            MinWeight = call.Get(minWeight) ?? 0,
            MaxTurnover = call.Get(maxTurnover),
            MaxTrackingError = call.Get(maxTrackingError),
        };
        return model.Settings(call, mandate) with
        {
            Objective = call.Get(objective),
            RiskAversion = call.Get(riskAversion),
            AmbiguityAversion = call.Get(ambiguityAversion) ?? Defaults.AmbiguityAversion,
            MaxWeight = call.Get(maxWeight) ?? Defaults.MaxWeight,
            Loop = call.Get(preset),
            Step = call.Get(step),
        };
    }

    public double CostBps(Invocation call) => call.Get(cost) ?? 0;
}
