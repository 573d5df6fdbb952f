using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// An energy-based model, such as the Ising model. Its density is known only up to a normalising constant that depends
/// on the parameter ξ.
/// </summary>
public sealed record EnergyModel
{
    /// <summary>
    /// The independent observations. If <see cref="Statistics"/> is set, give the statistics of each observation
    /// instead.
    /// </summary>
    public required IReadOnlyList<Vec> Data { get; init; }

    /// <summary>
    /// The log density log p(x; ξ) without its normalising constant, as a function of (x, ξ). It takes x in the same
    /// form as the rows of <see cref="Data"/>.
    /// </summary>
    public required Func<RealVec, RealVec, Real> LogDensity { get; init; }

    /// <summary>
    /// Returns a sampler of x for a given ξ. Set it if x is discrete. By default x is continuous, and is sampled as by
    /// <see cref="Sampler.Density(Func{RealVec, Real}, Vec)"/>.
    /// </summary>
    public Func<Vec, InnerLaw<Vec>>? Law { get; init; }

    /// <summary>
    /// Maps a draw of <see cref="Law"/> to its sufficient statistics. Set it if the data and the log density are given
    /// in terms of those statistics.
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
