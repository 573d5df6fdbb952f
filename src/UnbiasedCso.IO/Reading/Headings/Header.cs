global using Sample = System.Collections.Generic.List<(int Line, string[] Cells)>;
using static UnbiasedCso.IO.FirstRow;

namespace UnbiasedCso.IO;

/// <summary>What a reader tells <see cref="Header.Find"/> about its kind of table.</summary>
/// <param name="FirstRow">The index in the sample of the first row of data.</param>
/// <param name="KeyColumn">The column of dates, times or row numbers, or −1 if there is none.</param>
/// <param name="IsHeadings">Whether a row holds headings that the reader knows.</param>
internal sealed record TableStart(int FirstRow, int KeyColumn, Func<string[], bool> IsHeadings)
{
    /// <summary>Whether a row of fields, such as Open and Close, may be paired with a row of tickers.</summary>
    public bool MayPairFields { get; init; }
}

/// <summary>
/// What the columns of a table are called. Prices, series, replicates and side files all find it here.
/// </summary>
/// <param name="LastLine">The last line of the header, or 0 if nothing stands above the data.</param>
/// <param name="KeyColumn">The column of dates, times or row numbers, or −1 if there is none.</param>
/// <param name="Names">The headings, if there are any. Beside a row of tickers, the fields.</param>
/// <param name="Rows">A sample of the data rows.</param>
internal sealed record Header(int LastLine, int KeyColumn, string[] Names, string[][] Rows)
{
    private const int MostPairedRows = 3;

    /// <summary>Each column's asset, where a row of fields is paired with a row of tickers.</summary>
    public string[]? Tickers { get; init; }

    /// <summary>The row just above the headings, with each cell spread over the columns that it spans.</summary>
    public string[] Above { get; init; } = [];

    /// <summary>The rows between the headings and the data, such as one of units.</summary>
    public string[][] Below { get; init; } = [];

    /// <summary>The lines above the headings.</summary>
    public Sample Titles { get; init; } = [];

    public bool IsAbsent => LastLine == 0;

    /// <summary>
    /// The headings are the nearest row above the data that the reader knows, or else the nearest that is not a row of
    /// units and has a different name for each column.
    /// </summary>
    public static Header Find(Sample sample, TableStart start)
    {
        var (first, key) = (start.FirstRow, start.KeyColumn);
        string[][] rows = [.. sample.Skip(first).Select(row => row.Cells).Where(cells => !IsComment(cells[0]))];
        if (first == 0)
            return new(0, key, [], rows);

        var top = sample[..first];
        var hasUnits =
            top is [.., var upper, var lower]
            && !start.IsHeadings(lower.Cells)
            && AreUnits(lower.Cells, upper.Cells, key);
        var named = hasUnits ? top[..^1] : top;
        if (start.MayPairFields && FieldsAndTickers(named, key) is var (fields, tickers))
            return new(top[^1].Line, key, fields, rows) { Tickers = tickers };

        var known = named.FindLastIndex(row => start.IsHeadings(row.Cells));
        var at = known >= 0 ? known : NearestDistinct(named, key);

        // Other text under known headings is left to the reader of rows, since it may be damaged data.
        var last = known < 0 || (hasUnits && at == named.Count - 1) ? top[^1] : top[at];
        return new(last.Line, key, Aligned(top[at].Cells, rows, key), rows)
        {
            Above = at > 0 && top[at - 1].Line + 1 == top[at].Line ? Spread(top[at - 1].Cells, top[at].Cells, 0) : [],
            Below = [.. top[(at + 1)..].Select(row => row.Cells)],
            Titles = top[..at],
        };
    }

    public static string Cell(string[] row, int column) => column >= 0 && column < row.Length ? row[column] : "";

    /// <summary>The unit that a row of units, or the end of the heading, gives a column.</summary>
    public Measure MeasureOf(int column) =>
        Below
            .Select(row => Units.Of(Cell(row, column)))
            .FirstOrDefault(unit => unit != Measure.Unstated, Units.AtEndOf(Cell(Names, column)));

