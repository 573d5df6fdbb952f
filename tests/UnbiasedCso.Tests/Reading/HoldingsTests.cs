namespace UnbiasedCso.Tests;

/// <summary>Which column of a file of holdings is trusted, and what is said of the others. | ends a line.</summary>
public class HoldingsTests : Workspace
{
    private static readonly Market Priced = new(
        [
            [9, 19, 4],
            [10, 20, 5],
        ],
        ["AA", "BB", "CC"]
    );

    [Theory]
    [InlineData("asset,shares,value|AA,10,100|BB,10,200", 100, 200)]
    [InlineData("asset,shares,price,value|AA,10,30,300|BB,10,50,500", 300, 500)]
    [InlineData("asset,shares,price,value|AA,10,30,100|BB,10,50,200", 100, 200)]
    [InlineData("asset,shares,value|AA,10,100|BB,0,0", 100, 0)]
    [InlineData("asset,shares,value|AA,10,100|BB,,200", 100, 200)]
    [InlineData("asset,shares,price,weight|AA,10,30,0.75|BB,10,10,0.25", 0.75, 0.25)]
    [InlineData("asset,shares,weight|AA,1,0.004|BB,500,0.996", 0.004, 0.996)]
    [InlineData("asset,shares,weight|AA,10,0.3|BB,10,0.7", 0.3, 0.7)]
    [InlineData("asset,shares,price,value|AA,10,0,100|BB,10,0,200", 100, 200)]
    public void A_column_that_agrees_with_the_shares_at_either_price_is_read_in_silence(string file, double a, double b)
    {
        var (book, summary) = Read(file);
        Expect.Close([a, b], [book.Positions["AA"], book.Positions["BB"]]);
        Assert.Empty(summary.Warnings);
    }

    [Theory]
    [InlineData("asset,shares,value|AA,3,10|BB,4,20", "so it was not read as the holdings", 30)]
    [InlineData("asset,shares,price,value|AA,3,100,10|BB,4,100,20", "so it was not read as the holdings", 30)]
    [InlineData("asset,shares,value,amount|AA,3,30,7|BB,4,80,1", "so it was not read as the holdings", 30)]
    [InlineData("asset,shares,value|AA,10,1000|BB,10,2000", "gives much the same weights, and was read", 1000)]
    [InlineData("asset,shares,value|AA,10,1000", "Remove it to read the shares", 1000)]
    [InlineData("asset,shares,value|AA,10,1000|BB,10,200", "Remove it to read the shares", 1000)]
    [InlineData("asset,shares,weight|AA,10,0.25|BB,10,0.25|CC,20,0.5", "Remove it to read the shares", 0.25)]
    [InlineData("asset,shares,weight|AA,1,0.017|BB,500,0.983", "Remove it to read the shares", 0.017)]
    public void A_column_that_disagrees_with_the_shares_gets_a_warning(string file, string words, double held)
    {
        var (book, summary) = Read(file);
        Assert.Equal(held, book.Positions["AA"], 1e-12);
        Assert.Contains(summary.Warnings, warning => Says(warning, "does not agree with 'shares'", words));
    }

    [Theory]
    [InlineData("NAV")]
    [InlineData("Net asset value")]
    [InlineData("NAV (USD)")]
    public void With_no_prices_a_net_asset_value_beside_shares_is_refused(string heading) =>
        Refusal.Says($"'{heading}' may be a price", () =>
            SideFiles.Read(Holdings($"asset,shares,{heading}|AA,3,10"), null)
        );

    [Fact]
    public void With_no_prices_a_plain_value_beside_shares_is_read() =>
        Assert.Equal(70, SideFiles.Read(Holdings("asset,shares,value|AA,3,70"), null).Book!.Value);

    [Theory]
    [InlineData("asset,shares,value|AA,-3,30|BB,4,80", "Give both the same sign")]
    [InlineData("asset,value|AA,|BB,2m", "holds '2m', and no number")]
    [InlineData("asset,value,amount,value|AA,1,2,3", "the value")]
    [InlineData("asset,shares,qty|AA,1,2", "the number of shares")]
    [InlineData("asset,position,holding|AA,1,2", "the holding")]
    [InlineData("asset,position|AA,10.5|BB,20.5", "whether 'position' is weights, money or shares")]
    [InlineData("asset,value,unit|AA,1,lots", "These would work: '%', 'bps'")]
    [InlineData("asset,value,date|AA,100,1|AA,200,2", "differ under 'date'")]
    public void What_could_be_misread_is_refused(string file, string words) => Refusal.Says(words, () => Read(file));

