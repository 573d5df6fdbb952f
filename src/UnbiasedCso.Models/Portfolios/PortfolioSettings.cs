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

/// <summary>How a portfolio is fitted.</summary>
public sealed record PortfolioSettings
{
    /// <summary>ζ in the objective ωᵀm − (ζ/2) ωᵀCω.</summary>
    public double RiskAversion { get; init; } = 20;

    /// <summary>The cap on each weight.</summary>
    public double MaxWeight { get; init; } = 1;

    /// <summary>How the gradient moves the weights.</summary>
    public WeightStep Step { get; init; }

    /// <summary>K, or null to choose it from the data.</summary>
    public int? Factors { get; init; }

    /// <summary>The priors, or null for the defaults.</summary>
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

    internal Fin<Unit> Validate() =>
        Failure.Require(
            (Horizon is >= 1 and <= 10_000, Invariant($"The horizon must lie between 1 and 10000, not {Horizon}.")),
            (Chains is >= 1 and <= 4096, Invariant($"The number of chains must lie between 1 and 4096, not {Chains}.")),
            (Warmup >= 0, Invariant($"The warm-up cannot be negative, as {Warmup} is.")),
            ((Iterations ?? Budget) >= 8, Invariant($"At least 8 iterations are needed, not {Iterations ?? Budget}."))
        );

    internal Fin<VolatilityModel> ModelFor(ReturnPanel panel) =>
        from _ in Validate()
        from model in VolatilityModel.For(panel, Factors, Priors)
        from __ in Limits.Check(panel.Assets.Length, panel.Days, model.Priors.Factors, Chains)
        from ___ in Allocation.Validate(panel.Assets.Length)
        select model;
}
