using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// An <see cref="Objective{TZ, TX}"/> whose Z and X are vectors. Its g and f receive them as <see cref="RealVec"/>,
/// like ξ, which lets the solver record these functions once and replay them faster.
/// </summary>
public sealed record Objective
{
    /// <inheritdoc cref="Objective{TZ, TX}.Outer"/>
    public InnerLaw<Vec>? Outer { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.OuterAt"/>
    public Func<Vec, InnerLaw<Vec>>? OuterAt { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.OuterLogDensity"/>
    public Func<RealVec, RealVec, Real>? OuterLogDensity { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.Inner"/>
    public Func<Vec, InnerLaw<Vec>>? Inner { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.InnerAt"/>
    public Func<Vec, Vec, InnerLaw<Vec>>? InnerAt { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.InnerLogDensity"/>
    public Func<RealVec, RealVec, RealVec, Real>? InnerLogDensity { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.Proposal"/>
    public Func<Vec, Vec, InnerLaw<Vec>>? Proposal { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.AdaptProposal"/>
    public bool AdaptProposal { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.G"/>
    public required Func<RealVec, RealVec, RealVec, RealVec> G { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.F"/>
    public required Func<RealVec, RealVec, RealVec, Real> F { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.InLogs"/>
    public bool InLogs { get; init; }

    /// <inheritdoc cref="Objective{TZ, TX}.IsLinear"/>
    public bool IsLinear { get; init; }

    internal Objective<Vec, Vec> Typed =>
        new()
        {
            Outer = Outer!,
            OuterAt = OuterAt,
            OuterLogDensity = OuterLogDensity is null ? null : (z, xi) => OuterLogDensity(z, xi),
            Inner = Inner,
            InnerAt = InnerAt,
            InnerLogDensity = InnerLogDensity is null ? null : (z, x, xi) => InnerLogDensity(z, x, xi),
            Proposal = Proposal,
            AdaptProposal = AdaptProposal,
            G = (z, x, xi) => G(z, x, xi),
            F = (z, u, xi) => F(z, u, xi),
            InLogs = InLogs,
            IsLinear = IsLinear,
            Functions = new(G, F) { InnerLogDensity = InnerLogDensity, InLogs = InLogs },
        };
}
