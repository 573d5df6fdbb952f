namespace UnbiasedCso.Tests;

/// <summary>Vendors' layouts. In the files, | ends a line.</summary>
public class LayoutTests
{
    [Theory]
    [InlineData(",2024-01-15,2024-01-16|A,1.5,2.5|B,7,8", "A B")]
    [InlineData("A,,,B,|Date,PX_LAST,,Date,PX_LAST|2024-01-15,1.5,,2024-01-16,8|2024-01-16,2.5,,,", "A B")]
    [InlineData("Date,A,Date,B|2024-01-15,1.5,2024-01-15,7|2024-01-16,2.5,2024-01-16,8", "A B")]
    [InlineData("Date,Close,ExDate,Dividend|2024-01-15,1.5,2024-03-01,9|2024-01-16,2.5,2024-03-01,9", "f")]
    [InlineData("Start,2024-01-15|Code,A,B|CURRENCY,U$,U$|2024-01-15,1.5,7|2024-01-16,2.5,8", "A B")]
    [InlineData(",Close,,Open,|Date,A,B,A,B|2024-01-15,1.5,7,9,9|2024-01-16,2.5,8,9,9", "A B")]
    [InlineData("2024-01-15,1.5,7|2024-01-16,2.5,8", "Column 2 Column 3")]
    [InlineData("2024.01.15,00:00,1.5,7|2024.01.16,00:00,2.5,8", "Column 3 Column 4")]
    [InlineData("1705276800000000,1.5|1705363200000000,2.5", "f")]
    [InlineData("t,A,B|1.7052768E+18,1.5,7|1.7053632E+18,2.5,8", "A B")]
    [InlineData("Date,PX_LAST,PX_VOLUME|2024-01-15,1.5,900|2024-01-16,2.5,700", "f")]
    [InlineData("date,1. open,4. close,5. adjusted close|2024-01-15,9,9,1.5|2024-01-16,9,9,2.5", "f")]
    [InlineData("日期,股票代码,开盘,收盘|2024-01-15,990001,9,1.5|2024-01-16,990001,9,2.5", "990001")]
    [InlineData("Date,A,B,Note|2024-01-15,1.5,#DIV/0!,Q1 results|2024-01-16,2.5,8,\"two|lines\"", "A B")]
    public void Every_layout_gives_the_same_two_prices(string text, string assets)
    {
        var table = Read(text);

        Assert.Equal(assets, string.Join(' ', table.Assets));
        Assert.Equal([new(2024, 1, 15), new(2024, 1, 16)], table.Dates);
        Assert.Equal([1.5, 2.5], table.Rows.Select(row => row[0]));
    }

    [Theory]
    [InlineData("Date,A.Open,A.Close|2024-01-15,1.5,9", "A.Open")]
    [InlineData("Date,open x,high x,last x|2024-01-15,9,9,1.5", "last x")]
    [InlineData("Price,Close,Close|Ticker,A,B|2024-01-15,9,1.5", "B")]
    public void Any_heading_can_be_named(string text, string column) =>
        Assert.Equal([1.5], Read(text, new() { Column = column }).Rows[0]);

    [Fact]
    public void Codes_for_a_missing_return_are_missing()
    {
        var table = Read(
            "date,TICKER,RET|20240115,A,C|20240115,B,0.01|20240116,A,-0.02|20240116,B,-99",
            new() { Input = InputKind.Returns }
        );

        Assert.Equal([double.NaN, 0.01, -0.02, double.NaN], table.Rows.SelectMany(row => row));
    }

    [Theory]
    [InlineData("Päivä,Avaus,Ylin,Alin,Päätös,Vaihto|", "ohlcv", false)]
    [InlineData("Päivä,Päätös,Vaihto,Avaus,Alin,Ylin|", "cvolh", true)]
    [InlineData("", "ohlcv", false)]
    [InlineData("Päivä,Kurssi,Vaihto|", "cv", false)]
    public void A_close_is_told_from_the_rest_by_its_numbers(string header, string order, bool newestFirst)
    {
        var table = Read(header + string.Join('|', newestFirst ? Bars(order).Reverse() : Bars(order)));

        Assert.Equal(Enumerable.Range(0, 80).Select(Close), table.Rows.Select(row => row.Single()));
        Assert.Contains(table.Warnings, warning => warning.Contains("behav", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("Päivä,a,b,c1,d,e|", "ohlca")]
    [InlineData("Päivä,a,b,d|", "hlc")]
    public void Bars_whose_close_is_in_doubt_are_refused(string header, string order) =>
        Assert.Contains(
            "--column among 'a'",
            Assert.Throws<InputFileException>(() => Read(header + string.Join('|', Bars(order)))).Message,
            StringComparison.Ordinal
        );

    private static double Close(int day) => Math.Round(100 + 3 * Math.Sin(day), 2);

    private static IEnumerable<string> Bars(string order) =>
        Enumerable
            .Range(0, 80)
            .Select(day =>
            {
                double Field(char field) =>
                    field switch
                    {
                        'o' => Close(day - 1),
                        'h' => Math.Max(Close(day - 1), Close(day)) + 0.5,
                        'l' => Math.Min(Close(day - 1), Close(day)) - 0.5,
                        'c' => Close(day),
                        'a' => 0.8 * Close(day),
                        _ => 10_000 + Rng.FromSeed(3).Split(day).Key % 90_000,
                    };
                return Invariant($"{new DateOnly(2024, 1, 1).AddDays(day):yyyy-MM-dd},")
                    + string.Join(',', order.Select(Field));
            });

    private static PriceTable Read(string text, ReadOptions options = null) =>
        PriceFiles.Parse(ReaderTests.Bytes(text), "f.csv", options);
}
