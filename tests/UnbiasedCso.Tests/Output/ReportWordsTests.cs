using System.Text.RegularExpressions;

namespace UnbiasedCso.Tests;

/// <summary>What the tables of the reports say, on the smallest runs that fill them.</summary>
public class ReportWordsTests : Workspace
{
    private const string Short = "--chains 2 --warmup 4 --iterations 8";

    [Fact]
    public void Trades_say_what_to_buy_and_to_sell_in_shares_and_a_fixed_weight_is_marked()
    {
        Write("p.csv", Prices(22, "A", "B"));
        Write("held.csv", "asset,shares\nA,1000");
        Write("limits.csv", "name,min,max\nB,40%,40%");
        Run($"portfolio ~/p.csv {Short} --holdings ~/held.csv --limits ~/limits.csv --out ~/o");
        var report = Cells("o/report.html");
        Assert.Contains("|Asset|Trade|Shares|Amount|", report, StringComparison.Ordinal);
        Assert.Matches(@"\|A\|sell\|\d{3}\|", report);
        Assert.Matches(@"\|B\|buy\|[\d,]+\|", report);
        Assert.Contains("|fixed|", report, StringComparison.Ordinal);
        Assert.Contains("|Current|", report, StringComparison.Ordinal);
        Assert.Contains("No expected returns were given", report, StringComparison.Ordinal);
        Assert.All(["moments", "covariance", "trades", "weights"], file =>
            Assert.StartsWith("asset,", File.ReadAllText(In($"o/{file}.csv")), StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData("A,0.6|B,0.4", "|A|60%|", "Cash|Borrowed|Long plus short|(?<!Setting.)Value\\||Benchmark|Active")]
    [InlineData("A,0.6|B,0.3", "|Cash|10%|", "Borrowed|Long plus short|(?<!Setting.)Value\\|")]
    [InlineData("A,0.9|B,-0.2", "|Cash|30%|Long plus short positions|110%|", "Borrowed|(?<!Setting.)Value\\|")]
    public void A_book_of_weights_shows_no_money_and_only_the_rows_that_apply(string held, string shown, string absent)
    {
        Write("p.csv", Prices(22, "A", "B"));
        Write("held.csv", $"asset,weight|{held}".Replace('|', '\n'));
        Run($"risk ~/p.csv {Short} --holdings ~/held.csv --out ~/o");
        var tables = Tables("o/report.html").Replace(".00%", "%", StringComparison.Ordinal);
        Assert.Contains(shown, tables, StringComparison.Ordinal);
        Assert.DoesNotMatch(absent, tables);
    }

    [Theory]
    [InlineData(0, "Cost of the trades|Shares|Amount")]
    [InlineData(1, @"Cost of the trades\|[^|]*\(|Shares|Amount")]
    public void Trades_from_weights_have_no_shares_or_amounts_and_a_cost_only_if_there_is_one(int cost, string absent)
    {
        Write("p.csv", Prices(22, "A", "B"));
        Write("held.csv", "asset,weight\nB,1");
        Run(Invariant($"portfolio ~/p.csv {Short} --holdings ~/held.csv --max-weight 0.6 --cost-bps {cost} --out ~/o"));
        var tables = Tables("o/report.html");
        Assert.Contains("|Asset|Trade|Share of wealth|", tables, StringComparison.Ordinal);
        Assert.Equal(cost > 0, tables.Contains("Cost of the trades", StringComparison.Ordinal));
        Assert.DoesNotMatch(absent, tables);
    }

    [Fact]
    public void A_weight_of_zero_is_listed_if_a_limit_holds_it_there()
    {
        Write("p.csv", Prices(22, "A", "B", "C"));
        Write("limits.csv", "name,min,max\nA,70%,90%\nC,,0%");
        Write("held.csv", "asset,weight\nA,1");
        Run($"portfolio ~/p.csv {Short} --holdings ~/held.csv --limits ~/limits.csv --out ~/o");
        Assert.Matches(@"\|C\|(0(\.0+)?%\|)+(fixed|at the cap)", Tables("o/report.html"));
    }

    [Fact]
    public void A_book_that_is_not_held_is_set_against_equal_weights_with_no_money()
    {
        Write("p.csv", Prices(22, "A", "B"));
        Run($"portfolio ~/p.csv {Short} --out ~/o");
        var report = Cells("o/report.html");
        Assert.Contains("|Equal weights|", report, StringComparison.Ordinal);
        Assert.DoesNotContain("|Current|", report, StringComparison.Ordinal);
    }

    [Fact]
    public void One_holding_has_no_correlations_and_a_group_that_is_not_held_has_no_row()
    {
        Write("p.csv", Prices(22, "A", "B"));
        Write("held.csv", "asset,weight\nA,1");
        Write("groups.csv", "asset,group\nA,Held\nB,Unheld");
        Run($"risk ~/p.csv {Short} --holdings ~/held.csv --groups ~/groups.csv --out ~/o");
        var report = Cells("o/report.html");
        Assert.Contains("|Held|", report, StringComparison.Ordinal);
        Assert.DoesNotMatch(@"\|Unheld\||Correlations", report);
    }

    [Fact]
    public void A_forecast_under_noise_with_no_variance_has_an_infinite_deviation()
    {
        WriteSeries("y.csv", Enumerable.Range(0, 8).Select(t => t % 2 + 0.1 * t));
        var outcome = Run("ssm fit ~/y.csv --trend level --models 2 --forecast 1");
        Assert.Matches(@"\n9 +1 .* infinite", outcome.Output);
    }

    [Fact]
    public void A_report_of_a_fit_by_unbiased_scores_shows_the_solvers_iterates()
    {
        WriteSeries("y.csv", [1, 3, 2, 5, 9, 7, 12, 8]);
        Run("ssm fit ~/y.csv --observation poisson --trend level --iterations 4 --out ~/o");
        Assert.Contains(
            "iterates, from the maximum of an approximation",
            Cells("o/report.html"),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_categorical_column_has_missing_cells_and_at_most_500_categories()
    {
        var options = new ReadOptions { Covariates = ["kind"], Categorical = [] };
        SeriesTable Read(IEnumerable<string> labels) =>
            SeriesFiles.Read(
                Write(
                    "y.csv",
                    "t,y,kind\n" + string.Concat(labels.Select((label, t) => Invariant($"{t},0.5,{label}\n")))
                ),
                options
            );
        var table = Read(["a", "NA", "#DIV/0!", "none", "A"]);
        Assert.Equal(["a", "none"], table.Categories[0]);
        Assert.Equal([0, double.NaN, double.NaN, 1, 0], table.Covariates[0]);

        static IEnumerable<string> Many(int count) => Enumerable.Range(0, count).Select(i => Invariant($"k{i}"));
        Assert.Equal(500, Read(Many(500)).Categories[0].Count);
        Assert.Contains(
            "over 500 different categories",
            Assert.Throws<InputFileException>(() => Read(Many(501))).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_row_that_starts_with_no_time_is_told_how_times_are_written()
    {
        var path = Write("y.csv", "first,1.5\nsecond,2.5\n");
        Assert.EndsWith(
            "Dec 2023 or 2023Q4.",
            Assert.Throws<InputFileException>(() => SeriesFiles.Read(path)).Message,
            StringComparison.Ordinal
        );
    }

    private string Tables(string page) =>
        Barred(string.Concat(Regex.Matches(File.ReadAllText(In(page)), "<table.*?</table>", RegexOptions.Singleline)));

    private string Cells(string page) => Barred(File.ReadAllText(In(page)));

    /// <summary>A page's text, with a bar in place of each run of tags.</summary>
    private static string Barred(string markup) => Regex.Replace(markup, @"(\s*<[^>]*>\s*)+", "|");
}
