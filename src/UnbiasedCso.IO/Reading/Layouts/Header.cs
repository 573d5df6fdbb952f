namespace UnbiasedCso.IO;

/// <summary>Where a table starts among a file's first rows, and what its columns are called.</summary>
/// <param name="LastLine">The last line before the data.</param>
/// <param name="DateColumn">The column of dates.</param>
/// <param name="Names">The headings. Under yfinance's several header lines, the fields.</param>
/// <param name="Tickers">Under several header lines, each column's asset.</param>
/// <param name="Rows">Some data rows.</param>
internal sealed record Header(int LastLine, int DateColumn, string[] Names, string[]? Tickers, string[][] Rows)
{
    /// <summary>Whether the file has no headings, so that the names are only the columns' numbers.</summary>
    public bool IsMadeUp => LastLine == 0;

    public static Header Find(Source source, List<(int Line, string[] Cells)> firstRows)
    {
        var sample = firstRows
            .Where(row => !row.Cells[0].StartsWith('#') || row.Cells.Skip(1).Any(cell => cell.Length > 0))
            .ToList();
        var (column, first) = FindDates(sample)
            ?? FindUnixTimes(sample)
            ?? throw source.Error(
                sample.Count < 2
                    ? "too few rows: it has no row of data."
                    : "it has no column of dates. A price file needs a date in each row, or dates across its top."
            );

        // Rows under a heading such as Date are data even if their dates are bad, so that those get reported.
        var named = sample.FindLastIndex(Math.Max(first - 1, 0), first, row =>
            Headings.Of(Cell(row.Cells, column)) == Field.Date && row.Cells.Count(cell => cell.Length > 0) > 1
        );
        var rows = sample.Skip(first).Select(row => row.Cells).ToArray();
        for (var top = Math.Max(first - 3, 0); top + 1 < first; top++)
        {
            var lower = sample[top + 1].Cells;
            var upper = Spread(sample[top].Cells, lower, column);
            if (AreFields(upper, column) != AreFields(lower, column) && Filled(upper, column) == Filled(lower, column))
                return new(
                    sample[first - 1].Line,
                    column,
                    AreFields(upper, column) ? upper : lower,
                    AreFields(upper, column) ? lower : upper,
                    rows
                );
        }

        if (first == 0)
            return new(0, column, NumberedNames(rows, column), null, rows);

        var line = sample[named >= 0 ? named : first - 1].Line;
        var names = sample[named >= 0 ? named : NearestDistinct(sample, first, column)].Cells;
        if (Cell(names, column) is [>= '0' and <= '9', ..] bad && Filled(names, column) > 0)
            throw source.Error(line, $"{Source.Quote(bad)} is not a date, or a heading for dates.");

        // R's write.table gives its row names no heading.
        var shifted =
            column == 0
            && names.Length == rows[0].Length - 1
            && names[0].Length > 0
            && Headings.Of(names[0]) != Field.Date;
        return new(line, column, shifted ? ["", .. names] : names, null, rows);
    }

    public static string Cell(string[] row, int column) => column < row.Length ? row[column] : "";

    /// <summary>
    /// The column that is dates in most rows, preferring one that is headed as such, and its first date.
    /// </summary>
    private static (int Column, int First)? FindDates(List<(int Line, string[] Cells)> sample)
    {
        var width = sample.Select(row => row.Cells.Length).DefaultIfEmpty().Max();
        var candidates =
            from column in Enumerable.Range(0, width).Where(column => column < 24 || column == width - 1)
            let heading = sample.FindIndex(row =>
                Headings.Of(Cell(row.Cells, column)) == Field.Date && row.Cells.Length > 1
            )
            from headed in new[] { false, heading >= 0 }.Distinct()
            let dated = sample
                .Index()
                .Where(row =>
                    row.Item.Cells.Length > 1
                    && DateSpelling.IsDate(Cell(row.Item.Cells, column), headed && row.Index > heading)
                )
                .Select(row => row.Index)
                .ToArray()
            where dated.Length > 0
            let first = dated.FirstOrDefault(index => index > heading, dated[0])
            let numeric = dated.All(index => NumberSpelling.IsNumber(Cell(sample[index].Cells, column)))
            where 2 * dated.Length >= sample.Count - first || !numeric
            orderby 2 * dated.Length >= sample.Count - first descending, numeric, heading
                >= 0 descending, dated.Length descending, column
            select ((int, int)?)(column, first);
        return candidates.FirstOrDefault();
    }

    /// <summary>
    /// Without a heading, large numbers are times only if they come first, and only rise or only fall.
    /// </summary>
    private static (int Column, int First)? FindUnixTimes(List<(int Line, string[] Cells)> sample)
    {
        var times = sample.Select(row => DateSpelling.UnixTime(row.Cells[0])).SkipWhile(time => time is null).ToArray();
        var steps = times
            .Zip(times.Skip(1), (above, below) => (below - above)?.TotalHours)
            .Where(hours => hours != 0)
            .ToArray();
        return steps.Length > 0 && (steps.All(hours => hours >= 1) || steps.All(hours => hours <= -1))
            ? (0, sample.Count - times.Length)
            : null;
    }

    private static string[] NumberedNames(string[][] rows, int dateColumn)
    {
        var filled = Enumerable
            .Range(0, rows.Max(row => row.Length))
            .Select(column => rows.Any(row => Cell(row, column).Length > 0))
            .ToArray();
        string Name(bool isFilled, int column) =>
            column == dateColumn ? "Date"
            : !isFilled ? ""
            : filled.Count(other => other) == 2 ? "Value"
            : Invariant($"Column {column + 1}");
        return [.. filled.Select(Name)];
    }

    /// <summary>Datastream puts a row of currencies between the names and the data.</summary>
    private static int NearestDistinct(List<(int Line, string[] Cells)> sample, int first, int dateColumn)
    {
        var width = Others(sample[first - 1].Cells, dateColumn).Count();
        var distinct = sample.FindLastIndex(first - 1, first, row =>
            Others(row.Cells, dateColumn).Distinct().Count() == width
        );
        var currencies = Cell(sample[first - 1].Cells, dateColumn)
            .Equals("currency", StringComparison.OrdinalIgnoreCase);
        return currencies && first > 1 && distinct == first - 1 ? first - 2
            : distinct >= 0 ? distinct
            : first - 1;
    }

    /// <summary>Saved as text, a heading merged over several columns stands only above the first.</summary>
    private static string[] Spread(string[] upper, string[] lower, int dateColumn)
    {
        if (Others(upper, dateColumn).Count() < 2)
            return upper;
        string[] spread = [.. Enumerable.Range(0, Math.Max(upper.Length, lower.Length)).Select(i => Cell(upper, i))];
        for (var i = dateColumn + 2; i < lower.Length; i++)
            if (spread[i].Length == 0 && lower[i].Length > 0)
                spread[i] = spread[i - 1];
        return spread;
    }

    private static IEnumerable<string> Others(string[] row, int dateColumn) =>
        row.Where((cell, i) => i > dateColumn && cell.Length > 0);

    private static int Filled(string[] row, int dateColumn) =>
        row.Where((cell, i) => i != dateColumn && cell.Length > 0).Count();

    private static bool AreFields(string[] row, int dateColumn) =>
        Others(row, dateColumn).Any()
        && 3 * Others(row, dateColumn).Count(cell => Headings.IsValue(Headings.Of(cell)))
            > 2 * Others(row, dateColumn).Count();
}
