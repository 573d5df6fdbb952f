namespace UnbiasedCso.Verification;

/// <summary>
/// The estimator as §2.2 of the paper prints it: a negative control. Above the first level it divides by N_l, although it
/// keeps one state more in every block, so its series does not telescope.
/// </summary>
public sealed record AsPrintedScheme : ILevelScheme
{
    internal const int Base = 2;

    /// <inheritdoc/>
    public string Name => "as-printed";

    /// <inheritdoc/>
    public Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last) =>
        new RestartScheme(Base).Run(target, first, last, Misweighted);

    /// <summary>The new block makes N_l / 2 moves and keeps one state more, which gives N_l.</summary>
    private static Vec Misweighted(Func<Block, Vec> phi, Block earlier, Block previous, Block current) =>
        Ladder.Pooled(
            phi,
            earlier with
            {
                Count = current.Count - 1,
            },
            previous,
            current with
            {
                Count = current.Count - 1,
            }
        );
}
