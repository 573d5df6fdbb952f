using System.IO.Compression;

namespace UnbiasedCso.Tests;

/// <summary>What is read from a workbook's zip file, on parts that are written out by hand.</summary>
public class WorkbookPackageTests
{
    private const string Sheet = "xl/worksheets/sheet1.xml";

    [Theory]
    [InlineData("""<row r="7"><c r="C7"><v>1</v></c></row>""", 7, 3)]
    [InlineData("""<row r="2"><c r="AB2"><v>1</v></c><c r="XFD2" s="1"/></row><row r="900"/>""", 2, 28)]
    [InlineData("<row/><row><c/><c><is><t>x</t></is></c><c><v/></c></row>", 2, 2)]
    public void A_sheet_extends_to_its_last_value_with_or_without_addresses(string rows, int lastRow, int lastColumn)
    {
        using var package = Of((Sheet, $"<sheetData>{rows}</sheetData>"));
        Assert.Equal((lastRow, lastColumn), package.FilledExtent());
    }

    [Fact]
    public void Only_the_xml_of_sheets_counts_towards_the_extent()
    {
        const string Filled = "<row><c><v>1</v></c></row>";
        using var package = Of(("xl/charts/chart1.xml", Filled), ("xl/worksheets/sheet1.bin", "not XML"));
        Assert.Null(package.FilledExtent());
    }

    [Theory]
    [InlineData("xl/workbook.xml", """<workbookPr date1904="true"/>""", true)]
    [InlineData("xl/workbook.xml", """<workbookPr date1904="false"/>""", false)]
    [InlineData("xl/workbook.xml", """<other date1904="1"/>""", false)]
    [InlineData("xl/other.xml", """<workbookPr date1904="1"/>""", false)]
    public void Dates_count_from_1904_only_if_the_workbook_says_so(string part, string content, bool expected)
    {
        using var package = Of((part, content));
        Assert.Equal(expected, package.CountsFrom1904());
    }

    [Fact]
    public void An_overlong_shared_string_is_refused_but_long_text_outside_the_cells_is_not()
    {
        var text = $"<si><t>{new string('x', 8 * ReadLimits.CellLength)}</t></si>";
        using var theme = Of(("xl/theme/theme1.xml", text));
        theme.CheckCellLengths("f.xlsx");

        using var strings = Of(("xl/sharedStrings.xml", text));
        Assert.Throws<InputFileException>(() => strings.CheckCellLengths("f.xlsx"));
    }

    private static WorkbookPackage Of(params (string Path, string Content)[] parts)
    {
        var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create, leaveOpen: true))
        {
            foreach (var (path, content) in parts)
            {
                using var writer = new StreamWriter(zip.CreateEntry(path).Open());
                writer.Write(content);
            }
        }
        return new("f.xlsx", bytes);
    }
}
