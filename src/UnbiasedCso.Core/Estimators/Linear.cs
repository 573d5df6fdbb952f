namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Level 0 of an antithetic or a coupled scheme. It is unbiased if Φ is linear, and refuses any other Φ.
/// </summary>
/// <param name="Scheme">The scheme.</param>
public sealed record Linear(ILevelScheme Scheme) : IEstimator
{
    /// <inheritdoc/>
    public string Name => Scheme.Name;

    /// <inheritdoc/>
    public bool IsTruncated => false;

    /// <inheritdoc/>
    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        target.IsLinear
            ? Scheme.Run(target, 0, 0).Select(run => run.Map(level => new Estimate(level.Values[0], level.Cost)))
            : Ladder.Lacks<Estimate>("linear", "a linear Φ");
}
