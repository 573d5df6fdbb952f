using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Backtests;

/// <summary>
/// The returns that holders earn, and the periods in which they can trade. Both have the panel's shape.
/// </summary>
/// <param name="Earned">Simple returns: zero in a gap, and the whole move after it.</param>
/// <param name="Priced">Whether the asset has a price when the period ends.</param>
/// <param name="Open">Whether it has one that is not part of a halt.</param>
internal sealed record Quotes(Vec Earned, ImmutableArray<bool> Priced, ImmutableArray<bool> Open)
{
    private const int RowsToDelist = 60;

    /// <summary>
    /// An asset cannot be traded without a price, or during a halt. One whose prices end for good, long before the
    /// data does, is taken to be delisted and paid out at its last price.
    /// </summary>
    public static Quotes Of(Vec earned, ImmutableArray<bool> priced, int assets)
    {
        var open = priced.ToArray();
        var unchanged = new int[assets];
        for (var at = 0; at < open.Length; at++)
        {
            if (priced[at])
                unchanged[at % assets] = earned[at] == 0 ? unchanged[at % assets] + 1 : 0;
            open[at] &= unchanged[at % assets] < ReturnPanel.ShortestHalt;
        }

        return new(earned, PayOut([.. priced], assets), PayOut(open, assets));
    }

    /// <summary>
    /// When a strategy can trade. Equal weights and the benchmark estimate no risk, so they also trade at the repeated
    /// closes of a halt.
    /// </summary>
    public ImmutableArray<bool> TradableFor(Strategy strategy) =>
        strategy is Strategy.Equal or Strategy.Benchmark ? Priced : Open;

    /// <summary>
    /// The quotes with one more column, for cash, which earns a fixed return and can always be traded.
    /// </summary>
    public Quotes WithCash(double earned, int assets)
    {
        IEnumerable<T> Widened<T>(IEnumerable<T> cells, T cash) =>
            cells.Chunk(assets).SelectMany(row => row.Append(cash));
        return new([.. Widened(Earned, earned)], [.. Widened(Priced, true)], [.. Widened(Open, true)]);
    }

    private static ImmutableArray<bool> PayOut(bool[] tradable, int assets)
    {
        var days = tradable.Length / assets;
        for (var asset = 0; asset < assets; asset++)
        {
            var end = days;
            while (end > 0 && !tradable[(end - 1) * assets + asset])
                end--;
            for (var day = end; day < days && days - end >= RowsToDelist; day++)
                tradable[day * assets + asset] = true;
        }

        return [.. tradable];
    }
}
