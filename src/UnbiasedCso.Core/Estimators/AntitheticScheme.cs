namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Goda and Kitade's antithetic scheme, for exact draws. The increment of level l is Φ of the mean of all N_l draws,
/// minus the average of Φ on each half of them.
/// </summary>
/// <param name="Base">N_0.</param>
public sealed record AntitheticScheme(int Base = 1) : ILevelScheme
{
    /// <summary>
    /// The number of rows that can be summed for the price of one draw at level 0, allowing for the higher levels and
    /// for the sampling noise.
    /// </summary>
    internal const int RowsForEachDraw = 4;

    /// <inheritdoc/>
    public string Name => "antithetic";

    /// <summary>
    /// Whether a data set is summed if that is cheaper than sampling it. Level 0 is then exact, and the others are
    /// zero.
    /// </summary>
    public bool SumsSmallData { get; init; }

    /// <inheritdoc/>
    public Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last) =>
        Run(target, first, last, Ladder.Antithetic);

    internal Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last, Ladder.Difference difference) =>
        target.Law.Exact is null ? Ladder.Lacks<Increments>(Name, "exact draws")
        : SumsSmallData && target.Law.Rows?.Count <= (long)RowsForEachDraw * Base
            ? new ExactSum().Estimate(target).Select(sum => sum.Bind(found => Constant(found, first, last, difference)))
        : target.Replay is null ? Climb(target, first, last, difference, null)
        : rng =>
            Climb(target, first, last, difference, target.Replay)(rng) is { Value.IsSucc: true } replayed
                ? replayed
                : Climb(target, first, last, difference, null)(rng);

    private Rand<Fin<Increments>> Climb<TX>(
        Target<TX> target,
        int first,
        int last,
        Ladder.Difference difference,
        TargetReplay? replay
    ) => Ladder.Climb(target, (Base, first, last), difference, static (tally, _, size) => tally.AddDraws(size), replay);

    /// <summary>The increments if Φ has the same value on every block.</summary>
    private static Fin<Increments> Constant(Estimate sum, int first, int last, Ladder.Difference difference) =>
        Enumerable
            .Range(first, last - first + 1)
            .Select(level => level == 0 ? sum.Value : difference(_ => sum.Value, default, default, default))
            .AllOrFirstFailure()
            .Map(increments => new Increments(increments, sum.Cost));
}
