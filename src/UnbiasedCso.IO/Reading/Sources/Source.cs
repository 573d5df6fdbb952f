namespace UnbiasedCso.IO;

/// <summary>One pass over the rows of a table. Cells are trimmed, and those past the end of a row are empty.</summary>
internal abstract class RowCursor : IDisposable
{
    public abstract int Line { get; }

    public abstract int Count { get; }

    /// <summary>Whether the line has no characters at all, not even a pair of quotes.</summary>
    public abstract bool IsBareLine { get; }

    public ReadOnlySpan<char> this[int column] =>
        column < Count ? Raw(column).Trim().Trim("\uFEFF\u200B\u200E\u200F\u001A") : [];

    public bool IsEmpty => IsEmptyFrom(0);

    public abstract bool MoveNext();

    /// <summary>The value of a workbook's cell that is stored as a number, and so needs no parsing.</summary>
    public virtual double? StoredNumber(int column) => null;

    /// <summary>Whether a stored number is shown as a percentage, so at a hundred times its size.</summary>
    public virtual bool IsPercent(int column) => false;

    public bool IsEmptyFrom(int column)
    {
        for (; column < Count; column++)
            if (!this[column].IsEmpty)
                return false;
        return true;
    }

    public string[] ToArray() => [.. Enumerable.Range(0, Count).Select(column => this[column].ToString())];

    public abstract void Dispose();

    protected abstract ReadOnlySpan<char> Raw(int column);
}

/// <summary>A table that can be read more than once.</summary>
/// <param name="Name">The file's name, for messages.</param>
/// <param name="Separator">The character between cells, or '\0' if there is none.</param>
/// <param name="Open">Starts a pass.</param>
internal sealed record Source(string Name, char Separator, Func<RowCursor> Open)
{
    public const int SampleRows = 300;

    public const int MostListed = 20;

    // A very wide table is judged by fewer rows.
    private const int SampleCells = 1_500_000,
        FewestSampleRows = 8;

    /// <summary>What a single asset in this file is called.</summary>
    public string Stem { get; init; } = Path.GetFileNameWithoutExtension(Name);

    /// <summary>What messages call a row. It is "column" in a table that was transposed.</summary>
    public string RowWord { get; init; } = "line";

    /// <summary>Whether serial days count from 1904, as some workbooks' do.</summary>
    public bool CountsFrom1904 { get; init; }

    public static Source From(string name, ArraySegment<byte> bytes, ReadOptions options, List<string> warnings) =>
        Workbook.Holds(bytes)
            ? Workbook.Open(name, bytes, options)
            : DelimitedText.Open(name, bytes, options, warnings);

    /// <summary>The first rows that have a cell, with their line numbers.</summary>
    public Sample Sample()
    {
        var rows = new List<(int, string[])>();
        using var cursor = Open();
        var cells = 0;
        while (rows.Count < (cells < SampleCells ? SampleRows : FewestSampleRows) && cursor.MoveNext())
        {
            ReadLimits.CheckWidth(Name, cursor.Count, ReadLimits.Dates);
            cells += cursor.Count;
            if (!cursor.IsEmpty)
                rows.Add((cursor.Line, cursor.ToArray()));
        }
        return rows.Count > 0 ? rows : throw Error("it is empty.");
    }

    /// <summary>Counts the rows that have a cell, from the one after this line to the end of the file.</summary>
    public long RowsAfter(int line)
    {
        using var cursor = Open();
        var rows = 0L;
        while (cursor.MoveNext())
            if (cursor.Line > line && !cursor.IsEmpty)
                rows++;
        return rows;
    }

    public InputFileException Error(string cause) => new($"{Name}: {cause}");

    public InputFileException Error(int line, string cause) => new($"{At(line)}: {cause}");

    /// <summary>The error for a row that has cells beyond the header's last name.</summary>
    public InputFileException WiderThanHeader(int line) =>
        Error(
            line,
            "the row has more cells than the header has names. Is a name missing, "
                + $"or does a number hold an unquoted '{Separator}'?"
        );

    /// <summary>The error for a row that has cells beyond the last column of the earlier rows.</summary>
    public InputFileException WiderThanEarlierRows(int line) =>
        Error(line, "the row has more cells than the rows before it.");

    public string At(int line) => Invariant($"{Name}, {RowWord} {line}");

    /// <summary>A cell as it appears in a message: short, and in quotes.</summary>
    public static string Quote(ReadOnlySpan<char> cell) => cell.Length > 40 ? $"'{cell[..40]}…'" : $"'{cell}'";

    /// <summary>Some cells as a list in a message, with a count of those that there is no room for.</summary>
    public static string Quote(IEnumerable<string> cells) =>
        string.Join(", ", cells.Take(MostListed).Select(cell => Quote(cell)))
        + (cells.Count() - MostListed is > 0 and var more ? Invariant($" and {more} more") : "");
}
