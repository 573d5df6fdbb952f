using System.IO.Compression;
using System.Xml;

namespace UnbiasedCso.IO;

/// <summary>What the zip file of an xlsx workbook tells, and the reader of its cells does not.</summary>
internal sealed class WorkbookPackage : IDisposable
{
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

    private IEnumerable<XmlReader> Elements(string prefix)
    {
        var parts = archive.Entries.Where(entry =>
            entry.FullName.StartsWith(prefix, StringComparison.OrdinalIgnoreCase)
            && entry.FullName.EndsWith(".xml", StringComparison.OrdinalIgnoreCase)
        );
        foreach (var part in parts)
        {
            using var xml = XmlReader.Create(part.Open(), new() { CloseInput = true });
            while (xml.Read())
                if (xml.NodeType == XmlNodeType.Element)
                    yield return xml;
        }
    }
}
