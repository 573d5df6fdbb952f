using System.IO.Compression;
using System.Xml;

namespace UnbiasedCso.IO;

/// <summary>Reads from the zip file of an xlsx workbook what the cell reader does not expose.</summary>
internal sealed class WorkbookPackage : IDisposable
{
    // White space at this depth of a sheet's XML, or above it, only indents the rows and their cells.
    private const int RowDepth = 3;

    private readonly ZipArchive archive;

    public WorkbookPackage(string name, Stream stream)
    {
        archive = new(stream);

        // An entry never yields more than the size it declares, so the declared sizes bound the work.
        var size = archive.Entries.Sum(entry => (double)(ulong)entry.Length);
        if (size > ReadLimits.UnpackedBytes)
            throw new InputFileException(
                Invariant($"{name}: it unpacks to {size / 1e6:0} MB, past the limit of ")
                    + Invariant($"{ReadLimits.UnpackedBytes / 1e6} MB. Save the sheet as CSV.")
            );
    }

    /// <summary>
    /// Refuses an overlong cell from its first pieces, since the reader of cells would load it whole.
    /// </summary>
    public void CheckCellLengths(string name)
    {
        // A character may be stored as an escape of seven, such as _x000D_.
        const int MostStored = 7 * ReadLimits.CellLength;
        var piece = new char[4096];
        var length = 0;
        foreach (var xml in Nodes(entry => entry.Length > MostStored && HoldsCells(entry)))
        {
            if (xml is { NodeType: XmlNodeType.Element, LocalName: "c" or "si" })
                length = 0;
            if (!xml.HasValue || (xml.NodeType == XmlNodeType.Whitespace && xml.Depth <= RowDepth))
                continue;
            for (int read; length <= MostStored && (read = xml.ReadValueChunk(piece, 0, piece.Length)) > 0; )
                length += read;
            if (length > MostStored)
                throw new InputFileException(
                    Invariant($"{name}: a cell is past the limit of {ReadLimits.CellLength} characters.")
                );
        }
    }

    public bool CountsFrom1904() =>
        Elements("xl/workbook.xml").Any(xml => xml.LocalName == "workbookPr" && xml["date1904"] is "1" or "true");

    /// <summary>The last row and column with a value on any sheet, or null if no sheet is stored as XML.</summary>
    public (int Rows, int Columns)? FilledExtent()
    {
        var row = 0;
        var column = 0;
        (int Rows, int Columns) extent = (0, 0);
        foreach (var xml in Elements("xl/worksheets/"))
        {
            switch (xml.LocalName)
            {
                case "sheetData":
                    row = 0;
                    break;
                case "row":
                    row = int.TryParse(xml["r"], CultureInfo.InvariantCulture, out var number) ? number : row + 1;
                    column = 0;
                    break;
                case "c":
                    column = xml["r"] is { } address ? ColumnOf(address) : column + 1;
                    break;
                case "v" or "is" when !xml.IsEmptyElement:
                    extent = (Math.Max(extent.Rows, row), Math.Max(extent.Columns, column));
                    break;
            }
        }

        return extent.Rows > 0 ? extent : null;
    }

    public void Dispose() => archive.Dispose();

    private static int ColumnOf(string address) =>
        address.TakeWhile(char.IsAsciiLetterUpper).Aggregate(0, (number, letter) => 26 * number + letter - 'A' + 1);

    private static bool IsUnder(ZipArchiveEntry entry, string prefix) =>
        entry.FullName.StartsWith(prefix, StringComparison.OrdinalIgnoreCase)
        && entry.FullName.EndsWith(".xml", StringComparison.OrdinalIgnoreCase);

    private static bool HoldsCells(ZipArchiveEntry entry) =>
        IsUnder(entry, "xl/worksheets/") || IsUnder(entry, "xl/sharedStrings");

    private IEnumerable<XmlReader> Elements(string prefix) =>
        Nodes(entry => IsUnder(entry, prefix)).Where(xml => xml.NodeType == XmlNodeType.Element);

    private IEnumerable<XmlReader> Nodes(Func<ZipArchiveEntry, bool> isWanted)
    {
        foreach (var part in archive.Entries.Where(isWanted))
        {
            using var xml = XmlReader.Create(part.Open(), new() { CloseInput = true });
            while (xml.Read())
                yield return xml;
        }
    }
}
