namespace UnbiasedCso.Tests;

/// <summary>Files whose plainest reading is wrong. In a file, | ends a line.</summary>
public class MisreadingTests : Workspace
{
    private const SideFileKind Held = SideFileKind.Holdings,
        Limits = SideFileKind.Limits,
        Returns = SideFileKind.ExpectedReturns;

    private static readonly Market Priced = new(
        [
            [200, 400, 1],
        ],
        ["AA", "BB", "CASH"]
    );

    [Theory]
    [InlineData("Name,Max,Unit|AA,1,% of NAV")]
    [InlineData("Name,Not more than|AA,1%")]
    public void A_cap_is_one_percent(string file) =>
        Assert.Equal([new("AA", null, 0.01)], Read(Limits, file).Mandate.Limits);

    [Theory]
    [InlineData("Ticker,Return,Unit|AA,12,% p.a.")]
    [InlineData("Ticker,Return,Unit|AA,1,% per month")]
    [InlineData("Ticker,Daily return (annualized)|AA,12%")]
    [InlineData("Ticker,Monthly return p.a.|AA,12%")]
    [InlineData("Ticker,Rendite p.m.|AA,1%")]
    [InlineData("Ticker,Return (%/M)|AA,1")]
    public void A_return_is_twelve_percent_a_year(string file) =>
        Assert.Equal(0.12, Read(Returns, file).Mandate.ExpectedReturns["AA"], 12);

    [Theory]
    [InlineData("Ticker,Shares,NAV|AA,30,200|BB,5,400")]
    [InlineData("Ticker,Shares,NAV,Market Value|AA,30,200,6000|BB,5,400,2000")]
    [InlineData("Ticker,Shares,Gain,%|AA,30,600,11.1%|BB,5,500,33.3%")]
    [InlineData("Ticker,Quantity,Value +/-|AA,30,300|BB,5,300")]
    [InlineData("Ticker,Value,Unit|AA,6,USD k|BB,2,USD k")]
    [InlineData("Ticker,Shares,%|AA,30,30%|BB,5,10%")]
    [InlineData("Ticker,Value|\u200BAA\u200E,\u200F6000|BB,2000\u001A")]
    public void Prices_and_gains_are_no_holdings(string file) =>
        Assert.Equal([6000, 2000], Read(Held, file).Book.Positions.Values);

    [Theory]
    [InlineData(Limits, "Name,Max,Unit|AA,1,%|BB,1,USD m", "line 3: 'Max' holds amounts of money")]
    [InlineData(Limits, "Name,Max,Unit|AA,1,permille", "'permille' is no known unit")]
    [InlineData(Limits, "Name,Max,Basis|AA,1,% of sector", "'% of sector' is no known unit")]
    [InlineData(Limits, "Name,Type,Max|AA,Weight,30%|AA,Daily turnover,2%", "differ under 'Type'")]
    [InlineData(Limits, "Active limits|Name,Max|AA,3%", "Only absolute limits")]
    [InlineData(Limits, "Name,Min,Max (+/-)|AA,0,3%", "Only absolute limits")]
    [InlineData(Limits, "Name,Max (% of sector)|AA,50%", "Only absolute limits")]
    [InlineData(Limits, "Sector,Max stock weight|Tech,10%", "Only absolute limits")]
    [InlineData(Limits, "Name,Max|AA,3%|BB,nil", "may mean a cap of zero")]
    [InlineData(Returns, "Monthly forecasts|Ticker,Return|AA,1%", "as in 'monthly return' or 'annual return'")]
    [InlineData(Returns, "Ticker,Daily return|AA,8%", "exceed 100% a year")]
    [InlineData(Returns, "Ticker,Annual return,Unit|AA,1,% per month", "more than one period")]
    [InlineData(Held, "Ticker,Shares,Value|AA,30,6000|BB,-5,2000", "opposite signs")]
    [InlineData(Held, "Ticker,Action,Quantity|AA,Buy,20|AA,Sell,10", "differ under 'Action'")]
    [InlineData(Held, "As of,Ticker,Value|20240531,AA,9|20240628,AA,8", "differ under 'As of'")]
    [InlineData(Held, "Ticker,Value|AA,$1.5M", "Write numbers in full")]
    public void A_refusal_names_its_cause(SideFileKind kind, string file, string words) =>
        Assert.Contains(
            words,
            Assert.Throws<InputFileException>(() => Read(kind, file)).Message,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData(Limits, "Name,Max,Active|AA,2%,No", "'Active' was not used")]
    [InlineData(Limits, "Name,Max|AA,30%|BB,0.5", "0.5 has no unit")]
    [InlineData(Limits, "Name,Max|Cash,10%", "'Cash' was read as 'CASH'")]
    [InlineData(Held, "Ticker,Shares,Value|AA,30,6000|BB,5,200", "line 3: 'Value' does not agree")]
    [InlineData(Returns, "Ticker,Outlook|AA,5%", "expected returns by the year.")]
    [InlineData(Held, "Account,Ticker,Value|IRA,AA,5|Joint,AA,6", "They were added up")]
    [InlineData(Held, "Ticker,Shares,Status|AA,30,Open|BB,5,Closed", "says 'Closed'")]
    [InlineData(Held, "Ticker,Value|AA,6000|Cash JPY,200000", "convert it")]
    [InlineData(Held, "In thousands of USD|Ticker,Value|AA,6", "speaks of thousands")]
    [InlineData(SideFileKind.Groups, "Sector,Ticker|Tech,AA|,BB", "repeat it")]
    public void A_doubt_gets_a_warning(SideFileKind kind, string file, string words) =>
        Assert.Contains(words, Assert.Single(Read(kind, file).Files[0].Warnings), StringComparison.Ordinal);

