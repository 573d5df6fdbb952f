using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Approximation;

/// <summary>Where a tuned approximation has come to.</summary>
/// <param name="Parameter">The best estimate so far.</param>
/// <param name="LastIterate">Where the last step led.</param>
/// <param name="Iterations">The steps so far.</param>
/// <param name="Cost">The inner draws and kernel steps so far, tuning included.</param>
/// <param name="Estimator">The estimator as it is now tuned.</param>
public sealed record Answer(Vec Parameter, Vec LastIterate, long Iterations, long Cost, IEstimator Estimator)
{
    /// <summary>How far it can be trusted, once the run has ended.</summary>
    public Assessment? Assessment { get; init; }
}

/// <summary>How far an answer can be trusted.</summary>
/// <param name="StandardError">For each coordinate. It is infinite where the run has not determined ξ.</param>
/// <param name="Warnings">Why it has not converged.</param>
public sealed record Assessment(Vec StandardError, ImmutableArray<string> Warnings)
{
    /// <summary>Whether there is no warning.</summary>
    public bool Converged => Warnings.IsEmpty;

    /// <summary>The gradients that the answer averages.</summary>
    public long Gradients { get; init; }
}

/// <summary>The settings of a built-in estimator that tuning may change.</summary>
[Flags]
public enum Tunable
{
    /// <summary>Nothing.</summary>
    None = 0,

    /// <summary>N_0.</summary>
    Base = 1,

    /// <summary>The law of the level.</summary>
    Levels = 2,

    /// <summary>The coupling plan.</summary>
    Plan = 4,
}
