using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// A latent-variable model in which each row of the data has its own latent variables x, such as a group's random
/// effects. The likelihood integrates them out.
/// </summary>
public sealed record MarginalLikelihood<TRow>
{
    /// <summary>The rows, which are independent.</summary>
    public required IReadOnlyList<TRow> Data { get; init; }

    /// <summary>The number of latent variables in each row.</summary>
    public required int Latents { get; init; }

    /// <summary>
    /// The joint log density log p(row, x; ξ), as a function of (row, x, ξ). Include every term that depends on x or on
    /// ξ. Its support must not depend on ξ.
    /// </summary>
    public required Func<TRow, RealVec, RealVec, Real> LogJoint { get; init; }

    /// <summary>
    /// Returns a sampler of x given a row and ξ. Set it if x is discrete. By default x is continuous, and is sampled as
    /// by <see cref="Sampler.Density(Func{RealVec, Real}, Vec)"/>.
    /// </summary>
    public Func<TRow, Vec, InnerLaw<Vec>>? Law { get; init; }

    /// <summary>The value of x at which the default sampler starts. The default is zero.</summary>
    public Vec? LatentStart { get; init; }

    internal StatedLikelihood Stated()
    {
        TRow[] rows = [.. Data];
        Failures.Require(Latents >= 1, Invariant($"A row needs at least one latent variable, not {Latents}."));
        Failures.Require(
            (LatentStart?.Count ?? Latents) == Latents,
            Invariant($"LatentStart has {LatentStart?.Count} entries, but Latents is {Latents}.")
        );
        return new(rows.Length, (row, x, xi) => LogJoint(rows[row], x, xi), LatentStart ?? Vec.Zeros(Latents))
        {
            Law = Law is null ? null : (row, xi) => Law(rows[row], xi),
        };
    }
}
