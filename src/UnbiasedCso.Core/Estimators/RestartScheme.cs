namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// The scheme of Alvarez and Jasra. Each block starts afresh, makes N_l − N_{l−1} moves and keeps every state, the
/// first too. Pooled sums are divided by the number of states kept, which makes the series telescope.
/// </summary>
/// <param name="Base">N_0.</param>
public sealed record RestartScheme(int Base = 1) : ILevelScheme
{
    /// <inheritdoc/>
    public string Name => "restart";

    /// <inheritdoc/>
    public Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last) =>
        target.Law.Kernel is not { } kernel
            ? Ladder.Lacks<Increments>(Name, "a kernel")
            : Ladder.Climb(target, (Base, first, last), Ladder.Pooled, (tally, _, moves) =>
            {
                var start = tally.Draw(target.Law.Start);
                tally.Add(start);
                tally.Walk(kernel, start, moves, keep: true);
            });
}
