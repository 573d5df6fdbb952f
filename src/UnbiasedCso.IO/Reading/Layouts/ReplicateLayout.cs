using static UnbiasedCso.IO.FirstRow;

namespace UnbiasedCso.IO;

/// <summary>Which columns of a table of replicates hold the coordinates, the levels and the costs.</summary>
/// <param name="Source">The table.</param>
/// <param name="FirstLine">The line of the first replicate.</param>
/// <param name="Names">Each column's heading, or its number if it has none.</param>
/// <param name="Coordinates">The columns of values.</param>
internal sealed record ReplicateLayout(Source Source, int FirstLine, string[] Names, int[] Coordinates)
{
    private static readonly Vocabulary<Purpose> Known = new(
        (Purpose.Label, "unnamed0 index id i row rep replicate replication run seed iter iteration"),
        (Purpose.Level, "level"),
        (Purpose.Cost, "cost")
    );

    private enum Purpose
    {
        Label,
        Level,
        Cost,
    }

    public int? Level { get; } = Find(Names, Purpose.Level);

    public int? Cost { get; } = Find(Names, Purpose.Cost);

    /// <summary>The columns that only identify the row, such as an index or a seed.</summary>
    public int[] Labels { get; init; } = [];

    public static ReplicateLayout Of(Source source, List<string> warnings)
    {
        var sample = source.Sample();
        if (source.Separator == '\0' && sample.Count(row => IsSpaced(row.Cells[0])) > sample.Count / 2)
            return Of(DelimitedText.BySpaces(source), warnings);

        var first = FirstReplicate(source, sample, warnings);
        var rows = sample.Skip(first).Select(row => row.Cells).Where(cells => !IsComment(cells[0])).ToArray();
        var width = rows.Max(Filled);
        var isCounted = width > 1 && Counts(rows.Select(cells => cells[0]));
        bool IsHeadings(string[] row) => Filled(row) == width && row.Any(cell => Known.Of(cell) is not null);
        var found = Header.Find(sample, new(first, isCounted ? 0 : -1, IsHeadings)).Names;
        var header = IsComment(Header.Cell(found, 0)) ? [] : found[..Filled(found)];
        if (header.Length > width && header.Length <= rows[0].Length)
            width = header.Length;
        if (source.Separator == ',' && width == 2 && header.Length != 2 && !isCounted && rows.All(IsSplitNumber))
            return Of(DelimitedText.Unsplit(source), warnings);

        var isHeaded = header.Length == width;
        if (!isHeaded && first > 0 && !IsComment(sample[first - 1].Cells[0]))
            warnings.Add(
                Invariant(
                    $"{source.Name}, line {sample[first - 1].Line}: it has no heading for each column, and was skipped."
                )
            );
        string[] names =
        [
            .. Enumerable.Range(0, width).Select(i => isHeaded ? header[i] : Invariant($"column {i + 1}")),
        ];
        bool IsHeadedAsLabel(int i) => Known.Of(names[i]) == Purpose.Label || (i == 0 && names[i].Length == 0);
        bool IsLabel(int i) => width > 1 && (IsHeadedAsLabel(i) || (i == 0 && isCounted));
        var layout = new ReplicateLayout(source, sample[first].Line, names, []);
        int[] others = [.. Enumerable.Range(0, width).Where(i => !IsLabel(i) && i != layout.Level && i != layout.Cost)];
        int[] remarks = [.. others.Where(i => AreRemarksOrEmpty([.. rows.Select(cells => Header.Cell(cells, i))]))];
        int[] coordinates = [.. others.Except(remarks)];
        warnings.AddRange(
            remarks.Select(i =>
                $"{source.Name}: {Source.Quote(names[i])} has no numbers in its first rows, and was left out. "
                + "All rows are judged as one estimator's."
            )
        );
        if (IsLabel(0) && !IsHeadedAsLabel(0))
            warnings.Add($"{source.Name}: {Source.Quote(names[0])} only counts the rows, and was left out.");
        return coordinates.Length > 0
            ? layout with
            {
                Coordinates = coordinates,
                Labels = [.. Enumerable.Range(0, width).Where(IsLabel)],
            }
            : throw source.Error("it has no column of values.");
    }

    /// <summary>The replicates' rows. Any other row among them is an error when its cells are read.</summary>
    public IEnumerable<RowCursor> Rows()
    {
        using var row = Source.Open();
        while (row.MoveNext())
        {
            if (
                row.Line < FirstLine
                || IsComment(row[0])
                || (row.IsEmpty && (row.IsBareLine || Names.Length > 1 || row.Count > 1))
            )
                continue;
            if (!row.IsEmptyFrom(Names.Length))
                throw Source.WiderThanEarlierRows(row.Line);
            yield return row;
        }
    }

    private static int FirstReplicate(Source source, Sample sample, List<string> warnings)
    {
        var rows = sample.FindAll(row => !IsComment(row.Cells[0]));
        var sound = rows.FindIndex(row => IsData(row.Cells));

        // Beside a column of text, no row is all numbers.
        if (sound < 0)
            sound = rows.FindIndex(row => row.Cells.Any(cell => NumberSpelling.IsNumber(cell)));
        return sound < 0
            ? throw source.Error("it has no row of numbers.")
            : sample.IndexOf(rows[FirstRow.Of(source, rows, sound, warnings)]);
    }

    private static bool AreRemarksOrEmpty(string[] cells) =>
        cells.All(cell => cell.Length == 0) || NumberSpelling.AreRemarks(cells);

    private static bool IsValue(string cell) =>
        NumberSpelling.IsNumber(cell) || NumberSpelling.IsMissing(cell) || NumberSpelling.IsBroken(cell);

    /// <summary>Whether a row is data. The header 0, 1, 2, … that pandas writes for unnamed columns is not.</summary>
    private static bool IsData(string[] cells) =>
        cells.All(IsValue)
        && !(
            cells.Length > 1
            && cells[0].Length == 0
            && cells.Skip(1).Index().All(cell => cell.Item == Invariant($"{cell.Index}"))
        );

    private static bool IsSpaced(string line) =>
        line.Split(' ', StringSplitOptions.RemoveEmptyEntries) is { Length: > 1 } cells
        && cells.All(cell => IsValue(cell.Trim('"')));

    /// <summary>Whether three or more cells number their rows. They may be padded, as in 001.</summary>
    private static bool Counts(IEnumerable<string> cells)
    {
        static string Unpadded(string cell) =>
            long.TryParse(cell, CultureInfo.InvariantCulture, out var number) ? Invariant($"{number}") : "";
        return cells.Skip(2).Any() && NumberSpelling.AreRowNumbers(cells.Select(Unpadded));
    }

    /// <summary>
    /// Whether a row may be one number with a decimal comma, such as 0,42, that was split into two cells.
    /// </summary>
    private static bool IsSplitNumber(string[] cells) =>
        !cells[0].Contains('.', StringComparison.Ordinal)
        && (
            cells.Length < 2
            || cells[1] is "" or [>= '0' and <= '9', ..] && !cells[1].Contains('.', StringComparison.Ordinal)
        );

    private static int? Find(string[] names, Purpose purpose) =>
        Array.FindIndex(names, name => Known.Of(name) == purpose) is >= 0 and var column ? column : null;
}