    /// <summary>
    /// Whether a row gives the units of the headings above it. Those headings must be distinct without it. A row of
    /// different currencies may be the names of exchange rates, so it counts only if it is labelled as units.
    /// </summary>
    private static bool AreUnits(string[] row, string[] above, int key)
    {
        var label = Cell(row, Math.Max(key, 0));
        var cells = row.Index().Where(cell => cell.Index > Math.Max(key, 0) && cell.Item.Length > 0).ToArray();
        if (cells.Length == 0 || !AreDistinct(above, key) || cells.Any(cell => Cell(above, cell.Index).Length == 0))
            return false;
        var units = Array.ConvertAll(cells, cell => Units.Of(cell.Item));
        var mayBeNames = cells.All(cell => cell.Item.All(char.IsUpper)) && AreDistinct(row, key);
        return Headings.Of(label) == Field.Unit
            || (!units.Contains(Measure.Unstated) && !mayBeNames && (label == "" || Units.Of(label) > 0));
    }

    /// <summary>Two rows of equal length, of which one holds fields, as yfinance and Bloomberg write them.</summary>
    private static (string[] Fields, string[] Tickers)? FieldsAndTickers(Sample top, int key)
    {
        for (var at = Math.Max(top.Count - MostPairedRows, 0); at + 1 < top.Count; at++)
        {
            var lower = top[at + 1].Cells;
            var upper = Others(top[at].Cells, key).Count() < 2 ? top[at].Cells : Spread(top[at].Cells, lower, key);
            int Count(string[] row) => row.Where((cell, i) => i != key && cell.Length > 0).Count();
            if (AreFields(upper, key) != AreFields(lower, key) && Count(upper) == Count(lower))
                return AreFields(upper, key) ? (upper, lower) : (lower, upper);
        }
        return null;
    }

    private static int NearestDistinct(Sample top, int key)
    {
        var width = Others(top[^1].Cells, key).Count();
        var distinct = top.FindLastIndex(row => Others(row.Cells, key).Distinct().Count() == width);
        return distinct >= 0 ? distinct : top.Count - 1;
    }

    /// <summary>
    /// Aligns the headings with the columns. NumPy writes its header as a comment, and R gives its row names no
    /// heading.
    /// </summary>
    private static string[] Aligned(string[] names, string[][] rows, int key)
    {
        var width = rows.FirstOrDefault()?.Length;
        string[] bare = [.. names.Select(cell => cell.TrimStart('#', ' ')).Where(cell => cell.Length > 0)];
        return IsComment(names[0]) ? (bare.Length == width ? bare : names)
            : key == 0 && names.Length == width - 1 && names[0].Length > 0 && Headings.Of(names[0]) != Field.Date
                ? ["", .. names]
            : names;
    }

    /// <summary>
    /// Repeats a merged heading over the columns that it spans. Saved as text, it appears only above the first.
    /// </summary>
    public static string[] Spread(string[] upper, string[] lower, int key)
    {
        string[] spread = [.. Enumerable.Range(0, Math.Max(upper.Length, lower.Length)).Select(i => Cell(upper, i))];
        for (var i = key + 2; i < lower.Length; i++)
            if (spread[i].Length == 0 && lower[i].Length > 0)
                spread[i] = spread[i - 1];
        return spread;
    }

    private static IEnumerable<string> Others(string[] row, int key) =>
        row.Where((cell, i) => i > key && cell.Length > 0);

    private static bool AreDistinct(string[] row, int key) =>
        Others(row, key).Distinct().Count() == Others(row, key).Count();

    private static bool AreFields(string[] row, int key) =>
        3 * Others(row, key).Count(cell => Headings.IsValue(Headings.Of(cell))) > 2 * Others(row, key).Count();
}
