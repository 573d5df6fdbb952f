using static UnbiasedCso.Tests.Readings;

namespace UnbiasedCso.Tests;

/// <summary>What every reader makes of units, of two-row headers, and of names that are also keywords.</summary>
public class HeadingTests : Workspace
{
    [Theory]
    [InlineData("T")]
    [InlineData("LOW")]
    [InlineData("OPEN")]
    [InlineData("NAV")]
    [InlineData("ID")]
    [InlineData("DAY")]
    [InlineData("BP")]
    [InlineData("UNIT")]
    public void A_ticker_is_no_keyword_in_any_layout(string ticker)
    {
        string[] files =
        [
            $"Date,A,{ticker},CODE|2024-01-15,5,6,7|2024-01-16,5.1,6.1,7.1",
            $"Date,A,Date,{ticker},Date,CODE|2024-01-15,5,2024-01-15,6,2024-01-15,7|"
                + "2024-01-16,5.1,2024-01-16,6.1,2024-01-16,7.1",
            $",2024-01-15,2024-01-16|A,5,5.1|{ticker},6,6.1|CODE,7,7.1",
            $"Date,Ticker,Close|2024-01-15,A,5|2024-01-15,{ticker},6|2024-01-15,CODE,7",
        ];
        Assert.All(files.Select(file => PriceFiles.Parse(ReaderTests.Bytes(file), "f.csv")), table =>
        {
            Assert.Equal(["A", ticker, "CODE"], table.Assets);
            Assert.Equal([5, 6, 7], table.Rows[0]);
        });
    }

    [Fact]
    public void Price_files() =>
        Pinned.Reads(
            "Prices",
            OfPrices(
                new(),
                "Date,Open,Close,Volume|,USD,USD,shares|2024-01-15,5,6,7",
                "Field,Close,Close|Currency,EUR,USD|2024-01-15,5,6",
                "Rates,x,y|,EUR,USD|2024-01-15,5,6",
                "Date,A (%),B|2024-01-15,5,6",
                "Date,NAV,LOW,AAPL|2024-01-15,5,6,7",
                "Date,Close,Low,Turnover rate|2024-01-15,5,6,7",
                "Date,Close,Date,Dividend|2024-01-15,5,2024-01-16,6",
                "Date,Price,Paid on,Amount|2024-01-15,5,2024-01-16,6",
                "Date,Code,Close|2024-01-15,7203,5|2024-01-16,7203,6",
                "Date,Code,Close|2024-01-15,7203,5|2024-01-15,6758,6"
            )
                + OfPrices(
                    new() { Input = InputKind.Returns },
                    "Date,A (%),B in bps,C %,Bond 5%,Oil (BP),D (USD)|2024-01-15,0.25,25,0.5,0.01,0.02,0.03",
                    "Date,A,B|,%,|2024-01-15,0.25,0.01"
                )
                + OfPrices(new() { Input = InputKind.PercentReturns }, "Date,A (%),B [bps]|2024-01-15,0.25,50")
        );

    [Fact]
    public void The_columns_of_prices_that_are_not_read_are_listed() =>
        Assert.Equal(
            ["Open", "Volume"],
            PriceFiles
                .Parse(ReaderTests.Bytes(",Date,Ticker,Open,Close,Volume|0,2024-01-15,A,5,6,7"), "f")
                .Sources[0]
                .Unused
        );

    [Fact]
    public void Series() =>
        Pinned.Reads(
            "Series",
            OfSeries(
                new(),
                "date,T|2024-01-15,3.5|2024-01-16,1.5|2024-01-17,2.5",
                "date,Index|2024-01-15,1|2024-01-16,2",
                "date,T,y|2024-01-15,3.5,1|2024-01-16,1.5,2|2024-01-17,2.5,3",
                "date,y|,-|2024-01-15,1|2024-01-16,2",
                "x,y|,-|3,1|4,2",
                "T,y|3.5,1|1.5,2|2.5,3",
                "t,y|0.5,1|1.5,2|2.5,3",
                "t,date,y|2,2024-01-15,1|1,2024-01-16,2",
                "date,y,remark,empty|2024-01-15,1,ok,|2024-01-16,2,late,"
            )
                + OfSeries(
                    new() { Column = "rain" },
                    "date,rain,heat|,mm,°C|2024-01-15,1,5|2024-01-16,2,6",
                    "Station,North|Unit,rain|1,5|2,6",
                    "date,rain,heat|Unit,mm,mm|2024-01-15,1,5|2024-01-16,2,6"
                )
                + OfSeries(
                    new() { Column = "Close" },
                    "Price,Open,Close|Ticker,A,A|Date,,|2024-01-15,1,5|2024-01-16,2,6"
                )
        );

    [Fact]
    public void Replicates_have_their_headings_above_a_row_of_units_and_report_their_labels()
    {
        var table = ReplicateFiles.Read(Write("f.csv", "seed,h,cost\n,m,s\n7,0.5,2\n9,1.5,3"));

        Assert.Equal(["h", "seed"], [.. table.Names, .. table.Labels]);
        Assert.Equal([2, 3], table.Costs);
    }

    [Theory]
    [InlineData("0.00%", 2)]
    [InlineData("0.00_)%", 2)]
    [InlineData("\"% \"0.0%", 2)]
    [InlineData("0.00_%", 0.02)]
    [InlineData("0.00*%", 0.02)]
    [InlineData("0.00\\%", 0.02)]
    [InlineData("0.00\" %\"", 0.02)]
    [InlineData("[$%-409]0.00", 0.02)]
    public void Only_a_percent_sign_that_scales_a_cell_makes_it_a_percentage(string format, double percent)
    {
        object[][] rows =
        [
            ["Date", "A"],
            ["2024-01-15", new Xlsx.Percent(0.02)],
        ];
        var bytes = Xlsx.Of(new Xlsx.Extras(PercentFormat: format), ("One", rows));
        var table = PriceFiles.Parse(new MemoryStream(bytes), "f", new() { Input = InputKind.PercentReturns });

        Assert.Equal(percent, table.Rows[0][0]);
    }
}