    [Theory]
    [InlineData("Ticker,Shares,Weight|AA,30,0.5|BB,7.5,0.25|CASH,3000,0.25", HoldingUnit.Weights)]
    [InlineData("Ticker,Shares,%|AA,30,75%|BB,5,25%", HoldingUnit.Weights)]
    [InlineData("Ticker,Value|AA,6000|BB,0.5", HoldingUnit.Money)]
    public void Holdings_that_agree_with_themselves_are_read_without_a_warning(string file, HoldingUnit unit)
    {
        var read = Read(Held, file);
        Assert.Equal(unit, read.Book.Unit);
        Assert.Empty(read.Files[0].Warnings);
    }

    [Fact]
    public void The_rows_that_are_left_are_counted_without_the_empty_ones()
    {
        var source = Source.From("f.csv", ReaderTests.Bytes("a,b|1,2|,|3,4|5,6").ToArray(), new(), []);
        Assert.Equal((4, 2, 0), (source.RowsAfter(0), source.RowsAfter(2), source.RowsAfter(5)));
    }

    [Fact]
    public void A_dash_is_no_group() =>
        Assert.Equal([new("AA", "NA")], Read(SideFileKind.Groups, "Ticker,Region|AA,NA|BB,-").Mandate.Groups);

    [Theory]
    [InlineData("Month,y|11.2019,1|12.2019,2|01.2020,3", 0)]
    [InlineData("Month,y|2019.9,1|2019.10,2|2019.11,3", 0)]
    [InlineData("Month,y|2019.09,1|2019.1,2|2019.11,3", 0)]
    [InlineData("Period,y|Q1 2024,3|Q4 2023,2|Q3 2023,1", 1)]
    [InlineData("Year,y|2020,2|2019,1|2021,3", 1)]
    public void Times_are_in_order_and_a_change_of_order_is_said(string file, int warnings)
    {
        var series = SeriesFiles.Parse(ReaderTests.Bytes(file), "f.csv");
        Assert.Equal([1, 2, 3], series.Values);
        Assert.Equal(warnings, series.Warnings.Count);
    }

    [Fact]
    public void A_time_that_is_not_known_is_named() =>
        Assert.Contains(
            "line 2: 'Dec-23'",
            Assert
                .Throws<InputFileException>(() =>
                    SeriesFiles.Parse(ReaderTests.Bytes("Month,y|Dec-23,1|Nov-23,2"), "f.csv")
                )
                .Message,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData("Close (not adjusted),Close (split adjusted)", "f", 20)]
    [InlineData("A (Total Return),B (Total Return)", "A (Total Return)", 10)]
    public void Brackets_keep_their_words_together(string headings, string asset, double price)
    {
        var table = PriceFiles.Parse(ReaderTests.Bytes($"Date,{headings}|2024-01-15,10,20|2024-01-16,11,21"), "f.csv");
        Assert.Equal((asset, price), (table.Assets[0], table.Rows[0][0]));
    }

    private MandateTable Read(SideFileKind kind, string file) =>
        SideFiles.Read(
            new Dictionary<SideFileKind, string> { [kind] = Write("f.csv", file.Replace('|', '\n')) },
            Priced
        );
}
