using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Optimise E[f(Z, E[g(Z, X, ξ) | Z], ξ)] over ξ. Derivatives are taken for you.</summary>
public sealed record Objective<TZ, TX>
{
    /// <summary>How Z is reached. See <see cref="Sampler"/>.</summary>
    public required InnerLaw<TZ> Outer { get; init; }

    /// <summary>How X is reached, given Z.</summary>
    public Func<TZ, InnerLaw<TX>>? Inner { get; init; }

    /// <summary>
    /// In place of <see cref="Inner"/>, a law that depends on ξ too. It needs <see cref="InnerLogDensity"/>.
    /// </summary>
    public Func<TZ, Vec, InnerLaw<TX>>? InnerAt { get; init; }

    /// <summary>
    /// The log density of that law at (z, x, ξ), up to a term free of x. Its support must not depend on ξ.
    /// </summary>
    public Func<TZ, TX, RealVec, Real>? InnerLogDensity { get; init; }

    /// <summary>g(z, x, ξ).</summary>
    public required Func<TZ, TX, RealVec, RealVec> G { get; init; }

    /// <summary>f(z, u, ξ), where u is the mean of g.</summary>
    public required Func<TZ, RealVec, RealVec, Real> F { get; init; }

    /// <summary>
    /// Whether <see cref="G"/> gives log g, and <see cref="F"/> takes u = log E[g]. Nothing then overflows.
    /// </summary>
    public bool InLogs { get; init; }

    /// <summary>Whether f is linear in u, which saves the coupled estimator work.</summary>
    public bool IsLinear { get; init; }

    /// <summary>The same problem for the core, whose targets any estimator takes.</summary>
    public DifferentiableProblem<TZ, TX> ToCore()
    {
        Failures.Require(
            Inner is null != InnerAt is null,
            "Give one inner law: Inner, or InnerAt if it depends on the parameter."
        );
        Failures.Require(
            InnerAt is null == InnerLogDensity is null,
            "InnerAt and InnerLogDensity go together: the gradient needs the density of a law that depends on "
                + "the parameter."
        );
        return new(InnerAt ?? ((z, _) => Inner!(z)), G, F)
        {
            InnerLogDensity = InnerLogDensity,
            InLogs = InLogs,
            IsLinear = IsLinear,
        };
    }
}
