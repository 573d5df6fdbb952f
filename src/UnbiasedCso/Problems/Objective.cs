using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// The nested objective E[f(Z, E[g(Z, X, ξ) | Z], ξ)], to be optimised over the parameter ξ. Z is the outer random
/// variable and X the inner one. Derivatives are computed automatically.
/// </summary>
public sealed record Objective<TZ, TX>
{
    /// <summary>
    /// The sampler of the outer variable Z. Build it with <see cref="Sampler"/>. Leave it null if <see cref="OuterAt"/>
    /// is given.
    /// </summary>
    public InnerLaw<TZ> Outer { get; init; } = null!;

    /// <summary>
    /// Returns the sampler of Z for a given ξ. Use it in place of <see cref="Outer"/> if the law of Z depends on ξ. The
    /// gradient then needs exact draws and <see cref="OuterLogDensity"/>.
    /// </summary>
    public Func<Vec, InnerLaw<TZ>>? OuterAt { get; init; }

    /// <summary>
    /// The log density of <see cref="OuterAt"/>, as a function of (z, ξ). Terms that do not depend on z may be left
    /// out. Its support must not depend on ξ.
    /// </summary>
    public Func<TZ, RealVec, Real>? OuterLogDensity { get; init; }

    /// <summary>Returns the sampler of the inner variable X for a given Z.</summary>
    public Func<TZ, InnerLaw<TX>>? Inner { get; init; }

    /// <summary>
    /// Returns the sampler of X for a given Z and ξ. Use it in place of <see cref="Inner"/> if the law of X depends on
    /// ξ. It needs <see cref="InnerLogDensity"/>.
    /// </summary>
    public Func<TZ, Vec, InnerLaw<TX>>? InnerAt { get; init; }

    /// <summary>
    /// The log density of <see cref="InnerAt"/>, as a function of (z, x, ξ). Terms that do not depend on x may be left
    /// out. Its support must not depend on ξ. If it is always 0, the gradient ignores how the law changes with ξ, as
    /// the score in Fisher's identity does.
    /// </summary>
    public Func<TZ, TX, RealVec, Real>? InnerLogDensity { get; init; }

    /// <summary>
    /// Returns an importance-sampling proposal for X, given z and ξ. X is then drawn from it, and g is weighted to
    /// compensate. The proposal and the inner law both need a normalised density, as
    /// <see cref="Sampler.Normal(Vec, double)"/> and <see cref="Sampler.WithDensity"/> provide.
    /// </summary>
    public Func<TZ, Vec, InnerLaw<TX>>? Proposal { get; init; }

    /// <summary>
    /// Whether to build an importance-sampling proposal automatically for each z and ξ, centred at the mode of |g|
    /// times the inner density. X must be a <see cref="Vec"/> with a continuous law.
    /// </summary>
    public bool AdaptProposal { get; init; }

    /// <summary>The inner function g(z, x, ξ), whose mean over X is passed to <see cref="F"/>.</summary>
    public required Func<TZ, TX, RealVec, RealVec> G { get; init; }

    /// <summary>The outer function f(z, u, ξ), where u is the mean of g given z.</summary>
    public required Func<TZ, RealVec, RealVec, Real> F { get; init; }

    /// <summary>
    /// Whether to work on the log scale, which avoids overflow. <see cref="G"/> then returns log g, and <see cref="F"/>
    /// takes u = log E[g].
    /// </summary>
    public bool InLogs { get; init; }

    /// <summary>Whether f is linear in u, which saves the coupled estimator work.</summary>
    public bool IsLinear { get; init; }

    /// <summary>
    /// Converts the objective to a problem of UnbiasedCso.Core, whose targets can be passed to any estimator.
    /// </summary>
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

    /// <summary>The same functions in the form that can be recorded, if the caller gave them so.</summary>
    internal VectorFunctions? Functions { get; init; }

    internal bool HasProposal => Proposal is not null || AdaptProposal;

    /// <summary>The law of Z at one ξ.</summary>
    internal InnerLaw<TZ> OuterFor(Vec xi)
    {
        Failures.Require(
            Outer is null != OuterAt is null,
            "Give one outer law: Outer, or OuterAt if it depends on the parameter."
        );
        return Outer ?? OuterAt!(xi);
    }

    /// <summary>The law of Z at any ξ, or null if it does not depend on ξ.</summary>
    internal OuterFamily<TZ>? OuterFamily()
    {
        Failures.Require(
            OuterAt is null == OuterLogDensity is null,
            "OuterAt and OuterLogDensity go together: the gradient needs the density of a law that depends on "
                + "the parameter."
        );
        return OuterAt is null
            ? null
            : new(
                xi =>
                    OuterAt(xi).Exact
                    ?? throw new InvalidInputException("OuterAt must give exact draws, as Sampler.Exact does."),
                OuterLogDensity!
            );
    }

    /// <summary>
    /// The same with both laws as they are at one ξ. Its value there is the same, and needs no densities.
    /// </summary>
    internal Objective<TZ, TX> WithLawsAt(Vec xi) =>
        this with
        {
            Outer = OuterFor(xi),
            OuterAt = null,
            OuterLogDensity = null,
            Inner = InnerAt is null ? Inner : z => InnerAt(z, xi),
            InnerAt = Inner is null ? null : InnerAt,
            InnerLogDensity = null,
            IsLinear = false,
            Functions = Functions is null ? null : Functions with { InnerLogDensity = null },
        };
}
