namespace UnbiasedCso.Tests;

public class WorkbookTests
{
    private static readonly DateTime Monday = new(2024, 1, 15),
        Tuesday = new(2024, 1, 16);
    private static readonly object[][] Plain =
    [
        ["Date", "A", "B"],
        [Monday, 1.5, 7],
        [Tuesday, 2.5, 8],
    ];

    [Fact]
    public void A_workbook_is_read_from_its_one_table_or_the_named_sheet()
    {
        object[][] Table(double first) =>
            [
                ["Date", "A", "B"],
                [new DateTime(2024, 1, 15), first, "1,25"],
                [new DateTime(2024, 1, 16), 2.125, "#N/A"],
            ];
        PriceTable Open(string? sheet, params (string, object[][])[] sheets) =>
            PriceFiles.Parse(new MemoryStream(Xlsx.Of(sheets)), "f.xlsx", new() { Sheet = sheet });
        Assert.Equal(
            [
                [1.125, 1.25],
                [2.125, double.NaN],
            ],
            Open(
                null,
                (
                    "Notes",
                    [
                        ["About these prices"],
                    ]
                ),
                ("Data", Table(1.125))
            ).Rows
        );
        Assert.Equal(9, Open("two", ("One", Table(1)), ("Two", Table(9))).Rows[0][0]);
        Assert.Contains(
            "--sheet among 'One', 'Two'",
            Assert.Throws<InputFileException>(() => Open(null, ("One", Table(1)), ("Two", Table(9)))).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Hidden_sheets_and_far_formats_are_passed_over()
    {
        IsPlain(
            Read(
                new(Hidden: "cache"),
                (
                    "cache",
                    [
                        [1, 2],
                        [3, 4],
                    ]
                ),
                ("Prices", Plain)
            )
        );
        IsPlain(Read(new(FarCell: true), ("Prices", Plain)));
    }

    [Fact]
    public void Merged_cells_hold_for_their_whole_range()
    {
        IsPlain(
            Read(
                new(Merged: ["B1:C1", "D1:E1"]),
                (
                    "S",
                    [
                        ["", "Close", "", "Volume"],
                        ["Date", "A", "B", "A", "B"],
                        [Monday, 1.5, 7, 9, 9],
                        [Tuesday, 2.5, 8, 9, 9],
                    ]
                )
            )
        );
        IsPlain(
            Read(
                new(Merged: ["A2:A3", "A4:A5"]),
                (
                    "S",
                    [
                        ["Date", "Ticker", "Close"],
                        [Monday, "A", 1.5],
                        ["", "B", 7],
                        [Tuesday, "A", 2.5],
                        ["", "B", 8],
                    ]
                )
            )
        );
    }

    [Fact]
    public void Days_may_count_from_1904()
    {
        IsPlain(
            Read(
                new(From1904: true),
                ("S", [Plain[0], [Monday.AddDays(-1462), 1.5, 7], [Tuesday.AddDays(-1462), 2.5, 8]])
            )
        );
        IsPlain(Read(new(From1904: true), ("S", [Plain[0], [43_844, 1.5, 7], [43_845, 2.5, 8]])));
    }

    [Theory]
    [InlineData(InputKind.PercentReturns)]
    [InlineData(InputKind.Returns)]
    public void A_cell_shown_as_a_percentage_is_the_same_return_under_either_flag(InputKind kind)
    {
        var book = Xlsx.Of(
            (
                "S",
                [
                    ["Date", "A"],
                    [Monday, new Xlsx.Percent(0.025)],
                    [Tuesday, new Xlsx.Percent(-0.01)],
                ]
            )
        );

        Expect.Close(
            [0.025, -0.01],
            PriceFiles.Parse(new MemoryStream(book), "f.xlsx", new() { Input = kind }).ToMarket().Earned
        );
    }

    private static PriceTable Read(Xlsx.Extras extras, params (string, object[][])[] sheets) =>
        PriceFiles.Parse(new MemoryStream(Xlsx.Of(extras, sheets)), "f.xlsx");

    private static void IsPlain(PriceTable table)
    {
        Assert.Equal(["A", "B"], table.Assets);
        Assert.Equal([DateOnly.FromDateTime(Monday), DateOnly.FromDateTime(Tuesday)], table.Dates);
        Assert.Equal([1.5, 7, 2.5, 8], table.Rows.SelectMany(row => row));
    }
}
