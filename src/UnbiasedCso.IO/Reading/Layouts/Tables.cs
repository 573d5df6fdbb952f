namespace UnbiasedCso.IO;

/// <summary>Finds the tables of a file, each with one column of dates. Most files are one already.</summary>
internal static class Tables
{
    private const int RowsTried = 20;

    /// <summary>
    /// Each table with its header, and the layout's name if the file had to be transposed or split into blocks.
    /// </summary>
    public static IEnumerable<(Source Table, Header Header, string? Layout)> Of(Source source)
    {
        var sample = source.Sample();
        var (tables, layout) =
            LineOfDates(sample) is { } line ? ([Turned(source, line)], "dates across")
            : BlocksOf(sample) is { } blocks ? (Cut(source, sample, blocks), "dates by asset")
            : (new[] { source }, (string?)null);
        return tables.Select(table =>
            (table, DateColumn.HeaderOf(table, layout is null ? sample : table.Sample()), layout)
        );
    }

    private static bool IsDate(string cell) => DateSpelling.IsDate(cell, headed: false);

    /// <summary>The one row near the top that is nearly all dates, above rows that have none.</summary>
    private static int? LineOfDates(Sample sample)
    {
        static bool IsDates(string[] row) =>
            row.Where(cell => cell.Length > 0).Take(30).ToArray() is var cells
            && cells.Count(IsDate) is var dates and >= 2
            && 3 * dates >= 2 * cells.Length;
        var rows = sample.Take(RowsTried).SkipWhile(row => !IsDates(row.Cells)).ToArray();
        var below = rows.Skip(1).Select(row => row.Cells).ToArray();
        var hasDatesBelow =
            below.Any(row => IsDates(row) || row.Take(30).Any(cell => IsDate(cell) && !NumberSpelling.IsNumber(cell)))
            || below.Count(row => IsDate(row[0])) * 2 > below.Length;
        return below.Length > 0 && !hasDatesBelow ? rows[0].Line : null;
    }

    private static Source Turned(Source source, int firstLine)
    {
        var rows = Grid.Load(source)
            .Where(row => row.Line >= firstLine && row.Cells.Count(cell => !cell.IsEmpty) > 1)
            .Select(row => row.Cells)
            .ToArray();
        var columns = Enumerable
            .Range(0, rows.Max(row => row.Length))
            .Select(column => (column + 1, Array.ConvertAll(rows, row => row.ElementAtOrDefault(column))));
        return source with { Open = Grid.Over([.. columns]), RowWord = "column" };
    }

    /// <summary>
    /// The columns of each block, dates first, if the table consists of similar blocks side by side. A second column of
    /// dates with different fields after it, such as a dividend's, does not start a block.
    /// </summary>
    private static int[][]? BlocksOf(Sample sample)
    {
        var width = sample.Max(row => row.Cells.Length);
        IEnumerable<string> Cells(int column) =>
            sample.Select(row => Header.Cell(row.Cells, column)).Where(cell => cell.Length > 0);
        bool HoldsDates(int column)
        {
            var headed = Cells(column).Take(RowsTried).Any(cell => Headings.Of(cell) == Field.Date && cell.Length > 1);
            return Cells(column)
                .TakeLast(2)
                .Any(cell => DateSpelling.IsDate(cell, headed) && (headed || !NumberSpelling.IsNumber(cell)));
        }

        if (Enumerable.Range(0, Math.Min(width, 24)).Count(HoldsDates) < 2)
            return null;
        var starts = Enumerable.Range(0, width).Where(HoldsDates).ToArray();
        int[][] blocks =
        [
            .. starts.Zip(starts.Skip(1).Append(width), (start, end) =>
                Enumerable.Range(start, end - start).Where(column => Cells(column).Any()).ToArray()
            ),
        ];
        var headings = HeadingRows(sample, blocks).FirstOrDefault() ?? [];
        string[][] headed =
        [
            .. blocks.Select(block => block.Select(column => Header.Cell(headings, column)).ToArray()),
        ];
        var areAlike =
            blocks.All(block => block.Length == blocks[0].Length && block.Length > 1)
            && (
                AreTickers(headed)
                || headed.DistinctBy(block => string.Join(' ', block[1..].Select(Headings.Of))).Count() == 1
            );
        return areAlike ? blocks : null;
    }

    /// <summary>
    /// Whether the blocks' headings are tickers, even if some are also words for a field, as T and LOW are. Tickers all
    /// differ, and the date columns beside them have the same heading.
    /// </summary>
    private static bool AreTickers(string[][] blocks) =>
        blocks.SelectMany(block => block[1..]).ToArray() is var names
        && names.Distinct().Count() == names.Length
        && !Headings.AreOneAssetsFields(names)
        && blocks.DistinctBy(block => string.Concat(block[0].Where(char.IsLetter))).Count() == 1;

    /// <summary>The rows above the data, nearest first.</summary>
    private static IEnumerable<string[]> HeadingRows(Sample sample, int[][] blocks) =>
        sample
            .Select(row => row.Cells)
            .TakeWhile(row =>
                !blocks.Any(block =>
                    DateSpelling.IsDate(Header.Cell(row, block[0]), headed: true)
                    && NumberSpelling.IsNumber(Header.Cell(row, block[^1]))
                )
            )
            .Reverse();

    private static Source[] Cut(Source source, Sample sample, int[][] blocks)
    {
        var above = HeadingRows(sample, blocks).ToArray();
        string? NameIn(string[] row, int[] block) =>
            block.Select(column => Header.Cell(row, column)).LastOrDefault(cell => cell.Length > 0 && !IsDate(cell))
                is { } cell
                ? Headings.Split(cell)?.Asset ?? cell
                : null;
        var names = above
            .Select(row => blocks.Select(block => NameIn(row, block)).OfType<string>().Distinct().ToArray())
            .FirstOrDefault(found => found.Length == blocks.Length)
            ?? throw source.Error("it has a column of dates for each asset, but no row above them names each asset.");

        GridCell Heading(int[] block, string name, int column) =>
            new(
                column == block[0] ? "Date"
                : Header.Cell(above[0], column) is var text
                && (block.Length > 2 || (text != name && Headings.IsValue(Headings.Of(text))))
                    ? Headings.Split(text)?.Field ?? text
                : "Value"
            );
        var top = sample[above.Length - 1].Line;
        var rows = Grid.Load(source).Where(row => row.Line > top).ToArray();
        return
        [
            .. blocks.Zip(names, (block, name) =>
                source with
                {
                    Stem = name,
                    Open = Grid.Over([
                        (top, Array.ConvertAll(block, column => Heading(block, name, column))),
                        .. rows.Select(row =>
                            (row.Line, Array.ConvertAll(block, column => row.Cells.ElementAtOrDefault(column)))
                        ),
                    ]),
                }
            ),
        ];
    }
}
