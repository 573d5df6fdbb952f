namespace UnbiasedCso.Core.Estimators;

/// <summary>One chain, of which level l uses the first N_l states.</summary>
/// <param name="Base">N_0.</param>
/// <param name="LaterHalf">Whether to use only the later half of them, which forgets the start far sooner.</param>
public sealed record SingleChainScheme(int Base = 1, bool LaterHalf = true) : ILevelScheme
{
    /// <inheritdoc/>
    public string Name => "single-chain";

    /// <inheritdoc/>
    public Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last) =>
        target.Law.Kernel is not { } kernel
            ? Ladder.Lacks<Increments>(Name, "a kernel")
            : Ladder.Climb(
                target,
                (Base, first, last),
                LaterHalf ? Ladder.LaterHalf : Ladder.Pooled,
                (tally, level, size) =>
                {
                    var dropped = LaterHalf ? Base / 2 : 0;
                    if (level == 0)
                        tally.Add(tally.Walk(kernel, tally.Draw(target.Law.Start), dropped, keep: false));
                    tally.Walk(kernel, tally.State!, level == 0 ? size - dropped - 1 : size, keep: true);
                }
            );
}