    [Theory]
    [InlineData("asset,position|AA,0.5|BB,0.5|CC,0", HoldingUnit.Weights, 0.5)]
    [InlineData("asset,value|AA,1.5|BB,-0.5", HoldingUnit.Weights, 1.5)]
    [InlineData("asset,position,price|AA,$30,10|BB,$40,20", HoldingUnit.Money, 30)]
    [InlineData("AA,3 shares|BB,4 shares", HoldingUnit.Shares, 30)]
    [InlineData("asset,position,x|AA,3,shares|BB,4,shares", HoldingUnit.Shares, 30)]
    [InlineData("asset,position,x|AA,3,USD m|BB,4,USD m", HoldingUnit.Money, 3e6)]
    [InlineData("asset,position,x|AA,30,%|BB,70,%", HoldingUnit.Weights, 0.3)]
    [InlineData("asset,value,type|AA,30,Shares|BB,70,Shares", HoldingUnit.Money, 30)]
    [InlineData("asset,shares,unit|AA,3,USD|BB,4,USD", HoldingUnit.Shares, 30)]
    [InlineData("asset,weight,value|AA,,30|BB,,70", HoldingUnit.Money, 30)]
    [InlineData("asset,value,fee|AA,100,20240101|AA,200,3", HoldingUnit.Money, 300)]
    [InlineData("# asset,value|AA,100|# BB,200", HoldingUnit.Money, 100)]
    public void The_unit_comes_from_the_cells_the_headings_or_the_sizes(string file, HoldingUnit unit, double held)
    {
        var book = Read(file).Book;
        Assert.Equal((unit, held), (book.Unit, book.Positions["AA"]));
    }

    [Theory]
    [InlineData("asset,weight,value|AA,0.5,500|BB,0.3,200|CC,0.2,300")]
    [InlineData("asset,weight,value|AA,0.515,500|BB,0.485,500")]
    public void Weights_that_are_not_the_money_rounded_are_preferred(string file)
    {
        var (book, summary) = Read(file);
        Assert.Equal(HoldingUnit.Weights, book.Unit);
        Assert.Contains("give different weights", Assert.Single(summary.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("AA,0.6|BB,0.4", "of wealth.", null)]
    [InlineData("AA,0.6|BB,0.3", "of wealth, with 10% in cash.", null)]
    [InlineData("AA,0.9|BB,0.6", "of wealth, with 50% borrowed.", null)]
    [InlineData("AA,0.496|cash,0.496", "of wealth, with 50% in cash.", null)]
    [InlineData("AA,0.6|cash,0.1", "of wealth, with 40% in cash.", "sum to 70%, so the cash was taken to be 40%.")]
    public void Measured_weights_leave_the_rest_in_cash_or_borrow_it(string rows, string reading, string? warning)
    {
        var summary = Read($"asset,weight|{rows}").Summary;
        Assert.EndsWith(reading, summary.Description, StringComparison.Ordinal);
        Assert.Equal(warning is null ? [] : [true], summary.Warnings.Select(said => Says(said, "f.csv", warning!)));
    }

    [Fact]
    public void Leverage_is_judged_on_all_positions_together() =>
        Refusal.Says("too much to be leverage. Head the column", () => Read("asset,weight|AA,4|BB,4|CC,-4"));

    [Theory]
    [InlineData("asset,value,status|AA,100,closed|BB,200,open", "line 2", "Remove the rows that are not.")]
    [InlineData(
        "asset,value|AA,100|Cash (EUR),200",
        "'Cash (EUR)' was counted in the currency of the other",
        "convert"
    )]
    [InlineData("asset,value|AA,100|BB,200|Total,310", "it is 310", "sum to 300")]
    [InlineData("asset,value,Konto|AA,100,x|AA,200,y", "differ under 'Konto'", "They were added up.")]
    [InlineData("asset,value,Compte|AA,100,x|AA,200,y", "differ under 'Compte'", "They were added up.")]
    public void A_doubt_that_leaves_the_reading_possible_is_a_warning(string file, params string[] words) =>
        Assert.True(Says(Assert.Single(Read(file).Summary.Warnings), words));

    [Theory]
    [InlineData("asset,value (EUR)|AA,100|Cash (EUR),200")]
    [InlineData("asset,value,ccy|AA,100,USD|BB,200,USD|CC,5,")]
    [InlineData("asset,value|AA,1000|BB,2000|Total,3001")]
    public void One_currency_and_a_rounded_total_need_no_warning(string file) =>
        Assert.Empty(Read(file).Summary.Warnings);

    [Theory]
    [InlineData("Titre,Valeur actuelle|AA,60|Espèces,40|Somme,100", HoldingUnit.Money)]
    [InlineData("Wertpapier,Kurswert|AA,60|Kasse,40|Gesamt,100", HoldingUnit.Money)]
    [InlineData("Activo,Ponderación|AA,0.6|Liquidez,0.4", HoldingUnit.Weights)]
    [InlineData("代码,市值|AA,60|现金,40|合计,100", HoldingUnit.Money)]
    [InlineData("Тикер,Вес|AA,0.6|Cash,0.4", HoldingUnit.Weights)]
    public void Exports_in_other_languages_are_read(string file, HoldingUnit unit)
    {
        var (book, summary) = Read(file);
        Assert.Equal((unit, 0.4), (book.Unit, book.Cash / book.Value));
        Assert.Empty(summary.Warnings);
    }

    private static bool Says(string text, params string[] words) =>
        words.All(word => text.Contains(word, StringComparison.Ordinal));

    private Dictionary<SideFileKind, string> Holdings(string file) =>
        new() { [SideFileKind.Holdings] = Write("f.csv", file.Replace('|', '\n')) };

    private (Book Book, SideFileSummary Summary) Read(string file)
    {
        var (_, book, summaries) = SideFiles.ReadAsHeld(Holdings(file), Priced);
        return (book!, summaries[0]);
    }
}
