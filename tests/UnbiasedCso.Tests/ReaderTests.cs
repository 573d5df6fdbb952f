using System.IO.Compression;
using System.Text;

namespace UnbiasedCso.Tests;

/// <summary>Made-up files in the shapes that real exports have. In them, | ends a line.</summary>
public class ReaderTests : Workspace
{
    [Theory]
    [InlineData("Date,USD,CYP,JPY,|2024-01-16,2.5,N/A,160.1,|2024-01-15,1.5,N/A,159.2,", "USD JPY", null)]
    [InlineData(
        "Date,Open,High,Low,Close,Adj Close,Volume|2024-01-15,9,9,9,9,1.5,100|2024-01-16,9,9,9,9,2.5,100|"
            + "2024-01-17,null,null,null,null,null,null",
        "f",
        "Adj Close"
    )]
    [InlineData(
        "\uFEFF\"Date\",\"Price\",\"Open\",\"Vol.\",\"Change %\"|"
            + "\"01/16/2024\",\"2.50\",\"1,300.00\",\"28.32M\",\"-0.31%\"|\"01/15/2024\",\"1.50\",\"9\",\"\",\"1%\"",
        "f",
        "Price"
    )]
    [InlineData(
        "\"Fecha\",\"Último\",\"Apertura\",\"% var.\"|\"16.01.2024\",\"2,50\",\"5.752,10\",\"0,77%\"|"
            + "\"15.01.2024\",\"1,50\",\"9\",\"0%\"",
        "f",
        "Último"
    )]
    [InlineData(
        "Date, Close/Last, Volume, Open|01/16/2024, $2.50, 100, $9|01/15/2024, $1.50, 100, $9",
        "f",
        "Close/Last"
    )]
    [InlineData(
        "Data;Otwarcie;Najwyzszy;Najnizszy;Zamkniecie;Wolumen|2024-01-15;9;9;9;1.5;7|2024-01-16;9;9;9;2.5;7",
        "f",
        "Zamkniecie"
    )]
    [InlineData(
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>|X.US,D,20240115,000000,9,1.5,7|"
            + "X.US,D,20240116,000000,9,2.5,7",
        "X.US",
        "<CLOSE>"
    )]
    [InlineData("\"\";\"A\";\"B\"|\"2024-01-15\";1,5;7|\"2024-01-16\";2,5;NA", "A B", null)]
    [InlineData("A,B|2024-01-15,1.5,7|2024-01-16,2.5,8", "A B", null)]
    [InlineData(
        "\"Index\",\"A.Open\",\"A.Close\",\"A.Volume\",\"A.Adjusted\"|2024-01-15,9,9,9,1.5|2024-01-16,9,9,9,2.5",
        "A",
        "Adjusted"
    )]
    [InlineData(
        "date,year,month,ticker,company,close,daily_return|1/15/2024,2024,1,1010.SR,\"Bank, Co\",1.5,|"
            + "1/16/2024,2024,1,1010.SR,\"Bank, Co\",2.5,0.6",
        "1010.SR",
        "close"
    )]
    [InlineData("when,who,much|2024-01-15,A,1.5|2024-01-15,B,7|2024-01-16,A,2.5", "A B", "much")]
    [InlineData(
        "Price,Close,Close,Volume,Volume|Ticker,A,B,A,B|Date,,,,|2024-01-15 00:00:00+00:00,1.5,7,9,9|"
            + "2024-01-16 00:00:00+00:00,2.5,8,9,9",
        "A B",
        "Close"
    )]
    [InlineData(
        "Ticker,A,A,LOW,LOW|Price,Open,Close,Open,Close|Date,,,,|2024-01-15,9,1.5,9,7|2024-01-16,9,2.5,9,8",
        "A LOW",
        "Close"
    )]
    [InlineData(",Date,LOW,OPEN,KO,PG|0,2024-01-15,1.5,7,7,7|1,2024-01-16,2.5,8,8,8", "LOW OPEN KO PG", null)]
    [InlineData(
        "sep=;|Exported;2024-03-01||date;A;B;|15 Jan 2024;1,5 €;1 234,5;||16 Jan 2024;2,5 €;-;|Source: a bank",
        "A B",
        null
    )]
    [InlineData("Date,A,B,Remarks|2024-01-15,1.5,7,checked|2024-01-16,2.5,8,", "A B", null)]
    [InlineData("Date,A,B|45306,1.5,202401|45307,2.5,202402", "A B", null)]
    [InlineData("2024-01-15,1.5|2024-01-16,2.5|2024-01-16,2.5", "f", "Value")]
    public void Every_shape_gives_the_same_two_prices(string text, string assets, string? column)
    {
        var table = Read(text);
        Assert.Equal((assets, column), (string.Join(' ', table.Assets), table.Sources[0].Column));
        Assert.Equal([new(2024, 1, 15), new(2024, 1, 16)], table.Dates);
        Assert.Equal([1.5, 2.5], table.Rows.Select(row => row[0]));
    }

