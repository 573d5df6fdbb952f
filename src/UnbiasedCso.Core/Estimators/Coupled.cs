namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// An estimator on coupled chains that is exactly unbiased at finite expected cost. It runs one pair of chains if Φ is
/// linear, and otherwise a random number of pairs.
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
