using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// A model in which each row of the data has latent variables of its own, such as a group's random effects.
/// </summary>
public sealed record MarginalLikelihood<TRow>
{
    /// <summary>The rows, which are independent.</summary>
    public required IReadOnlyList<TRow> Data { get; init; }

    /// <summary>The number of latent variables in each row.</summary>
    public required int Latents { get; init; }

    /// <summary>
    /// log p(row, x; ξ), with every term that depends on x or on ξ. Its support must not depend on ξ.
    /// </summary>
    public required Func<TRow, RealVec, RealVec, Real> LogJoint { get; init; }

    /// <summary>
    /// A sampler of x given a row and ξ, which may be discrete. By default x is continuous, and is sampled as by
    /// <see cref="Sampler.Density(Func{RealVec, Real}, Vec)"/>.
    /// </summary>
    public Func<TRow, Vec, InnerLaw<Vec>>? Law { get; init; }

    /// <summary>Where the default sampler starts. It is zero unless it is set.</summary>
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
