namespace UnbiasedCso.Core.Estimators;

/// <summary>The biased baseline: Φ of the mean of one chain.</summary>
/// <param name="Length">The states averaged.</param>
/// <param name="BurnIn">The states dropped before them.</param>
public sealed record PlugIn(int Length, int BurnIn = 0) : IEstimator
{
    /// <inheritdoc/>
    public string Name => "plug-in";

    /// <inheritdoc/>
    public bool IsTruncated => true;

    /// <inheritdoc/>
    public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) =>
        target.Law.Kernel is not { } kernel ? Ladder.Lacks<Estimate>(Name, "a kernel")
        : Length < 1 || BurnIn < 0
            ? Rand.Fail<Estimate>(
                Failure.Invalid(
                    Invariant(
                        $"A chain needs a length of 1 or more and a burn-in of 0 or more, not {Length} and {BurnIn}."
                    )
                )
            )
        : rng =>
        {
            using var tally = new Tally<TX>(target, rng);
            var first = tally.Walk(kernel, tally.Draw(target.Law.Start), BurnIn, keep: false);
            tally.Add(first);
            tally.Walk(kernel, first, Length - 1, keep: true);
            return (tally.Phi(tally.TakeBlock()).Map(value => new Estimate(value, tally.Cost)), tally.Rng);
        };
}
