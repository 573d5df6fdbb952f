namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Exactly unbiased at finite cost. A linear Φ takes one pair of chains; any other takes a random number.
/// </summary>
/// <param name="Levels">The multilevel estimator, on a <see cref="CoupledScheme"/>, for a Φ that is not linear.</param>
public sealed record Coupled(Multilevel Levels) : IEstimator
{
    /// <inheritdoc/>
    public string Name => Levels.Name;

    /// <inheritdoc/>
    public bool IsTruncated => Levels.IsTruncated;

    /// <inheritdoc/>
    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        target.IsLinear ? new Linear(Levels.Scheme).Estimate(target) : Levels.Estimate(target);
}
