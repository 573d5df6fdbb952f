using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

/// <summary>The flags of the risk model and of what it measures, which portfolio, backtest and risk share.</summary>
internal sealed class ModelFlags(
    string horizonHelp,
    string defaultIterations = "until the diagnostics pass, at most 4000"
)
{
    private static readonly PortfolioSettings Defaults = new();

    private readonly Option<RiskModel?> model = Flag.Choice<RiskModel?>(
        "--model",
        "The risk model. adaptive gives each asset its own changing volatility, and blends factor correlations with "
            + "recent ones. paper is the paper's factor model. [default: adaptive]",
        ("adaptive", RiskModel.Adaptive),
        ("paper", RiskModel.Paper)
    );
    private readonly Option<int?> window = Flag.Optional<int>(
        "--window",
        "Fit only the last N periods, at least 20. In a backtest the window rolls. [default: all]"
    );
    private readonly Option<int?> factors = Flag.Optional<int>(
        "--factors",
        "The number of factors, from 1 to 200. [default: chosen from the data]"
    );
    private readonly Option<double?> level = Flag.Fraction(
        "--level",
        "The confidence level of the value at risk and the expected shortfall, from 0.5 to 0.999. [default: 0.95]"
    );
    private readonly Option<double?> cashRate = Flag.Fraction(
        "--cash-rate",
        "The annual interest rate on cash, such as 0.04 or 4%. It adds an asset called cash, which can be held and "
            + "limited."
    );
    private readonly Option<Framework> framework = Flag.Choice(
        "--framework",
        "The paper's choice of outer variable: 1 is the whole posterior state, and 2 is the autoregressive "
            + "parameters only. It matters only for the paper's model. [default: 1]",
        ("1", Framework.WholeState),
        ("2", Framework.Parameters)
    );
    private readonly Option<int> chains = Flag.Number(
        "--chains",
        "The number of MCMC chains, from 1 to 4096.",
        Defaults.Chains
    );
    private readonly Option<int> warmup = Flag.Number(
        "--warmup",
        "The number of warm-up sweeps (MCMC iterations) that each chain discards.",
        Defaults.Warmup
    );
    private readonly Option<int?> iterations = Flag.Optional<int>(
        "--iterations",
        $"The number of sweeps that each chain keeps, at least 8. [default: {defaultIterations}]"
    );

    public Option<int?> Horizon { get; } = Flag.Optional<int>("--horizon", horizonHelp);

    public IEnumerable<Symbol> Symbols =>
        [Horizon, level, cashRate, model, window, factors, framework, chains, warmup, iterations];

    public static string Factors(int count) => count == 1 ? "1 factor" : Invariant($"{count} factors");

    public PortfolioSettings Settings(Invocation call, Mandate ofFiles) =>
        new()
        {
            Model = call.Get(model),
            Window = call.Get(window),
            Mandate = ofFiles with { CashRate = call.Get(cashRate) },
            Factors = call.Get(factors),
            Horizon = call.Get(Horizon) ?? Defaults.Horizon,
            Level = call.Get(level) ?? Defaults.Level,
            Framework = call.Get(framework),
            Chains = call.Get(chains),
            Warmup = call.Get(warmup),
            Iterations = call.Get(iterations),
        };
}
