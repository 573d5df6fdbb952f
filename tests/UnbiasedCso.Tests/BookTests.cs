using MathNet.Numerics.Statistics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Tests;

/// <summary>Cash, benchmarks and orders through ucso, against calculations on its own files.</summary>
public class BookTests : BookWorkspace
{
    [Fact]
    public void Tracking_errors_betas_and_orders_follow_from_the_files()
    {
        var json = Run(
            $"portfolio ~/p.csv {ShortRun} --holdings ~/held.csv --benchmark ~/index.csv "
                + "--max-tracking-error 1% --cash-rate 2% "
                + "--limits ~/limits.csv --cost-bps 1 --min-trade 100 --out ~/out --json"
        ).Json;
        var measured = new ReturnMoments(Vec.Zeros(4), [.. Table("out/covariance.csv").SelectMany(row => row)]);
        var optimised = new ReturnMoments(Vec.Zeros(4), [.. Table("out/moments.csv").SelectMany(row => row[1..])]);
        Vec index = [0.5, 0.25, 0.25, 0];
        foreach (var book in new[] { json, json.GetProperty("current") })
        {
            var weights = Values(book, "weights");
            Expect.Close(
                [
                    Math.Sqrt(252 * measured.Variance(weights - index)),
                    -measured.Gradient(index, 1).Dot(weights) / measured.Variance(index),
                    Math.Sqrt(252 * optimised.Variance(weights)),
                    0.02 * weights[3],
                    .. weights - index,
                ],
                [
                    .. Numbers(book, "tracking_error", "beta", "annual_volatility", "expected_return"),
                    .. Values(book, "active_weights"),
                ]
            );
        }

        Assert.Equal(0.01, Numbers(json, "tracking_error")[0], 1e-7);
        var added = optimised.Covariance - measured.Covariance;
        Assert.All(added.Index(), cell => Assert.Equal(cell.Index is 0 or 5 or 10, cell.Item > 0));

        var (trades, prices) = (Table("out/trades.csv"), Table("p.csv")[^1]);
        var cost = 1e-4 * trades[..3].Sum(row => Math.Abs(row[3]));
        Assert.All(trades[..3].Index(), row =>
            Assert.Equal(Math.Round(row.Item[4]) * prices[row.Index], row.Item[3], 1e-8)
        );
        Expect.Close([cost, -cost], [.. Numbers(json, "cost"), trades.Sum(row => row[3])], 1e-8);
        var wealth = 5000 + 100 * prices[0] + 900 * prices[2];
        Assert.All(trades, row => Assert.InRange(row[3] - wealth * row[2], -3 * prices.Max(), 3 * prices.Max()));
    }

    [Fact]
    public void A_backtest_in_cash_says_why_and_counts_no_interest_as_volatility()
    {
        var outcome = Run(
            $"backtest ~/p.csv {ShortRun} --days 4 --rebalance 4 --cash-rate 0.1% --risk-aversion 1 --json"
        );
        Assert.Contains("so cash wins.", outcome.Errors, StringComparison.Ordinal);
        Assert.Equal(0, Numbers(outcome.Json.GetProperty("risk"), "realised_volatility")[0], 1e-6);
        Assert.All(["msv", "shrinkage"], name =>
            Assert.Equal(
                0,
                Numbers(outcome.Json.GetProperty("strategies").GetProperty(name), "annual_volatility")[0],
                1e-6
            )
        );
    }

    [Fact]
    public void An_asset_called_cash_is_traded_like_any_other()
    {
        Write("named.csv", Prices(40, "A", "B", "cash"));
        Write("book.csv", "asset,weight\nA,0.8\nB,0.5");
        var outcome = Run($"portfolio ~/named.csv {ShortRun} --holdings ~/book.csv --max-weight 0.4 --out ~/out");
        Assert.Contains("<td>cash</td><td>buy</td>", File.ReadAllText(In("out/report.html")), StringComparison.Ordinal);
        Assert.Contains("use 'ucso risk'.", outcome.Errors, StringComparison.Ordinal);
    }

