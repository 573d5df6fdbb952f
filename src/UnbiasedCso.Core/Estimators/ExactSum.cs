namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Φ of the mean over all rows of a data set. It has no noise and no bias, and costs a draw for each row.
/// </summary>
public sealed record ExactSum : IEstimator
{
    /// <inheritdoc/>
    public string Name => "exact sum";

    /// <inheritdoc/>
    public bool IsTruncated => false;

    /// <inheritdoc/>
    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        target.Law.Values() is not { } rows
            ? Ladder.Lacks<Estimate>(Name, "a data set")
            : rng =>
            {
                using var tally = new Tally<TX>(target, rng);
                tally.AddRows(rows);
                return (tally.Phi(tally.TakeBlock()).Map(value => new Estimate(value, tally.Cost)), rng);
            };
}
