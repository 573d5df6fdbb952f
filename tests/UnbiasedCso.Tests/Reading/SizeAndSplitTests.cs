namespace UnbiasedCso.Tests;

/// <summary>Files past the limits, and moves that are large only for daily data.</summary>
public class SizeAndSplitTests : Workspace
{
    [Fact]
    public void A_refusal_counts_all_the_rows_and_assets_and_not_only_those_up_to_the_limit()
    {
        static string Refusal(Action read) => Assert.Throws<InputFileException>(read).Message;
        var tickers = string.Concat(
            Enumerable.Range(0, 20_050).Select(i => Invariant($"2024-01-{15 + i % 2},A{i},5|"))
        );
        var wide = string.Concat(Enumerable.Range(0, 20_050).Select(i => Invariant($",A{i}")));
        var days = string.Concat(
            Enumerable.Range(0, 400).Select(i => Invariant($"|{new DateOnly(2024, 1, 1).AddDays(i):O},5"))
        );
        var rows = Write("f.csv", string.Concat(Enumerable.Repeat("A,1\n", 500_050)));

        Assert.All(
            [
                (
                    Refusal(() =>
                        SeriesFiles.Parse(ReaderTests.Bytes(string.Concat(Enumerable.Repeat("1|", 500_050))), "f")
                    ),
                    "500050 rows by 1"
                ),
                (
                    Refusal(() => PriceFiles.Parse(ReaderTests.Bytes($"Date,Ticker,Close|{tickers}"), "f")),
                    "2 rows by 20050"
                ),
                (Refusal(() => PriceFiles.Parse(ReaderTests.Bytes($"Date{wide}{days}"), "f")), "400 rows by 20050"),
                (Refusal(() => SideFiles.Holdings(rows)), "500050 rows by 2"),
            ],
            refusal => Assert.Contains($": {refusal.Item2} columns is past", refusal.Item1, StringComparison.Ordinal)
        );
    }

    [Fact]
    public void Replicates_are_read_up_to_their_limit_on_columns()
    {
        ReplicateTable Read(int columns) =>
            ReplicateFiles.Read(Write("f.csv", string.Join(',', Enumerable.Repeat("0.5", columns))));

        Assert.Equal(20_000, Read(20_000).Names.Count);
        Assert.EndsWith(
            "f.csv: a row of 20001 cells is past the limit of 20000.",
            Assert.Throws<InputFileException>(() => Read(20_001)).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_cell_that_is_longer_than_Excel_allows_is_refused_however_many_others_there_are()
    {
        static PriceTable Read(int length, int notes) =>
            PriceFiles.Parse(
                new MemoryStream(
                    Xlsx.Of(
                        (
                            "One",
                            [
                                .. Enumerable.Repeat<object[]>([new string('x', length)], notes),
                                ["Date", "A"],
                                ["2024-01-15", 5],
                            ]
                        )
                    )
                ),
                "f"
            );

        Assert.Equal(["A"], Read(32_767, 10).Assets);
        Assert.Equal(
            "f: a cell is past the limit of 32767 characters.",
            Assert.Throws<InputFileException>(() => Read(300_000, 1)).Message
        );
    }

    [Theory]
    [InlineData(30, "'I'")]
    [InlineData(1, "'A''B''C''D''E''F''G''H''I'")]
    public void In_slower_data_a_crash_of_the_whole_market_is_no_split(int days, string warned)
    {
        string Row(int row) =>
            Invariant($"{new DateOnly(2020, 1, 1).AddDays(days * row):O},")
            + string.Join(
                ',',
                Enumerable
                    .Range(0, 9)
                    .Select(i =>
                        (
                            row < 30 ? 1000
                            : i < 8 ? 500
                            : 250
                        )
                        + row % 2
                    )
            );
        var file = string.Join('|', Enumerable.Range(0, 61).Select(Row).Prepend("Date,A,B,C,D,E,F,G,H,I"));

        Assert.Equal(
            warned,
            string.Concat(PriceFiles.Parse(ReaderTests.Bytes(file), "f").Warnings.Select(text => text[..3]))
        );
    }

    [Theory]
    [InlineData(1, 0.03, 0.75, "likely a 4-for-3")]
    [InlineData(1, 0.2, 0.56, "perhaps a split")]
    [InlineData(7, 0.03, 0.75, null)]
    [InlineData(7, 0.03, 0.667, "likely a 3-for-2")]
    [InlineData(7, 0.08, 0.667, null)]
    [InlineData(30, 0.03, 0.667, null)]
    [InlineData(30, 0.05, 0.56, "likely a 2-for-1")]
    [InlineData(30, 0.05, 0.6, "perhaps a split")]
    [InlineData(30, 0.15, 0.5, null)]
    [InlineData(30, 0.15, 0.1, "likely a 10-for-1")]
    [InlineData(91, 0.9, 100, "100-fold")]
    public void A_move_is_judged_against_the_usual_moves_of_its_period(
        int days,
        double usual,
        double jump,
        string? cause
    )
    {
        double Growth(int row) => row == 30 ? jump : Math.Exp(row % 2 == 0 ? usual : -usual);
        double Price(int row) => Enumerable.Range(1, row).Aggregate(100.0, (price, i) => price * Growth(i));
        string File(Func<int, double> value) =>
            string.Join(
                '|',
                Enumerable
                    .Range(0, 61)
                    .Select(row => Invariant($"{new DateOnly(2020, 1, 1).AddDays(days * row):O},{value(row)}"))
                    .Prepend("Date,A")
            );

        var warnings = PriceFiles.Parse(ReaderTests.Bytes(File(Price)), "f").Warnings;
        Assert.Equal(cause is null ? 0 : 1, warnings.Count);
        Assert.All(warnings, warning => Assert.Contains(cause, warning, StringComparison.Ordinal));
        if (usual < 0.3)
            Assert.Equal(
                warnings,
                PriceFiles
                    .Parse(ReaderTests.Bytes(File(row => Growth(row) - 1)), "f", new() { Input = InputKind.Returns })
                    .Warnings
            );
    }
}
