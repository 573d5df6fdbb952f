using UnbiasedCso.Core.Chains;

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
            : Ladder.Climb(target, (Base, first, last), LaterHalf ? Ladder.LaterHalf : Ladder.Pooled, (tally, sizes) => Blocks(target.Law.Start, kernel, tally, sizes));

    private IEnumerable<Block> Blocks<TX>(Rand<TX> start, Kernel<TX> kernel, Tally<TX> tally, IEnumerable<long> sizes)
    {
        var dropped = LaterHalf ? Base / 2 : 0;
        var state = tally.Walk(kernel, tally.Draw(start), dropped, keep: false);
        tally.Add(state);
        foreach (var moves in sizes.Skip(1).Prepend(Base - dropped - 1))
        {
            state = tally.Walk(kernel, state, moves, keep: true);
            yield return tally.TakeBlock();
        }
    }
}
