using static UnbiasedCso.IO.Header;

namespace UnbiasedCso.IO;

/// <summary>Finds the dates of a table of prices. Its data starts where they do.</summary>
internal static class DateColumn
{
    /// <summary>The table's header. If it has none, the columns are named by their numbers.</summary>
    public static Header HeaderOf(Source source, Sample firstRows)
    {
        var sample = firstRows.FindAll(row =>
            !row.Cells[0].StartsWith('#') || row.Cells.Skip(1).Any(cell => cell.Length > 0)
        );
        var (column, first) = FindDates(sample)
            ?? FindUnixTimes(sample)
            ?? throw source.Error(
                sample.Count < 2
                    ? "too few rows: it has no row of data."
                    : "it has no column of dates. A price file needs a date in each row, or dates across its top."
            );

        bool IsHeadings(string[] row) =>
            Headings.Of(Cell(row, column)) == Field.Date && row.Count(cell => cell.Length > 0) > 1;
        var header = Find(sample, new(first, column, IsHeadings) { MayPairFields = true });
        if (header.IsAbsent)
            return header with { Names = NumberedNames(header.Rows, column) };
        var isDamagedRow =
            header.Tickers is null
            && Cell(header.Names, column) is [>= '0' and <= '9', ..]
            && header.Names.Count(name => name.Length > 0) > 1;
        return isDamagedRow
            ? throw source.Error(
                header.LastLine,
                $"{Source.Quote(header.Names[column])} is not a date, or a heading for dates."
            )
            : header;
    }

    /// <summary>
    /// The column that is dates in most rows, preferring one that is headed as such, and its first date.
    /// </summary>
    private static (int Column, int First)? FindDates(Sample sample)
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
    private static (int Column, int First)? FindUnixTimes(Sample sample)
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
}