    [Fact]
    public void Holdings_that_may_not_be_traded_keep_their_cash()
    {
        Write("book.csv", "Asset,Weight (%)\nA,40\nB,30");
        var outcome = Run($"portfolio ~/p.csv {ShortRun} --holdings ~/book.csv --max-turnover 0 --json");
        Expect.Close([0.4, 0.3, 0, 0.3], Values(outcome.Json, "weights"), 1e-8);
        Assert.Contains(
            "The limit on turnover keeps 30% there, earning nothing.",
            outcome.Errors,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void An_asset_without_an_expected_return_keeps_the_models()
    {
        Write("means.csv", "B,25.2%");
        var outcome = Run($"portfolio ~/p.csv {ShortRun} --model paper --expected-returns ~/means.csv --out ~/given");
        Run($"portfolio ~/p.csv {ShortRun} --model paper --out ~/own");
        var own = Table("own/moments.csv");
        Expect.Close([own[0][0], 0.001, own[2][0]], Table("given/moments.csv").Select(row => row[0]));
        Assert.Contains(
            "No expected return was given for 2 of the 3 assets.",
            outcome.Errors,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_long_table_folds_and_a_thinned_chart_keeps_its_extremes()
    {
        var rows = Enumerable.Range(1, 32).Select(i => new[] { Invariant($"<{i}>"), i == 1 ? "" : "x", "" });
        var page = new Page("", "").Table(TextTable.Of(["Name", "Kept", "Empty"], rows)).ToString();
        Assert.EndsWith(
            "<td>&lt;31&gt;</td><td>x</td></tr>\n</table>\n<details><summary>The other 1</summary>\n"
                + "<table><tr><th>Name</th><th>Kept</th></tr>\n<tr><td>&lt;32&gt;</td><td>x</td></tr>\n</table>\n",
            page.Split("</details>")[0],
            StringComparison.Ordinal
        );

        var spikes = IO.Charts.Line.Indexed(null, Vec.Tabulate(1500, i => i == 7 ? 0.5
                : i == 9 ? -0.5
                : 0));
        var chart = Transcripts.OfMarkup(new IO.Charts.Chart("", "", [spikes]) { Y = IO.Charts.Scale.Percent }.ToSvg());
        Assert.Matches(@"-[45]0% .* [45]0%", chart);
    }

    [Fact]
    public void A_backtests_figures_follow_from_its_wealth_and_later_prices_change_no_weight()
    {
        const string Command =
            $"{ShortRun} --rebalance 4 --benchmark ~/index.csv --max-tracking-error 2% "
            + "--cash-rate 5% --cost-bps 20 --objective ambiguity --json";
        var json = Run($"backtest ~/p.csv {Command} --days 8 --out ~/out").Json;
        var wealth = Table("out/wealth.csv");
        Vec Returns(int column) => Vec.Tabulate(8, day => wealth[day + 1][column] / wealth[day][column] - 1);
        var (model, index, prices) = (Returns(0), Returns(3), Table("p.csv"));
        Expect.Close(
            [
                (model - index).StandardDeviation() * Math.Sqrt(252),
                model.Covariance(index) / index.Variance(),
                (252 * model.Average() - 0.05) / (model.StandardDeviation() * Math.Sqrt(252)),
            ],
            Numbers(json.GetProperty("strategies").GetProperty("msv"), "tracking_error", "beta", "sharpe"),
            1e-9
        );
        double Held(int from) =>
            Vec.Of(0.5, 0.25, 0.25).Select((weight, i) => weight * prices[from + 4][i] / prices[from][i]).Sum();
        Assert.Equal(Held(31) * Held(35), wealth[^1][3], 1e-12);
        Expect.Close([wealth[^1][0] - 1], Values(json.GetProperty("strategies").GetProperty("msv"), "yearly_returns"));
        Assert.Equal(4, Values(json, "weight_errors").Count);

        Write("early.csv", Prices(36, "A", "B", "C"));
        Run($"backtest ~/early.csv {Command} --days 4 --out ~/early");
        Assert.Subset(
            File.ReadLines(In("out/weights.csv")).ToHashSet(),
            File.ReadLines(In("early/weights.csv")).ToHashSet()
        );

        Assert.Equal(
            json.GetRawText(),
            Run($"backtest ~/p.csv {Command} --days 8 --out ~/out --resume").Json.GetRawText()
        );
        Run($"backtest ~/p.csv {ShortRun} --rebalance 4 --cost-bps 20 --level 0.9 --days 8 --out ~/out --resume")
            .IsRefused(
                "objective was ambiguity",
                "ambiguity-aversion was 1000",
                "cash-rate was 0.05",
                "max-tracking-error was 0.02",
                "benchmark was",
                "level was default and is now 0.9"
            );
    }

    [Theory]
    [InlineData("risk ~/p.csv", "with --holdings")]
    [InlineData("risk ~/p.csv --holdings ~/odd.csv", "too much to be leverage")]
    [InlineData("portfolio ~/p.csv --limits ~/limits.csv", "only at a cash rate")]
    [InlineData("portfolio ~/p.csv --scenarios 5", "--scenarios needs --out")]
    [InlineData("portfolio ~/p.csv --scenarios -1", "number of scenarios")]
    [InlineData("portfolio ~/p.csv --level 95", "between 0.5 and 0.999, not 95.")]
    [InlineData("portfolio ~/p.csv --ambiguity-aversion 5", "needs --objective ambiguity")]
    [InlineData("portfolio ~/p.csv --objective ambiguity --ambiguity-aversion -1", "not -1.")]
    [InlineData("portfolio ~/p.csv --objective shortfall --preset paper", "only the mean-variance objective")]
    [InlineData("backtest ~/p.csv --days 4 --strategy benchmark", "needs the benchmark's weights")]
    [InlineData("backtest ~/p.csv --days 4 --benchmark ~/odd.csv", "needs a cash rate")]
    public void Bad_input_is_refused_with_its_cause(string command, string words)
    {
        Write("odd.csv", "asset,weight\nA,60\ncash,20");
        Run(command).IsRefused(words);
    }
}
