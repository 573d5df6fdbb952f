namespace UnbiasedCso.IO;

/// <summary>
/// Warns of likely faults in price data, such as unadjusted splits, stale prices and gaps. It changes nothing.
/// </summary>
internal static class Anomalies
{
    private const int ShortHistory = 60,
        StaleRun = 10,
        MostOfAKind = 10;

    private static readonly (double Ratio, string Name)[] Splits =
    [
        (4.0 / 3, "4-for-3"),
        (1.5, "3-for-2"),
        .. new[] { 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50 }.Select(n => ((double)n, Invariant($"{n}-for-1"))),
    ];

    private enum Kind
    {
        UnitFlip,
        Split,
        Stale,
        Short,
        Hole,
    }

    public static IEnumerable<string> Of(PriceTable table) =>
        from found in Find(table)
        group found.Message by found.Kind into kind
        orderby kind.Key
        from message in kind.Take(MostOfAKind)
            .Concat(
                kind.Count() > MostOfAKind
                    ? [Invariant($"There are {kind.Count() - MostOfAKind} more like the last warning.")]
                    : []
            )
        select message;

    /// <summary>One pass, row by row, so that a large panel is read in the order it is stored.</summary>
    private static IEnumerable<(Kind Kind, string Message)> Find(PriceTable table)
    {
        var p = table.Assets.Count;
        var isPrices = table.Kind == InputKind.Prices;
        var last = Enumerable.Repeat(double.NaN, p).ToArray();
        var ordinary = new OrdinaryMoves(table);
        var seen = new int[p];
        var unchanged = new int[p];
        for (var row = 0; row < table.Rows.Count; row++)
        {
            var values = table.Rows[row];
            for (var i = 0; i < p; i++)
            {
                if (double.IsNaN(values[i]))
                    continue;
                var growth = isPrices ? values[i] / last[i] : table.Kind.Growth(values[i]);
                last[i] = values[i];
                seen[i] = seen[i] + 1;
                unchanged[i] = growth == 1 ? unchanged[i] + 1 : 0;
                if (unchanged[i] == StaleRun)
                    yield return (
                        Kind.Stale,
                        Invariant($"{Source.Quote(table.Assets[i])} has a stale price: ")
                            + Invariant($"unchanged for {StaleRun} rows or more, at {table.Dates[row]:yyyy-MM-dd}. ")
                            + "Correct the prices unless trading was halted."
                    );
                if (
                    growth is < 0.78 or > 1.9
                    && Explain(growth, ordinary.Include(row, i, growth), ordinary.Deviation(i))
                        is var (kind, cause, advice)
                )
                    yield return (
                        kind,
                        Invariant($"{Source.Quote(table.Assets[i])} moves by a factor of {growth:G3} on ")
                            + Invariant($"{table.Dates[row]:yyyy-MM-dd}: {cause}. {advice}")
                    );
            }
        }

        foreach (var i in Enumerable.Range(0, p).Where(i => seen[i] < ShortHistory))
        {
            var start = table.Dates[table.Rows.TakeWhile(row => double.IsNaN(row[i])).Count()];
            yield return (
                Kind.Short,
                Invariant(
                    $"{Source.Quote(table.Assets[i])} has a short history: {seen[i]} values from {start:yyyy-MM-dd}."
                )
            );
        }
        foreach (var row in isPrices ? Frequency.Holes(table.Dates) : [])
            yield return (
                Kind.Hole,
                Invariant($"There is no row between {table.Dates[row - 1]:yyyy-MM-dd} and ")
                    + Invariant($"{table.Dates[row]:yyyy-MM-dd}. The move across that gap is not modelled as one ")
                    + "period's."
            );
    }

    private static (Kind Kind, string Cause, string Advice)? Explain(double growth, bool isOrdinary, double deviation)
    {
        if (growth == 0)
            return (
                Kind.Split,
                "a total loss, which a holder bears and the model does not see",
                "Correct the value unless the loss is real."
            );
        var size = Math.Max(growth, 1 / growth);
        var split = Splits.MinBy(candidate => Math.Abs(Math.Log(size / candidate.Ratio)));

        // The tolerance allows for the period's own return on top of the split, except for small ratios, which lie too
        // close together.
        var tolerance = split.Ratio < 2 ? 0.02 : Math.Max(0.07, 2 * deviation);
        return size is > 80 and < 125
                ? (
                    Kind.UnitFlip,
                    "likely a 100-fold change of unit, as between pence and pounds",
                    "Convert the prices to one unit."
                )
            : isOrdinary ? null
            : Math.Abs(Math.Log(size / split.Ratio)) < tolerance
                ? (
                    Kind.Split,
                    $"likely a {(growth > 1 ? "reverse " : "")}{split.Name} split that is not adjusted for",
                    "Use adjusted prices, unless the move is real."
                )
            : size > 1.6
                ? (
                    Kind.Split,
                    "perhaps a split, a bonus issue or a wrong value",
                    "Check the value, and that the prices are adjusted."
                )
            : null;
    }
}
