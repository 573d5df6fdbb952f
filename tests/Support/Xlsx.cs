using System.IO.Compression;
using System.Xml.Linq;

namespace UnbiasedCso.Testing;

/// <summary>
/// Writes the smallest valid workbook. Strings are text cells, numbers are numbers, and dates are formatted serial
/// days.
/// </summary>
internal static class Xlsx
{
    private static readonly XNamespace Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
    private static readonly XNamespace Office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    private static readonly XNamespace Package = "http://schemas.openxmlformats.org/package/2006/relationships";

    public static byte[] Of(params (string Name, object[][] Rows)[] sheets) => Of(new Extras(), sheets);

    public static byte[] Of(Extras extras, params (string Name, object[][] Rows)[] sheets)
    {
        using var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            void Add(string path, XElement content)
            {
                using var entry = zip.CreateEntry(path).Open();
                content.Save(entry, SaveOptions.DisableFormatting);
            }

            XElement Link(string id, string type, string target) =>
                new(
                    Package + "Relationship",
                    new XAttribute("Id", id),
                    new XAttribute("Type", $"{Office}/{type}"),
                    new XAttribute("Target", target)
                );
            Add(
                "xl/workbook.xml",
                new(
                    Main + "workbook",
                    new XElement(Main + "workbookPr", new XAttribute("date1904", extras.From1904 ? 1 : 0)),
                    new XElement(
                        Main + "sheets",
                        sheets.Select(
                            (sheet, i) =>
                                new XElement(
                                    Main + "sheet",
                                    new XAttribute("name", sheet.Name),
                                    new XAttribute("sheetId", i + 1),
                                    new XAttribute("state", sheet.Name == extras.Hidden ? "hidden" : "visible"),
                                    new XAttribute(Office + "id", $"r{i}")
                                )
                        )
                    )
                )
            );
            Add(
                "xl/_rels/workbook.xml.rels",
                new(
                    Package + "Relationships",
                    Link("s", "styles", "styles.xml"),
                    sheets.Select((_, i) => Link($"r{i}", "worksheet", $"worksheets/{i}.xml"))
                )
            );
            Add(
                "xl/styles.xml",
                new(
                    Main + "styleSheet",
                    new XElement(
                        Main + "numFmts",
                        new XElement(
                            Main + "numFmt",
                            new XAttribute("numFmtId", 164),
                            new XAttribute("formatCode", extras.PercentFormat)
                        )
                    ),
                    new XElement(
                        Main + "cellXfs",
                        new[] { 0, 14, extras.PercentFormat == "0.00%" ? 10 : 164 }.Select(format => new XElement(
                            Main + "xf",
                            new XAttribute("numFmtId", format)
                        ))
                    )
                )
            );
            foreach (var (i, sheet) in sheets.Index())
                Add(
                    $"xl/worksheets/{i}.xml",
                    new(
                        Main + "worksheet",
                        new XElement(
                            Main + "sheetData",
                            sheet.Rows.Select(
                                (row, r) => new XElement(Main + "row", new XAttribute("r", r + 1), row.Select(Cell))
                            ),
                            extras.FarCell
                                ? new XElement(
                                    Main + "row",
                                    new XAttribute("r", 1_048_576),
                                    new XElement(Main + "c", new XAttribute("r", "XFD1048576"), new XAttribute("s", 1))
                                )
                                : null
                        ),
                        new XElement(
                            Main + "mergeCells",
                            (extras.Merged ?? []).Select(range => new XElement(
                                Main + "mergeCell",
                                new XAttribute("ref", range)
                            ))
                        )
                    )
                );
        }
        return bytes.ToArray();
    }

    private static XElement Cell(object value) =>
        value switch
        {
            string text => new(
                Main + "c",
                new XAttribute("t", "inlineStr"),
                new XElement(Main + "is", new XElement(Main + "t", text))
            ),
            DateTime date => new(Main + "c", new XAttribute("s", 1), new XElement(Main + "v", date.ToOADate())),
            Percent share => new(Main + "c", new XAttribute("s", 2), new XElement(Main + "v", share.Value)),
            _ => new(Main + "c", new XElement(Main + "v", value)),
        };

    public sealed record Percent(double Value);

    public sealed record Extras(
        string Hidden = null,
        string[] Merged = null,
        bool FarCell = false,
        bool From1904 = false,
        string PercentFormat = "0.00%"
    );
}
