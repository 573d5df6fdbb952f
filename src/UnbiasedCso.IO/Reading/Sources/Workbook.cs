using System.IO.Compression;
using ExcelDataReader;

namespace UnbiasedCso.IO;

/// <summary>Reads one sheet of an xlsx or xls workbook.</summary>
internal static class Workbook
{
    public static bool Holds(ReadOnlySpan<byte> bytes) => IsZip(bytes) || bytes is [0xD0, 0xCF, 0x11, 0xE0, ..];

    /// <summary>The named sheet, or else the only one that has a table of numbers.</summary>
    public static Source Open(string name, ArraySegment<byte> bytes, string? wanted)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        Stream Stream() => new MemoryStream(bytes.Array!, bytes.Offset, bytes.Count);
        if (IsZip(bytes))
            CheckUnpackedSize(name, Stream());

        var sheets = new List<(string Name, bool HasNumbers)>();
        using (var cursor = new Cursor(name, Stream(), 0))
        {
            do sheets.Add((cursor.SheetName, wanted is null && HasNumbers(cursor)));
            while (cursor.NextSheet());
        }

        var matches = sheets
            .Index()
            .Where(sheet =>
                wanted is null
                    ? sheet.Item.HasNumbers
                    : sheet.Item.Name.Trim().Equals(wanted, StringComparison.OrdinalIgnoreCase)
            )
            .ToArray();
        var problem =
            wanted is not null ? $"it has no sheet '{wanted}'"
            : matches.Length == 0 ? "no sheet has a table of numbers"
            : "several sheets have a table of numbers";
        return matches.Length == 1 || (wanted is null && sheets.Count == 1)
            ? new(name, '\0', () => new Cursor(name, Stream(), matches.FirstOrDefault().Index))
            : throw new InputFileException(
                $"{name}: {problem}. Choose with --sheet among "
                    + $"{string.Join(", ", sheets.Select(sheet => Source.Quote(sheet.Name)))}."
            );
    }

    private static bool IsZip(ReadOnlySpan<byte> bytes) => bytes is [(byte)'P', (byte)'K', 3, 4, ..];

    private static bool HasNumbers(Cursor cursor)
    {
        var rows = 0;
        while (rows < 2 && cursor.MoveNext() && cursor.Line <= Source.SampleRows)
            rows += cursor.ToArray().Any(cell => NumberSpelling.IsNumber(cell)) ? 1 : 0;
        return rows == 2;
    }

    /// <summary>An entry never yields more than the size it declares, so the declared sizes bound the work.</summary>
    private static void CheckUnpackedSize(string name, Stream stream)
    {
        var size = Guarded(name, () =>
        {
            using var archive = new ZipArchive(stream);
            return archive.Entries.Sum(entry => (double)(ulong)entry.Length);
        });
        if (size > ReadLimits.UnpackedBytes)
            throw new InputFileException(
                Invariant($"{name}: it unpacks to {size / 1e6:0} MB, past the limit of ")
                    + Invariant($"{ReadLimits.UnpackedBytes / 1e6} MB. Save the sheet as CSV.")
            );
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

    private sealed class Cursor : RowCursor
    {
        private readonly string name;
        private readonly IExcelDataReader reader;
        private int line;

        public Cursor(string name, Stream stream, int sheet)
        {
            this.name = name;
            reader = Guarded(name, () => ExcelReaderFactory.CreateReader(stream));
            for (var i = 0; i < sheet; i++)
                NextSheet();
        }

        public string SheetName => reader.Name ?? "";

        public override int Line => line;

        public override int Count => reader.FieldCount;

        public override bool IsBareLine => false;

        public bool NextSheet()
        {
            line = 0;
            return Guarded(name, reader.NextResult);
        }

        public override bool MoveNext()
        {
            if (line++ == 0 && (long)reader.RowCount * reader.FieldCount > ReadLimits.Cells)
                ReadLimits.CheckShape(name, reader.RowCount, reader.FieldCount);
            return Guarded(name, reader.Read);
        }

        public override double? StoredNumber(int column) =>
            column < Count && reader.GetValue(column) is (double or int) and var value
                ? Convert.ToDouble(value, CultureInfo.InvariantCulture)
                : null;

        public override void Dispose() => reader.Dispose();

        protected override ReadOnlySpan<char> Raw(int column) =>
            reader.GetValue(column) switch
            {
                DateTime date => Invariant($"{date:yyyy-MM-dd HH:mm:ss}"),
                var value => Convert.ToString(value, CultureInfo.InvariantCulture),
            };
    }
}
