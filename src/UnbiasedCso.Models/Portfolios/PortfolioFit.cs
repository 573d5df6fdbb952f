using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>Why the chains stopped.</summary>
public enum StopReason
{
    /// <summary>They ran the number of iterations asked for.</summary>
    IterationsDone,

    /// <summary>The convergence diagnostics passed.</summary>
    DiagnosticsMet,

    /// <summary>The budget was spent first.</summary>
    BudgetSpent,

    /// <summary>The time limit passed first.</summary>
    TimeLimit,
}

/// <summary>How well the chains agree.</summary>
/// <param name="Convergence">
/// R-hat and the effective sample size, for the equal-weight portfolio's variance on the last day.
/// </param>
/// <param name="WeightDistance">
/// Half the L1 distance between the weights that two chains would choose separately, averaged over pairs. It is zero
/// for one chain.
/// </param>
/// <param name="Chains">The number of chains.</param>
public sealed record ChainAgreement(Convergence Convergence, double WeightDistance, int Chains)
{
    /// <summary>The R-hat that the chains run to, which is the usual standard for reporting MCMC results.</summary>
    internal const double TargetRHat = 1.01;

    /// <summary>The effective draws that they run to. With fewer, R-hat itself is unreliable.</summary>
    internal const double TargetEffectiveDraws = 400;

    /// <summary>The seed distance that they run to, well inside the one that gets a warning.</summary>
    internal const double TargetSeedDistance = 0.02;

    /// <summary>Beyond this R-hat a result warns. It is above the target, since R-hat is noisy in short runs.</summary>
    internal const double LargestRHat = 1.05;

    /// <summary>Beyond this, a result warns that another seed may give other weights.</summary>
    internal const double LargestSeedDistance = 0.05;

    /// <summary>
    /// The expected distance between the weights of two runs with different seeds: the share of the portfolio that
    /// would move.
    /// </summary>
    public double SeedDistance => WeightDistance / Math.Sqrt(Chains);

    /// <summary>The stopping rule: R-hat ≤ 1.01, 400 effective draws, and a seed distance of at most 0.02.</summary>
    public bool IsMet =>
        Convergence.RHat <= TargetRHat
        && Convergence.EffectiveSampleSize >= TargetEffectiveDraws
        && SeedDistance <= TargetSeedDistance;

    /// <summary>Whether R-hat is high enough for a warning. NaN counts as high.</summary>
    internal bool Disagree => !(Convergence.RHat <= LargestRHat);

    /// <summary>Whether to warn that another seed may give other weights.</summary>
    internal bool DependsOnSeed => SeedDistance > LargestSeedDistance;
}

/// <summary>The optimised weights, with the MCMC output and the diagnostics behind them.</summary>
public sealed record PortfolioFit
{
    /// <summary>The weights ω, one for each asset.</summary>
    public required Vec Weights { get; init; }

    /// <summary>
    /// The Monte Carlo standard error of each weight. It is NaN if it would need more than the one chain that was run.
    /// </summary>
    public Vec WeightErrors { get; init; }

    /// <summary>The mean m and covariance C of returns, averaged over all kept draws and over the horizon.</summary>
    public required ReturnMoments Moments { get; init; }

    /// <summary>The most that any weights within the limits could add to the objective, on the same draws.</summary>
    public double OptimalityGap { get; init; }

    /// <summary>The last state of each chain.</summary>
    public required ImmutableArray<VolatilityChain> Chains { get; init; }

    /// <summary>For each chain and kept sweep, the model's variance of the mean log return on the last day.</summary>
    public required ImmutableArray<Vec> Traces { get; init; }

    /// <summary>
    /// ωᵀm − (ζ/2) ωᵀCω after each step of the weights, on all draws so far. With a mandate or a nested objective there
    /// are no such steps, and the one entry is that of the mean-variance or starting weights.
    /// </summary>
    public required Vec Objectives { get; init; }

    /// <summary>The diagnostics.</summary>
    public required ChainAgreement Agreement { get; init; }

    /// <summary>Why the chains stopped.</summary>
    public required StopReason Stopped { get; init; }

    /// <summary>
    /// The number of simulated future days on which some asset's log-return variance was capped at 1.
    /// </summary>
    public required int CappedDraws { get; init; }

    /// <summary>Each chain's own moments, whose spread is the Monte Carlo error of a risk figure.</summary>
    internal ImmutableArray<Func<ReturnMoments>> ChainMoments { get; init; } = [];

    /// <summary>The stored posterior states, if a nested objective or scenarios needed them.</summary>
    internal PredictiveLaw? Law { get; init; }

    /// <summary>What the solver found, if the objective is nested.</summary>
    internal NestedOutcome? Nested { get; init; }
}
