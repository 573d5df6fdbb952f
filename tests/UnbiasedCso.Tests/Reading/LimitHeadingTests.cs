namespace UnbiasedCso.Tests;

/// <summary>A limit is refused if its heading is about something other than its row. | ends a line.</summary>
public class LimitHeadingTests : Workspace
{
    [Theory]
    [InlineData("sector,max per stock|Tech,0.1", "speaks of single assets, but 'Tech' is no asset.")]
    [InlineData("ticker,sector max|AA,0.1", "speaks of a group, but 'AA' is no group.")]
    [InlineData("ticker,sector min|AA,0.1", "speaks of a group, but 'AA' is no group.")]
    [InlineData("ticker,max per month|AA,0.1", "seems to limit something other than a weight.")]
    public void With_no_market_the_heading_of_the_names_says_what_a_row_is(string file, string words) =>
        Refusal.Says(words, () => Limits(file));

    [Theory]
    [InlineData("sector,sector max|Tech,0.1")]
    [InlineData("ticker,max per stock|AA,0.1")]
    [InlineData("name,max per stock|AA,0.1")]
    [InlineData("name,sector max|Tech,0.1")]
    [InlineData("sector,max % of assets|Tech,10")]
    [InlineData("sector,max % of fund|Tech,10")]
    public void A_heading_that_fits_its_rows_or_means_the_whole_portfolio_is_read(string file) =>
        Assert.Equal(0.1, Assert.Single(Limits(file)).Max);

    private IReadOnlyList<Models.Portfolios.WeightLimit> Limits(string file) =>
        SideFiles.Limits(Write("f.csv", file.Replace('|', '\n')));
}
