namespace UnbiasedCso.IO;

/// <summary>A cell held in memory. A workbook's number has no text, and may be formatted as a percentage.</summary>
internal readonly record struct GridCell(string? Text, double? Number = null, bool IsPercent = false)
{
    public bool IsEmpty => Number is null && string.IsNullOrWhiteSpace(Text);

    public override string ToString() => Text ?? Number?.ToString(CultureInfo.InvariantCulture) ?? "";
}

/// <summary>
/// A table in memory, for sheets of workbooks and for tables that must be transposed or split into blocks.
/// </summary>
internal sealed class Grid(IReadOnlyList<(int Line, GridCell[] Cells)> rows, int width) : RowCursor
{
    private int at = -1;

    public override int Line => rows[at].Line;

    public override int Count => width;

    public override bool IsBareLine => false;

    /// <summary>Starts passes over these rows, all taken to be as wide as the widest.</summary>
    public static Func<RowCursor> Over(IReadOnlyList<(int Line, GridCell[] Cells)> rows)
    {
        var width = rows.Select(row => row.Cells.Length).DefaultIfEmpty().Max();
        return () => new Grid(rows, width);
    }

    /// <summary>The rows of a source that have a cell.</summary>
    public static List<(int Line, GridCell[] Cells)> Load(Source source)
    {
        var rows = new List<(int, GridCell[])>();
        using var row = source.Open();
        GridCell Copy(int column) =>
            row.StoredNumber(column) is { } number
                ? new(null, number, row.IsPercent(column))
                : new(row[column].ToString());
        while (row.MoveNext())
        {
            if ((rows.Count + 1L) * row.Count > ReadLimits.Cells)
                throw ReadLimits.TooLarge(source.Name, source.RowsAfter(0), row.Count);
            if (!row.IsEmpty)
                rows.Add((row.Line, [.. Enumerable.Range(0, row.Count).Select(Copy)]));
        }

        return rows;
    }

    public override bool MoveNext() => ++at < rows.Count;

    public override double? StoredNumber(int column) => Cell(column).Number;

    public override bool IsPercent(int column) => Cell(column).IsPercent;

    public override void Dispose() { }

    protected override ReadOnlySpan<char> Raw(int column) => Cell(column).ToString();

    private GridCell Cell(int column) => column < rows[at].Cells.Length ? rows[at].Cells[column] : default;
}
