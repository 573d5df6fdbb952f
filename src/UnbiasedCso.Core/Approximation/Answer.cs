using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Approximation;

/// <summary>The result of an adaptive stochastic approximation, either final or so far.</summary>
/// <param name="Parameter">The best estimate so far.</param>
/// <param name="LastIterate">Where the last step led.</param>
/// <param name="Iterations">The steps so far.</param>
/// <param name="Cost">The inner draws and kernel steps so far, tuning included.</param>
/// <param name="Estimator">The estimator as it is now tuned.</param>
public sealed record Answer(Vec Parameter, Vec LastIterate, long Iterations, long Cost, IEstimator Estimator)
{
    /// <summary>The standard errors and the verdict, which are available once the run has ended.</summary>
    public Assessment? Assessment { get; init; }
}

/// <summary>How far an answer can be trusted.</summary>
/// <param name="StandardError">
/// The standard error of each coordinate. It is infinite if the run has not determined ξ.
/// </param>
/// <param name="Warnings">The reasons why the run has not converged.</param>
public sealed record Assessment(Vec StandardError, ImmutableArray<string> Warnings)
{
    /// <summary>Whether the answer can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = RunVerdict.OfText(Warnings);

    /// <summary>The messages of the verdict's reasons. Setting them replaces the verdict.</summary>
    public ImmutableArray<string> Warnings
    {
        get => [.. Verdict.Warnings];
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether every check passed.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>The number of gradient estimates that the answer averages.</summary>
    public long Gradients { get; init; }

    /// <summary>
    /// The standard error that the check allowed each coordinate. It is infinite where ξ is not determined.
    /// </summary>
    public Vec Tolerance { get; init; } = StandardError.Map(_ => double.PositiveInfinity);

    /// <summary>
    /// If ξ is not determined, a bound on how much F could still improve nearby. Otherwise it is NaN.
    /// </summary>
    public double RemainingGain { get; init; } = double.NaN;

    /// <summary>The Lagrange multiplier of each limit: how much F would gain if its bound were eased by 1.</summary>
    public Vec Multipliers { get; init; }

    /// <summary>
    /// For a log likelihood with a maximum, directions that are conjugate under the Hessian. Each is scaled so that the
    /// mean log likelihood per row has unit curvature along it.
    /// </summary>
    public IReadOnlyList<Vec> Axes { get; init; } = [];

    /// <summary>An estimate of the objective at the answer, or NaN if f is not known.</summary>
    public double Value { get; init; } = double.NaN;

    /// <summary>The standard error of <see cref="Value"/>.</summary>
    public double ValueStandardError { get; init; } = double.NaN;
}

/// <summary>The settings of a built-in estimator that tuning may change.</summary>
[Flags]
public enum Tunable
{
    /// <summary>Nothing.</summary>
    None = 0,

    /// <summary>The size N_0 of the inner sample at level 0.</summary>
    Base = 1,

    /// <summary>The law of the level.</summary>
    Levels = 2,

    /// <summary>The coupling plan.</summary>
    Plan = 4,
}
