using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Optimise E[f(Z, E[g(Z, X, ξ) | Z], ξ)] over ξ. Derivatives are taken for you.</summary>
public sealed record Objective<TZ, TX>
{
    /// <summary>How Z is reached. See <see cref="Sampler"/>. It is null if <see cref="OuterAt"/> is given.</summary>
    public InnerLaw<TZ> Outer { get; init; } = null!;

    /// <summary>
    /// In place of <see cref="Outer"/>, a law that depends on ξ. Its gradient needs exact draws and
    /// <see cref="OuterLogDensity"/>.
    /// </summary>
    public Func<Vec, InnerLaw<TZ>>? OuterAt { get; init; }

    /// <summary>
    /// The log density of that law at (z, ξ), up to a term free of z. Its support must not depend on ξ.
    /// </summary>
    public Func<TZ, RealVec, Real>? OuterLogDensity { get; init; }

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

    /// <summary>
    /// For each z and ξ, a law from which X is drawn in place of its own, with g weighted to match. Both laws need a
    /// normalised density, as <see cref="Sampler.Normal(Vec, double)"/> and <see cref="Sampler.WithDensity"/> have.
    /// </summary>
    public Func<TZ, Vec, InnerLaw<TX>>? Proposal { get; init; }

    /// <summary>
    /// Whether such a law is found for each z and ξ, at the mode of |g| times the inner density. X must be a
    /// <see cref="Vec"/> with a continuous law.
    /// </summary>
    public bool AdaptProposal { get; init; }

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
            Functions = Functions is null ? null : Functions with { InnerLogDensity = null },
        };
}
