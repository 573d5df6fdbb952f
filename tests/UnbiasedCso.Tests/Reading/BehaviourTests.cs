namespace UnbiasedCso.Tests;

/// <summary>Columns whose headings say nothing. Each letter of an order is one column's way to behave.</summary>
public class BehaviourTests
{
    private const string Refused = "refused";

    [Theory]
    [InlineData("ohlc", 8, "c")]
    [InlineData("ohlc", 7, "ohlc")]
    [InlineData("chlo", 12, "c")]
    [InlineData("oHlc", 12, "oHlc")]
    [InlineData("hl", 30, "hl")]
    [InlineData("hlc", 30, Refused)]
    [InlineData("hlc", 29, "hlc")]
    [InlineData("hlm", 30, "hlm")]
    [InlineData("ohlcs", 12, "c")]
    [InlineData("ohlcv", 17, "c")]
    [InlineData("ohlcH", 12, Refused)]
    [InlineData("uhlc", 30, Refused)]
    [InlineData("uhlc", 29, "uhlc")]
    [InlineData("hlcu", 30, "hlcu")]
    [InlineData("ptbq", 12, Refused)]
    [InlineData("ohlcssssssss", 12, "c")]
    [InlineData("ohlcsssssssss", 12, "ohlcsssssssss")]
    [InlineData("ohlcsssssssss", 60, "c")]
    [InlineData("cv", 17, "c")]
    [InlineData("cv", 16, "cv")]
    [InlineData("cw", 61, "c")]
    [InlineData("cw", 60, "cw")]
    [InlineData("cx", 61, "cx")]
    [InlineData("v", 17, "v")]
    public void Bars_and_volumes_are_told_once_there_are_days_enough(string order, int days, string read) =>
        Assert.Equal(
            read,
            Read(order, days, $"when,{string.Join(',', order.Select((field, i) => Invariant($"{field}{i}")))}")
        );

    [Theory]
    [InlineData("ptbq", "", "q")]
    [InlineData("tbpq", "", Refused)]
    [InlineData("ptbq", "when,a,b,d,C", "q")]
    [InlineData("ptbq", "when,c,a,b,d", "p")]
    public void An_open_and_a_close_that_behave_alike_are_told_by_an_initial_or_their_order(
        string order,
        string header,
        string read
    ) => Assert.Equal(read, Read(order, 12, header));

    [Fact]
    public void What_was_told_by_behaviour_is_reported()
    {
        Assert.Equal(
            "f: the columns behave as one asset's open, high, low and close, so 'e' was read as its close. "
                + "--column chooses another, and --wide reads them all.",
            Table("ohlc", 12, "when,a,b,d,e").Warnings[0]
        );
        Assert.Equal(
            "f: left out, behaving as volumes do (--wide keeps them): 'b'.",
            Table("cv", 17, "when,a,b").Warnings[0]
        );
    }

    private static PriceTable Table(string order, int days, string header) =>
        PriceFiles.Parse(
            ReaderTests.Bytes(Readings.Days(header, days, day => order.Select(field => Field(field, day)))),
            "f"
        );

    /// <summary>The letters of the columns that were read.</summary>
    private static string Read(string order, int days, string header)
    {
        try
        {
            var rows = Table(order, days, header).Rows;
            char Letter(int asset) =>
                order.First(field => rows.Index().All(row => row.Item[asset] == Field(field, row.Index)));
            return string.Concat(Enumerable.Range(0, rows[0].Length).Select(Letter));
        }
        catch (InputFileException refusal) when (refusal.Message.Contains("unclear which", StringComparison.Ordinal))
        {
            return Refused;
        }
    }

    private static double Close(int day) => Math.Round(100 + 3 * Math.Sin(day), 1);

    private static double Field(char field, int day) =>
        field switch
        {
            'o' => Close(day - 1),
            'c' => Close(day),
            'm' => Math.Round((Close(day - 1) + Close(day)) / 2, 2),
            'h' => Math.Max(Close(day - 1), Close(day)) + 0.5,
            'l' => Math.Min(Close(day - 1), Close(day)) - 0.5,
            'H' => Close(day) + 12,
            'u' => Close(day) + 0.25,
            'p' => 100 + (day % 2 - 0.5) / 2,
            'q' => 100 - (day % 2 - 0.5) / 2,
            't' => 101 + day % 2,
            'b' => 99 - day % 2,
            's' => Close(day) / 32,
            'v' => 2000 + 500 * (day % 2),
            'w' => 200 + 50 * (day % 2),
            _ => 2000 + 100 * (day % 2),
        };
}
