using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// A model whose density is known only up to a normaliser that depends on ξ, such as the Ising model.
/// </summary>
public sealed record EnergyModel
{
    /// <summary>The observations, which are independent, or their <see cref="Statistics"/>.</summary>
    public required IReadOnlyList<Vec> Data { get; init; }

    /// <summary>log p(x; ξ) but for the normaliser. It takes x as <see cref="Data"/> gives it.</summary>
    public required Func<RealVec, RealVec, Real> LogDensity { get; init; }

    /// <summary>
    /// A sampler of x at any ξ, which may be discrete. By default x is continuous, and is sampled as by
    /// <see cref="Sampler.Density(Func{RealVec, Real}, Vec)"/>.
    /// </summary>
    public Func<Vec, InnerLaw<Vec>>? Law { get; init; }

    /// <summary>
    /// The statistics of a draw of <see cref="Law"/>, if the data and the density are given in those.
    /// </summary>
    public Func<RealVec, RealVec>? Statistics { get; init; }

    internal StatedLikelihood Stated()
    {
        Vec[] rows = [.. Data];
        Failures.Require(
            Statistics is null || Law is not null,
            "A model with Statistics needs a Law, which draws whole states."
        );
        var odd = Array.FindIndex(rows, row => row.Count != rows[0].Count || !row.IsFinite);
        Failures.Require(
            odd < 0,
            Invariant($"Row {odd} of the data, counting from 0, is not finite or has another length than row 0.")
        );
        return new(rows.Length, (_, x, xi) => LogDensity(Statistics?.Invoke(x) ?? x, xi), rows.FirstOrDefault())
        {
            Law = Law is null ? null : (_, xi) => Law(xi),
            LengthOf = state => Statistics?.Invoke(state).Count ?? state.Count,
            Unnormalised = (row, xi) => LogDensity(rows[row], xi),
        };
    }
}
