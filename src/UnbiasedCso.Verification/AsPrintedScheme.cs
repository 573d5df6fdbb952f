namespace UnbiasedCso.Verification;

/// <summary>
/// The estimator exactly as §2.2 of the paper prints it, which is biased and serves as a negative control. Above the
/// first level it divides the sum by N_l, although every block holds one extra state, so its series does not telescope.
/// </summary>
public sealed record AsPrintedScheme : ILevelScheme
{
    internal const int Base = 2;

    /// <inheritdoc/>
    public string Name => "as-printed";

    /// <inheritdoc/>
    public Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last) =>
        target.Law.Kernel is null
            ? Rand.Fail<Increments>(
                Failure.Invalid($"The {Name} estimator needs a kernel, which this problem does not give.")
            )
            : Rand.Using(random =>
                from sums in Blocks(last)
                    .Select(block => random.Next(Definitions.Sum(block, target)))
                    .AllOrFirstFailure()
                from increments in Enumerable
                    .Range(first, last - first + 1)
                    .Select(level => Increment(target, sums, level))
                    .AllOrFirstFailure()
                select new Increments(increments, Blocks(last).Sum(block => block.Kept))
            );

    private static ImmutableArray<Segment> Blocks(int last) => Definitions.Restarts(Base, last);

    private static Fin<Vec> Increment<TX>(Target<TX> target, ImmutableArray<Vec> sums, int level)
    {
        Vec Pooled(int blocks) => sums.Take(blocks).Aggregate((a, b) => a + b);
        return level == 0
            ? target.Evaluate(sums[0] / (Base + 1))
            : from fine in target.Evaluate(Pooled(level + 1) / (Base << level))
            from coarse in target.Evaluate(Pooled(level) / (Base << (level - 1)))
            select fine - coarse;
    }
}