    [Fact]
    public void Frenchs_titles_codes_and_second_table_are_understood()
    {
        var table = Read(
            "This file was created using the 202401 database.|Missing data are indicated by -99.99 or -999.|"
                + "|  Value Weighted -- Monthly|,Agric,Soda ,Beer |192607,  2.37, -99.99, -5.19|192608, -1.5, -999, "
                + "27.03||"
                + "  Equal Weighted -- Monthly|,Agric,Soda ,Beer |192607,  9,9,9||Copyright 2024",
            new() { Input = InputKind.PercentReturns }
        );
        Assert.Equal(["Agric", "Beer"], table.Assets);
        Assert.Equal(
            [
                [2.37, -5.19],
                [-1.5, 27.03],
            ],
            table.Rows
        );
        Assert.Equal((new DateOnly(1926, 8, 1), 12), (table.Dates[1], table.ToMarket().PeriodsPerYear));
        Assert.Contains(table.Warnings, warning =>
            warning.Contains("line 10: a second table", StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData("", "it is empty")]
    [InlineData("# only a comment", "too few rows")]
    [InlineData("A,B|1.5,2|2.5,3", "no column of dates")]
    [InlineData("<html><table><tr><td>2024-01-15</td></tr></table>", "a web page")]
    [InlineData(
        "Date,A,Name|2024-01-15,1,\"x|2024-01-16,2,y|2024-01-17,3,\"z|2024-01-18,4,y",
        "line 2: a quotation mark"
    )]
    [InlineData(
        "Date,A,B|01/02/2024,1,2|01/03/2024,1,2",
        "line 2: '01/02/2024' may be 2024-02-01 or 2024-01-02, and no other date shows which. "
            + "Give --date-order dmy or --date-order mdy"
    )]
    [InlineData("Date,A,B|24/01/15,1,2|24/01/16,1,2", "--date-order ymd")]
    [InlineData(
        "Date,A,B|13/01/2024,1,2|14/01/2024,1,2|01/15/2024,1,2",
        "line 4: '01/15/2024' is not a date in the order dmy"
    )]
    [InlineData("Date,A,B|2024-02-30,1,2|2024-03-01,1,2", "line 2: '2024-02-30' is not a date")]
    [InlineData("Date,A,B|2024-01-15,\"1,234\",\"2,345\"", "--decimal point or --decimal comma")]
    [InlineData("Date;A;B|2024-01-15;1.234;999", "--decimal point or --decimal comma")]
    [InlineData("Date;A;B|2024-01-15;1,5;2.5", "'2.5' under 'B' is not a number with the decimal comma")]
    [InlineData("Date,A,B|2024-01-15,1.5,2|2024-01-16,1,234.5,2", "line 3: the row has more cells")]
    [InlineData("Date,A,B|2024-01-15,1.5,2|2024-01-16,1.6,12abc", "line 3: '12abc' under 'B' is not a number")]
    [InlineData("Date,A,B|2024-01-15,1.5,2|2024-01-16,1.6,1e999", "is not a number")]
    [InlineData("Date,A,B|2024-01-15,1.5,2|,1.6,2", "line 3: the row has values but no date")]
    [InlineData(
        "Date,A,B|2024-01-15,1.5,2|2024-01-15,1.5,3",
        "line 3: a duplicate date: 'B' has both 2 and 3 on 2024-01-15"
    )]
    [InlineData("Date,A,A|2024-01-15,1,2", "two columns are called 'A'")]
    [InlineData("Date,A,,B|2024-01-15,1,2,3", "column 3 has values but no name")]
    [InlineData(
        "Date,A,B|2024-01-15,1.5,2|2024-01-16,0,2",
        "line 3: 'A' on 2024-01-16 is 0, but a price must be above zero"
    )]
    [InlineData(
        "Date,A,B|2024-01-15,0.01,-0.02|2024-01-16,-0.01,0.03",
        "look like returns and not prices. Give --input returns"
    )]
    [InlineData("Date,A,B|2024-01-15,1.5%,2%", "--input percent-returns")]
    [InlineData("Date,Open,High,Volume|2024-01-15,1,2,3", "Choose with --column among 'Open', 'High', 'Volume'")]
    public void What_is_wrong_or_ambiguous_is_named(string text, string words) =>
        Assert.Contains(words, Assert.Throws<InputFileException>(() => Read(text)).Message, StringComparison.Ordinal);

    [Fact]
    public void Flags_settle_what_is_ambiguous()
    {
        const string Text = "Date,Open,High|01/02/2024,\"1,234\",7";
        var table = Read(
            Text,
            new()
            {
                DateOrder = DateOrder.Mdy,
                DecimalMark = DecimalMark.Comma,
                Column = "open",
            }
        );
        Assert.Equal((new DateOnly(2024, 1, 2), 1.234), (table.Dates[0], table.Rows[0].Single()));
        Assert.Equal(
            [1234, 7],
            Read(
                Text,
                new()
                {
                    DateOrder = DateOrder.Dmy,
                    DecimalMark = DecimalMark.Point,
                    Wide = true,
                }
            ).Rows[0]
        );
        Assert.Equal(
            "Łódź",
            PriceFiles
                .Parse(
                    new MemoryStream([.. "Date,"u8, 0xA3, 0xF3, 0x64, 0x9F, .. ",B\n2024-01-15,1,2"u8]),
                    "f",
                    new() { Encoding = "windows-1250" }
                )
                .Assets[0]
        );
    }

    [Fact]
    public void Prices_passed_as_returns_are_stopped() =>
        Assert.All([InputKind.Returns, InputKind.LogReturns, InputKind.PercentReturns], kind =>
            Assert.Contains(
                "--input prices",
                Assert.Throws<InputFileException>(() => Read(Prices(10, "A", "B"), new() { Input = kind })).Message,
                StringComparison.Ordinal
            )
        );

    [Fact]
    public void Faults_get_warnings_with_asset_and_date_and_no_repair()
    {
        var table = Read(
            "Date,SPLIT,PENCE,STALE,LATE|"
                + string.Join(
                    '|',
                    Enumerable
                        .Range(0, 70)
                        .Select(day =>
                            Invariant($"{new DateOnly(2024, 1, 1).AddDays(day):yyyy-MM-dd},")
                            + Invariant($"{(day < 9 ? 200 : 100) + day / 10.0},")
                            + Invariant($"{(day < 19 ? 1 : 100) * (50 + day)},")
                            + Invariant($"{Math.Max(day, 30)},{(day < 60 ? "" : day)}")
                        )
                )
        );
        Assert.Collection(
            table.Warnings,
            warning => Assert.Matches("'PENCE' .* on 2024-01-20: likely a 100-fold", warning),
            warning => Assert.Matches("'SPLIT' .* on 2024-01-10: likely a 2-for-1 split", warning),
            warning => Assert.Matches("'STALE' has a stale price.*2024-01-11", warning),
            warning => Assert.Equal("'LATE' has a short history: 10 values from 2024-03-01.", warning)
        );
        Assert.Equal((100.9, 365), (table.Rows[9][0], table.ToMarket().PeriodsPerYear));
    }

    [Fact]
    public void Files_in_a_folder_join_on_date_and_a_gap_stays_missing()
    {
        Write("in/B.csv", "Date,Close\n2024-01-15,10\n2024-01-17,12\n2024-01-18,6\n2024-03-18,7");
        Write("in/A.csv", "Date;Close\n18.01.2024;4\n17.01.2024;3\n16.01.2024;2\n15.01.2024;1");
        Write("in/notes.md", "not data");
        var market = PriceFiles.Read([In("in")]).ToMarket();
        Assert.Equal(["A", "B"], market.Assets);
        Assert.Equal(
            [
                Math.Log(2),
                double.NaN,
                Math.Log(1.5),
                double.NaN,
                Math.Log(4 / 3.0),
                Math.Log(0.5),
                double.NaN,
                double.NaN,
            ],
            market.Panel.LogReturns
        );
        Expect.Close([1, 0, 0.5, 0.2, 1 / 3.0, -0.5, 0, 1 / 6.0], market.Earned);
    }

    [Fact]
    public void Sizes_past_the_limits_are_refused()
    {
        using (var zip = ZipFile.Open(In("bomb.xlsx"), ZipArchiveMode.Create))
        {
            using var entry = zip.CreateEntry("xl/sharedStrings.xml", CompressionLevel.Fastest).Open();
            var megabyte = new byte[1_000_000];
            for (var i = 0; i < 501; i++)
                entry.Write(megabyte);
        }
        using (var sparse = File.Create(In("huge.csv")))
            sparse.SetLength(1_000_000_001);
        Write("wide.csv", $"Date,{string.Join(',', Enumerable.Range(0, 20_001).Select(i => $"A{i}"))}\n2024-01-15,1");
        Run("inspect ~/bomb.xlsx").IsRefused("unpacks to 501 MB");
        Run("inspect ~/huge.csv").IsRefused("limit of 1 GB");
        Run("inspect ~/wide.csv").IsRefused("20000 assets");
    }

    internal static MemoryStream Bytes(string text) => new(Encoding.UTF8.GetBytes(text.Replace('|', '\n')));

    private static PriceTable Read(string text, ReadOptions? options = null) =>
        PriceFiles.Parse(Bytes(text), "f.csv", options);
}
