using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// Which unknowns are the outer variable Z. Both have the same optimum, to terms of the order of m mᵀ.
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
    /// A moving scale for each asset, over factors with stochastic volatility and recent correlations.
    /// </summary>
    Adaptive,

    /// <summary>
    /// The paper's: factors whose volatilities and axes move, with constant loadings and own variances.
    /// </summary>
    Paper,
}

/// <summary>What drives the weights.</summary>
public enum WeightLoop
{
    /// <summary>The running means of the moments over all chains.</summary>
    RunningMeans,

    /// <summary>The paper's §3.2: a fresh gradient after each sweep, softmax weights and falling steps.</summary>
    Paper,
}

/// <summary>What the weights are chosen for. Each objective also weighs the cost of trading.</summary>
public enum PortfolioObjective
{
    /// <summary>The highest ωᵀm − (ζ/2) ωᵀCω. It is a quadratic programme on the posterior moments.</summary>
    MeanVariance,

    /// <summary>The lowest expected shortfall over the horizon.</summary>
    Shortfall,

    /// <summary>
    /// The highest −(1/A) log E[exp(−A U(Z))], where U(Z) is the mean-variance objective given the posterior state Z.
    /// </summary>
    Ambiguity,
}

/// <summary>How a portfolio is fitted.</summary>
public sealed record PortfolioSettings
{
    /// <summary>What the weights are chosen for.</summary>
    public PortfolioObjective Objective { get; init; }

    /// <summary>
    /// A, for the objective of ambiguity. U is a return for one period, so A matters only in the thousands.
    /// </summary>
    public double AmbiguityAversion { get; init; } = 1000;

    /// <summary>The confidence level of the value at risk and of the expected shortfall.</summary>
    public double Level { get; init; } = TailRisk.Level;

    /// <summary>The number of scenarios to draw from the posterior predictive law.</summary>
    public int Scenarios { get; init; }

    /// <summary>ζ in the objective ωᵀm − (ζ/2) ωᵀCω.</summary>
    public double RiskAversion { get; init; } = 20;

    /// <summary>The cap on each weight.</summary>
    public double MaxWeight { get; init; } = 1;

    /// <summary>How the gradient moves the weights.</summary>
    public WeightStep Step { get; init; }

    /// <summary>
    /// The model. By default it is the adaptive one, or the paper's if priors or its loop are asked for.
    /// </summary>
    public RiskModel? Model { get; init; }

    /// <summary>The model that these settings come to.</summary>
    public RiskModel ModelInUse =>
        Model ?? (Priors is null && Loop != WeightLoop.Paper ? RiskModel.Adaptive : RiskModel.Paper);

    /// <summary>What drives the weights.</summary>
    public WeightLoop Loop { get; init; }

    /// <summary>The last periods that are fitted, or null for all of them.</summary>
    public int? Window { get; init; }

    /// <summary>Holdings, costs, limits and expected returns.</summary>
    public Mandate Mandate { get; init; } = new();

    /// <summary>K, or null to choose it from the data.</summary>
    public int? Factors { get; init; }

    /// <summary>The priors of the paper's model, or null for the defaults.</summary>
    public VolatilityPriors? Priors { get; init; }

    /// <summary>The number of periods ahead that the objective is averaged over.</summary>
    public int Horizon { get; init; } = 5;

    /// <summary>The framework.</summary>
    public Framework Framework { get; init; }

    /// <summary>The number of chains, each from its own start.</summary>
    public int Chains { get; init; } = 4;

    /// <summary>The sweeps that each chain discards.</summary>
    public int Warmup { get; init; } = 500;

    /// <summary>
    /// The sweeps that each chain keeps, or null to run until the diagnostics are met or the budget is spent.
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
            (!IsNested || Loop != WeightLoop.Paper, "The paper's loop knows only the mean-variance objective."),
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
