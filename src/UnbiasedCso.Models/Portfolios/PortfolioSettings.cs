using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The paper's two ways to split the unknowns into the outer variable Z and the inner one. Both have the same optimum,
/// up to terms of the order of m mᵀ.
/// </summary>
public enum Framework
{
    /// <summary>Framework 1: Z is the whole posterior state, and the inner expectation is by exact draws.</summary>
    WholeState,

    /// <summary>
    /// Framework 2: Z holds the AR parameters, and an inner chain moves the rest under a multilevel estimator.
    /// </summary>
    Parameters,
}

/// <summary>The model of returns.</summary>
public enum RiskModel
{
    /// <summary>
    /// Each asset has its own time-varying volatility. Correlations blend those of factors with stochastic volatility
    /// and those of recent returns.
    /// </summary>
    Adaptive,

    /// <summary>
    /// The paper's model: factors whose volatilities and correlations move, with constant loadings and constant
    /// idiosyncratic variances.
    /// </summary>
    Paper,
}

/// <summary>The algorithm that finds mean-variance weights.</summary>
public enum WeightLoop
{
    /// <summary>Optimises on the running means of the moments, pooled over all chains.</summary>
    RunningMeans,

    /// <summary>
    /// The loop of the paper's §3.2: a fresh gradient after each sweep, softmax weights and decreasing step sizes.
    /// </summary>
    Paper,
}

/// <summary>
/// The objective that the weights optimise. Each objective also takes the cost of trading into account.
/// </summary>
public enum PortfolioObjective
{
    /// <summary>Maximises ωᵀm − (ζ/2) ωᵀCω. This is a quadratic programme on the posterior moments.</summary>
    MeanVariance,

    /// <summary>Minimises the expected shortfall over the horizon.</summary>
    Shortfall,

    /// <summary>
    /// Mean-variance with aversion A to uncertainty about the model. It maximises −(1/A) log E[exp(−A U(Z))], where
    /// U(Z) is the mean-variance objective given the posterior state Z.
    /// </summary>
    Ambiguity,
}

/// <summary>The settings of a portfolio: its objective, its mandate, the risk model and the MCMC run.</summary>
public sealed record PortfolioSettings
{
    /// <summary>The objective that the weights optimise.</summary>
    public PortfolioObjective Objective { get; init; }

    /// <summary>
    /// The aversion A of <see cref="PortfolioObjective.Ambiguity"/>. It multiplies a return for one period, so it has
    /// little effect below the thousands.
    /// </summary>
    public double AmbiguityAversion { get; init; } = 1000;

    /// <summary>The confidence level of the value at risk and of the expected shortfall.</summary>
    public double Level { get; init; } = TailRisk.Level;

    /// <summary>The number of scenarios to draw from the posterior predictive law.</summary>
    public int Scenarios { get; init; }

    /// <summary>The risk aversion ζ in the objective ωᵀm − (ζ/2) ωᵀCω.</summary>
    public double RiskAversion { get; init; } = 20;

    /// <summary>The maximum weight of every asset.</summary>
    public double MaxWeight { get; init; } = 1;

    /// <summary>The rule that updates mean-variance weights when <see cref="MaxWeight"/> is their only limit.</summary>
    public WeightStep Step { get; init; }

    /// <summary>
    /// The risk model. The default is the adaptive one, or the paper's if <see cref="Priors"/> or the paper's loop is
    /// set.
    /// </summary>
    public RiskModel? Model { get; init; }

    /// <summary>The risk model that is used, once the default has been applied.</summary>
    public RiskModel ModelInUse =>
        Model ?? (Priors is null && Loop != WeightLoop.Paper ? RiskModel.Adaptive : RiskModel.Paper);

    /// <summary>The algorithm that finds mean-variance weights.</summary>
    public WeightLoop Loop { get; init; }

    /// <summary>The number of most recent periods to fit, or null for all of them.</summary>
    public int? Window { get; init; }

    /// <summary>Holdings, costs, limits and expected returns.</summary>
    public Mandate Mandate { get; init; } = new();

    /// <summary>The number of factors K, or null to choose it from the data.</summary>
    public int? Factors { get; init; }

    /// <summary>The priors of the paper's model, or null for the defaults.</summary>
    public VolatilityPriors? Priors { get; init; }

    /// <summary>The number of periods ahead that the objective is averaged over.</summary>
    public int Horizon { get; init; } = 5;

    /// <summary>
    /// Which of the paper's two frameworks estimates the moments. It matters only under the paper's model.
    /// </summary>
    public Framework Framework { get; init; }

    /// <summary>The number of MCMC chains, each from its own start.</summary>
    public int Chains { get; init; } = 4;

    /// <summary>The number of warm-up sweeps (MCMC iterations) that each chain discards.</summary>
    public int Warmup { get; init; } = 500;

    /// <summary>
    /// The number of sweeps that each chain keeps, or null to run until the diagnostics pass or <see cref="Budget"/> is
    /// spent.
    /// </summary>
    public int? Iterations { get; init; }

    /// <summary>The most sweeps that each chain keeps when <see cref="Iterations"/> is null.</summary>
    public int Budget { get; init; } = 4000;

    internal Allocation Allocation => new(RiskAversion, MaxWeight, Step);

    /// <summary>Whether the objective depends on more of the posterior than its moments.</summary>
    internal bool IsNested =>
        Objective == PortfolioObjective.Shortfall
        || (Objective == PortfolioObjective.Ambiguity && AmbiguityAversion > 0);

    internal Fin<Unit> Validate() =>
        Failure.Require(
            (Level is >= 0.5 and <= 0.999, Invariant($"The level must lie between 0.5 and 0.999, not {Level}.")),
            (
                AmbiguityAversion is >= 0 and <= 1e12,
                Invariant($"The ambiguity aversion must lie between 0 and 1e12, not {AmbiguityAversion}.")
            ),
            (
                Scenarios is >= 0 and <= 10_000_000,
                Invariant($"The number of scenarios must lie between 0 and 10000000, not {Scenarios}.")
            ),
            (!IsNested || Loop != WeightLoop.Paper, "The paper's loop supports only the mean-variance objective."),
            (Horizon is >= 1 and <= 10_000, Invariant($"The horizon must lie between 1 and 10000, not {Horizon}.")),
            (Chains is >= 1 and <= 4096, Invariant($"The number of chains must lie between 1 and 4096, not {Chains}.")),
            (
                !(Window < Limits.FewestReturns),
                Invariant($"A window needs at least {Limits.FewestReturns} periods, not {Window}.")
            ),
            (
                ModelInUse == RiskModel.Paper || (Priors is null && Loop != WeightLoop.Paper),
                "Priors, and the paper's loop, go with the paper's model only."
            ),
            (Warmup >= 0, Invariant($"The warm-up cannot be negative, as {Warmup} is.")),
            ((Iterations ?? Budget) >= 8, Invariant($"At least 8 iterations are needed, not {Iterations ?? Budget}."))
        );
}
