using System.Text.RegularExpressions;
using ExcelDataReader;

namespace UnbiasedCso.IO;

/// <summary>Reads one sheet of an xlsx or xls workbook.</summary>
internal static partial class Workbook
{
    public static bool Holds(ReadOnlySpan<byte> bytes) => IsZip(bytes) || bytes is [0xD0, 0xCF, 0x11, 0xE0, ..];

    /// <summary>The named sheet, or else the only visible one that has a table of numbers.</summary>
    public static Source Open(string name, ArraySegment<byte> bytes, ReadOptions options)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        Stream Stream() => new MemoryStream(bytes.Array!, bytes.Offset, bytes.Count);
        return Guarded(name, () =>
        {
            using var package = IsZip(bytes) ? new WorkbookPackage(name, Stream()) : null;
            package?.CheckCellLengths(name);
            using var reader = ExcelReaderFactory.CreateReader(Stream());
            var sheet = options.SideFile is { } kind
                ? ChooseFor(name, reader, kind)
                : Choose(name, reader, options.Sheet);
            reader.Reset();
            for (var i = 0; i < sheet; i++)
                reader.NextResult();

            // One formatted cell in the far corner makes a sheet claim 17,000 million cells.
            var claimsMuch = (long)reader.RowCount * reader.FieldCount > ReadLimits.Cells / 10;
            var (rows, columns) = (claimsMuch ? package?.FilledExtent() : null) ?? (reader.RowCount, reader.FieldCount);
            ReadLimits.CheckCells(name, rows, columns);
            var table = Rows(reader, Math.Min(columns, reader.FieldCount)).Take(rows).ToList();
            table = table[..(table.FindLastIndex(row => row.Length > 0) + 1)];
            foreach (var range in reader.MergeCells ?? [])
                Unmerge(table, range);
            return new Source(name, '\0', Grid.Over([.. table.Select((cells, row) => (row + 1, cells))]))
            {
                CountsFrom1904 = package?.CountsFrom1904() ?? false,
            };
        });
    }

    private static int Choose(string name, IExcelDataReader reader, string? wanted)
    {
        var sheets = new List<(string Name, bool Fits)>();
        do
        {
            var title = reader.Name ?? "";
            var fits = wanted is null
                ? reader.VisibleState is null or "visible" && HasNumbers(Rows(reader, reader.FieldCount))
                : title.Trim().Equals(wanted, StringComparison.OrdinalIgnoreCase);
            sheets.Add((title, fits));
        } while (reader.NextResult());

        var matches = sheets.Count(sheet => sheet.Fits);
        if (matches == 1 || (wanted is null && sheets.Count == 1))
            return Math.Max(0, sheets.FindIndex(sheet => sheet.Fits));
        var problem =
            wanted is not null ? $"it has no sheet '{wanted}'"
            : matches == 0 ? "no visible sheet has a table of numbers"
            : "several sheets have a table of numbers";
        throw new InputFileException(
            $"{name}: {problem}. Choose with --sheet among "
                + $"{string.Join(", ", sheets.Select(sheet => Source.Quote(sheet.Name)))}."
        );
    }

    /// <summary>
    /// --sheet is for the prices. A side file's sheet is the one named after it, or else the only one with a table.
    /// </summary>
    private static int ChooseFor(string name, IExcelDataReader reader, string kind)
    {
        var sheets = new List<(string Name, int Fit)>();
        do
        {
            var title = reader.Name ?? "";
            var rows = Rows(reader, reader.FieldCount).Take(Source.SampleRows).ToArray();
            var fit =
                reader.VisibleState is not (null or "visible") ? 0
                : Headings.Matches(title, kind) ? 3
                : HasNumbers(rows) ? 2
                : Math.Sign(rows.Count(row => row.Length > 1));
            sheets.Add((title, fit));
        } while (reader.NextResult());

        var best = sheets.Index().GroupBy(sheet => sheet.Item.Fit).MaxBy(group => group.Key)!.ToArray();
        return best is [var only]
            ? only.Index
            : throw new InputFileException(
                $"{name}: it is unclear which sheet holds the {kind}, among "
                    + $"{Source.Quote(best.Select(sheet => sheet.Item.Name))}. Call that sheet '{kind}'."
            );
    }

    private static bool IsZip(ReadOnlySpan<byte> bytes) => bytes is [(byte)'P', (byte)'K', 3, 4, ..];

    private static bool HasNumbers(IEnumerable<GridCell[]> rows) =>
        rows.Take(Source.SampleRows)
            .Where(row => row.Any(cell => cell.Number is not null || NumberSpelling.IsNumber(cell.Text)))
            .Skip(1)
            .Any();

    /// <summary>Each row up to its last value.</summary>
    private static IEnumerable<GridCell[]> Rows(IExcelDataReader reader, int columns)
    {
        var cells = new GridCell[columns];
        while (reader.Read())
        {
            for (var column = 0; column < columns; column++)
                cells[column] = Cell(reader, column);
            yield return cells[..(Array.FindLastIndex(cells, cell => !cell.IsEmpty) + 1)];
        }
    }

    private static GridCell Cell(IExcelDataReader reader, int column) =>
        reader.GetValue(column) switch
        {
            null => default,
            DateTime date => new(Invariant($"{date:yyyy-MM-dd HH:mm:ss}")),
            (double or int) and var number => new(
                null,
                Convert.ToDouble(number, CultureInfo.InvariantCulture),
                ScalesByHundred(reader.GetNumberFormatString(column) ?? "")
            ),
            var value => new(Convert.ToString(value, CultureInfo.InvariantCulture)),
        };

    private static bool ScalesByHundred(string format) =>
        format.Contains('%', StringComparison.Ordinal)
        && Literal().Replace(format, "").Contains('%', StringComparison.Ordinal);

    /// <summary>
    /// What a number format only prints or pads with: quoted or bracketed text, and the character after \, _ or *.
    /// </summary>
    [GeneratedRegex(@"""[^""]*""|\[[^\]]*\]|[\\_*].")]
    private static partial Regex Literal();

    /// <summary>
    /// Gives every cell of a merged range its value. One that starts a row and runs across is a title.
    /// </summary>
    private static void Unmerge(List<GridCell[]> table, CellRange range)
    {
        var value = table.ElementAtOrDefault(range.FromRow)?.ElementAtOrDefault(range.FromColumn) ?? default;
        if (value.IsEmpty || (range.FromColumn == 0 && range.ToColumn > 0))
            return;
        for (var row = range.FromRow; row <= Math.Min(range.ToRow, table.Count - 1); row++)
        {
            var cells = table[row];
            Array.Resize(ref cells, Math.Max(cells.Length, range.ToColumn + 1));
            cells.AsSpan(range.FromColumn..(range.ToColumn + 1)).Fill(value);
            table[row] = cells;
        }
    }

    /// <summary>A damaged workbook makes its parser throw almost any type of exception.</summary>
    private static T Guarded<T>(string name, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception exception) when (exception is not InputFileException)
        {
            throw new InputFileException(
                $"{name}: it is not a workbook that can be read ({exception.Message.TrimEnd('.')}). "
                    + "If it is a zip file, unpack it."
            );
        }
    }
}
