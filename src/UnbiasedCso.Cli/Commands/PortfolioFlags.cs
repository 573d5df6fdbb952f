using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

/// <summary>The flags of the objective and its limits, which portfolio and backtest share.</summary>
internal sealed class PortfolioFlags(ModelFlags model)
{
    /// <summary>The help of --horizon, up to its default.</summary>
    public const string HorizonHelp =
        "The periods ahead that the objective covers, from 1 to 10000. It also sets how much is traded: "
        + "the cost is spread over it, so a longer one trades more.";

    private static readonly PortfolioSettings Defaults = new();

    private readonly Option<PortfolioObjective> objective = Flag.Choice(
        "--objective",
        "mean-variance is a quadratic programme on the posterior moments. The solver finds the least expected "
            + "shortfall, or mean and variance under ambiguity about the posterior state. [default: mean-variance]",
        ("mean-variance", PortfolioObjective.MeanVariance),
        ("shortfall", PortfolioObjective.Shortfall),
        ("ambiguity", PortfolioObjective.Ambiguity)
    );
    private readonly Option<double> riskAversion = Flag.Number(
        "--risk-aversion",
        "The weight of variance against mean, above 0.",
        Defaults.RiskAversion
    );
    private readonly Option<double?> ambiguityAversion = Flag.Optional<double>(
        "--ambiguity-aversion",
        Invariant($"How much --objective ambiguity fears the worse posterior states. 0 gives mean-variance. ")
            + Invariant($"[default: {Defaults.AmbiguityAversion}]")
    );
    private readonly Option<double?> maxWeight = Flag.Fraction(
        "--max-weight",
        "The cap on each weight, up to 1, such as 0.1 or 10%. [default: 1]"
    );
    private readonly Option<double?> minWeight = Flag.Fraction(
        "--min-weight",
        "The floor under each weight, from 0 to 1, such as 0.01 or 1%. [default: 0]"
    );
    private readonly Option<double?> maxTurnover = Flag.Fraction(
        "--max-turnover",
        "The most that is bought plus sold at one time, as a share of wealth, such as 0.3 or 30%."
    );
    private readonly Option<double?> maxTrackingError = Flag.Fraction(
        "--max-tracking-error",
        "The most predicted tracking error against --benchmark, by the year, such as 0.03 or 3%."
    );
    private readonly Option<double?> cost = Flag.Fraction(
        "--cost-bps",
        "The cost of each amount bought or sold, in basis points, from 0 to below 5000. [default: 0]",
        perWhole: 10_000
    );
    private readonly Option<WeightLoop> preset = Flag.Choice(
        "--preset",
        "paper runs the paper's model and its loop of section 3.2 as written.",
        ("default", WeightLoop.RunningMeans),
        ("paper", WeightLoop.Paper)
    );
    private readonly Option<WeightStep> step = Flag.Choice(
        "--step",
        "How mean-variance weights move when only --max-weight limits them; softmax is the paper's. [default: mirror]",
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
