using System.Globalization;
using System.Text.RegularExpressions;
using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Tests;

/// <summary>
/// Cash, benchmarks, orders and nested objectives through ucso, against calculations on its own files.
/// </summary>
public class BookTests : Workspace
{
    private const string Short = "--chains 2 --warmup 4 --iterations 8";

    public BookTests()
    {
        Write("p.csv", Prices(40, "A", "B", "C"));
        Write("index.csv", "asset,weight\nA,50%\nB,25%\nC,25%");
        Write("held.csv", "asset,shares\nA,100\nC,900\ncash,5000");
        Write("limits.csv", "name,min,max\ncash,,10%");
    }

    [Fact]
    public void Tracking_errors_betas_and_orders_follow_from_the_files()
    {
        var json = Run(
            $"portfolio ~/p.csv {Short} --holdings ~/held.csv --benchmark ~/index.csv "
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

    [Theory]
    [InlineData(RiskModel.Adaptive)]
    [InlineData(RiskModel.Paper)]
    public void Twin_funds_differ_by_about_what_they_did(RiskModel model)
    {
        var logs = Market.Simulated(assets: 6, returns: 250).Panel;
        var noise = 0.003 / Math.Sqrt(252) * Draw.Normals(250).Run(Expect.Seed);
        var rows = noise.Select(
            (e, day) => (double[])[.. logs.Assets.Select((_, i) => logs[day, i]), logs[day, 2] + e]
        );
        var market = new Market([.. rows], [.. logs.Assets, "twin"], kind: InputKind.LogReturns);
        RiskResult Measure(params (string, double)[] held) =>
            Portfolio.Measure(
                market,
                new()
                {
                    Model = model,
                    Chains = 2,
                    Warmup = 20,
                    Iterations = 20,
                    Mandate = new()
                    {
                        Holdings = held.ToDictionary(),
                        Benchmark = new Dictionary<string, double> { ["SIM03"] = 1 },
                    },
                }
            );

        var fund = Measure(("twin", 1));
        Assert.InRange(fund.Figures.Benchmark!.TrackingError, 0.0015, 0.006);
        Assert.Equal(1, fund.Figures.Benchmark.Beta, 0.01);
        Assert.False(fund.Verdict.Has(ReasonKind.PoorFit));
        Assert.InRange(Measure(("twin", 1), ("SIM03", -1)).Figures.AnnualVolatility, 0.0015, 0.006);
    }

    [Theory]
    [InlineData(RiskModel.Adaptive)]
    [InlineData(RiskModel.Paper)]
    public void Hedges_and_bill_funds_have_their_true_risk(RiskModel model)
    {
        var result = Portfolio.Measure(
            Funds(),
            Briefly(new() { Holdings = Shares(("A", 0.5), ("inverse", 0.5)) }, model)
        );
        (Dictionary<string, double> Book, double Truth)[] books =
        [
            (Shares(("A2", 1), ("A3", -1)), 0.01 * Math.Sqrt(2)),
            (Shares(("A4", 1), ("A", -1)), 0.01),
            (Shares(("A", 0.25), ("B", 0.25), ("C", 0.25), ("D", 0.25), ("index", -1)), 0.002),
            (Shares(("bill", 1)), 0.001),
            (Shares(("bill", 1), ("bill2", -1)), 0.001 * Math.Sqrt(2)),
        ];

        // A deviation from 252 returns has a relative error of 4.5%, and the forecast of the level about as much.
        const double Allowed = 3 * 0.063;
        Assert.Equal(1, result.Figures.AnnualVolatility / 0.0015, Allowed);
        Assert.All(books, pair =>
        {
            var variance = result.MeasuredMoments.Variance([
                .. result.Assets.Select(name => pair.Book.GetValueOrDefault(name)),
            ]);
            Assert.Equal(1, Math.Sqrt(252 * variance) / pair.Truth, Allowed);
        });
        Assert.Equal(
            0,
            result.MeasuredMoments.Variance([
                .. result.Assets.Select(name =>
                    name == "D" ? 1.0
                    : name == "copy" ? -1
                    : 0
                ),
            ]),
            1e-12
        );
        Assert.False(result.Verdict.Has(ReasonKind.PoorFit));
    }

    [Fact]
    public void A_limit_on_tracking_error_holds_an_index_to_its_basket_and_an_impossible_one_is_refused()
    {
        var basket = new Mandate
        {
            Benchmark = Shares(("A", 0.25), ("B", 0.25), ("C", 0.25), ("D", 0.25)),
            Limits = [new("index", 1)],
            MaxTrackingError = 0.003,
        };
        Assert.Equal(1, Portfolio.Optimise(Funds(), Briefly(basket)).Weights[7], 1e-6);

        // No mix of the other funds comes within 1% of this one.
        var without = new Mandate
        {
            Benchmark = Shares(("A3", 1)),
            Limits = [new("A3", Max: 0)],
            MaxTrackingError = 0.008,
        };
        Assert.Throws<InvalidInputException>(() => Portfolio.Optimise(Funds(), Briefly(without)));
    }

    [Fact]
    public void The_optimisers_volatility_of_a_hedge_gets_a_warning()
    {
        var held = new Mandate { Holdings = Shares(("A", 0.5), ("inverse", 0.5)) };
        Assert.Contains(Portfolio.Optimise(Funds(), Briefly(held)).Warnings, warning =>
            Regex.IsMatch(warning, @"volatility of the holdings .* had 0\.1\d% over the last 252 days.*ucso risk")
        );
    }

    [Fact]
    public void A_tracking_error_that_the_recent_past_contradicts_gets_a_warning()
    {
        // The last asset is the mean of the others, and they are too many for these days to correct the model.
        var shocks = (0.01 * Draw.Normals(600).Run(Expect.Seed)).Chunk(20);
        var market = new Market([.. shocks.Select(row => (double[])[.. row, row.Average()])], kind: InputKind.Returns);
        var mandate = new Mandate
        {
            Holdings = market.Assets.Take(20).ToDictionary(name => name, _ => 0.05),
            Benchmark = Shares(("asset 21", 1)),
        };
        Assert.Matches(
            @"but the same weights had 0\.00% over the last 30 days\..* try another window",
            Portfolio
                .Measure(market, Briefly(mandate))
                .Verdict.Reasons.Single(reason => reason.Kind == ReasonKind.PoorFit)
                .Message
        );
    }

    [Fact]
    public void A_backtest_in_cash_says_why_and_counts_no_interest_as_volatility()
    {
        var outcome = Run($"backtest ~/p.csv {Short} --days 4 --rebalance 4 --cash-rate 0.1% --risk-aversion 1 --json");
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
        var outcome = Run($"portfolio ~/named.csv {Short} --holdings ~/book.csv --max-weight 0.4 --out ~/out");
        Assert.Contains("<td>cash</td><td>buy</td>", File.ReadAllText(In("out/report.html")), StringComparison.Ordinal);
        Assert.Contains("use 'ucso risk'.", outcome.Errors, StringComparison.Ordinal);
    }

    [Fact]
    public void Risk_takes_the_book_as_it_stands_and_agrees_with_a_portfolios_measured_covariance()
    {
        JsonElement Risk(string rows)
        {
            Write("book.csv", $"asset,weight\n{rows}");
            return Run($"risk ~/p.csv {Short} --holdings ~/book.csv --level 99% --json").Json;
        }

        string[] figures = ["annual_volatility", "value_at_risk", "expected_shortfall"];
        var whole = Risk("A,0.6\nB,0.4");
        Run($"portfolio ~/p.csv {Short} --holdings ~/book.csv --out ~/out");
        var measured = new ReturnMoments(Vec.Zeros(3), [.. Table("out/covariance.csv").SelectMany(row => row)]);
        Expect.Close([Math.Sqrt(252 * measured.Variance([0.6, 0.4, 0]))], Numbers(whole, "annual_volatility"));

        var levered = Risk("A,1.2\nB,0.8");
        Expect.Close(2 * Numbers(whole, figures), Numbers(levered, figures), 1e-8);
        Expect.Close(
            [1.2, 0.8, 0, -1, -1, 2],
            [.. Values(levered, "weights"), .. Numbers(levered, "cash", "gross_exposure")]
        );
        Assert.DoesNotContain("scaled", levered.GetRawText(), StringComparison.Ordinal);
        Assert.Contains("with 100% borrowed.", levered.GetRawText(), StringComparison.Ordinal);
        Assert.Contains(
            "so the cash was taken to be 40%.",
            Risk("A,0.6\ncash,0.1").GetRawText(),
            StringComparison.Ordinal
        );
        Expect.Close([0, 0, 0], Numbers(Risk("A,0\ncash,1"), figures));
    }

    [Fact]
    public void Holdings_that_may_not_be_traded_keep_their_cash()
    {
        Write("book.csv", "Asset,Weight (%)\nA,40\nB,30");
        var outcome = Run($"portfolio ~/p.csv {Short} --holdings ~/book.csv --max-turnover 0 --json");
        Expect.Close([0.4, 0.3, 0, 0.3], Values(outcome.Json, "weights"), 1e-8);
        Assert.Contains(
            "The limit on turnover keeps 30% there, earning nothing.",
            outcome.Errors,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Shortfall_obeys_the_mandate_and_no_nearby_weights_do_better_on_its_scenarios()
    {
        var json = Run(
            "portfolio ~/p.csv --chains 2 --warmup 50 --iterations 200 --objective shortfall "
                + "--cash-rate 2% --limits ~/limits.csv "
                + "--max-weight 0.7 --scenarios 20000 --out ~/out --json"
        ).Json;
        var (weights, scenarios) = (Values(json, "weights"), Table("out/scenarios.csv", skip: 0));
        double Shortfall(Vec at) => scenarios.Select(row => -at.Dot([.. row])).OrderDescending().Take(1000).Average();

        Assert.Equal(
            ("stochastic-approximation", true),
            (json.GetProperty("method").GetString(), json.GetProperty("converged").GetBoolean())
        );
        Expect.Close(
            [20_000, 0.1, 1, Math.Pow(1 + 0.02 / 252, 5) - 1],
            [scenarios.Length, weights[3], weights.Sum(), scenarios[^1][3]],
            1e-8
        );
        Assert.InRange(weights.Max(), 0.3, 0.7 + 1e-9);
        Assert.InRange(Values(json, "weight_errors").Max(), 1e-5, 0.02);

        // The shortfall of 20,000 scenarios has a relative error of 1.2%.
        Assert.Equal(1, Numbers(json, "expected_shortfall")[0] / Shortfall(weights), 0.055);
        Assert.All<Vec>(
            [
                [-0.1, 0.1, 0, 0],
                [-0.1, 0, 0.1, 0],
                [0, -0.1, 0.1, 0],
            ],
            move => Assert.True(Shortfall(weights + move) > Shortfall(weights))
        );
    }

    [Theory]
    [InlineData("ambiguity", "at an ambiguity aversion of 1000. The solver did not converge", "rests on about 16 of")]
    [InlineData("mean-variance --preset paper", "against variance, by the paper's loop.", "The chains disagree")]
    public void A_run_says_how_it_was_solved_on_any_number_of_threads(string objective, string words, string warning)
    {
        var outcome = Run($"portfolio ~/p.csv {Short} --objective {objective} --threads 1");
        Assert.Contains(words, outcome.Output, StringComparison.Ordinal);
        Assert.Contains(warning, outcome.Errors, StringComparison.Ordinal);
        Assert.Equal(outcome.Output, Run($"portfolio ~/p.csv {Short} --objective {objective} --threads 3").Output);
    }

    [Fact]
    public void A_time_limit_ends_a_nested_objective_with_weights_that_keep_the_mandate()
    {
        var result = Portfolio.Optimise(
            Market.Simulated(assets: 3, returns: 30),
            new()
            {
                Objective = PortfolioObjective.Ambiguity,
                MaxWeight = 0.4,
                Chains = 2,
            },
            new() { TimeLimit = TimeSpan.FromTicks(1) }
        );
        Assert.Equal((false, true), (result.Converged, result.Verdict.Has(ReasonKind.TimeLimit)));
        Assert.True(result.Verdict.Has(ReasonKind.NotStationary));
        Expect.Close([1, 0.4], [result.Weights.Sum(), result.Weights.Max()], 1e-9);
    }

    [Fact]
    public void An_asset_without_an_expected_return_keeps_the_models()
    {
        Write("means.csv", "B,25.2%");
        var outcome = Run($"portfolio ~/p.csv {Short} --model paper --expected-returns ~/means.csv --out ~/given");
        Run($"portfolio ~/p.csv {Short} --model paper --out ~/own");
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
    public void No_aversion_to_ambiguity_is_mean_and_variance()
    {
        var plain = Run($"portfolio ~/p.csv {Short} --json");
        Assert.Equal(
            plain.Output,
            Run($"portfolio ~/p.csv {Short} --objective ambiguity --ambiguity-aversion 0 --json").Output
        );
        Assert.Equal("quadratic-programme", plain.Json.GetProperty("method").GetString());
    }

    [Fact]
    public void A_backtests_figures_follow_from_its_wealth_and_later_prices_change_no_weight()
    {
        const string Command =
            $"{Short} --rebalance 4 --benchmark ~/index.csv --max-tracking-error 2% "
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
        Run($"backtest ~/p.csv {Short} --rebalance 4 --cost-bps 20 --level 0.9 --days 8 --out ~/out --resume")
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

    /// <summary>Four stocks, and funds that are combinations of them plus noise of a known volatility.</summary>
    private static Market Funds()
    {
        static double[] Day(double[] z)
        {
            var x = Vec.Tabulate(4, i => 0.01 * (z[4] + z[i]));
            double Noise(int at, double annual) => annual / Math.Sqrt(252) * z[at];
            return
            [
                .. x,
                .. Vec.Tabulate(3, i => x[0] + Noise(5 + i, 0.01)),
                x.Average() + Noise(8, 0.002),
                -x[0] + Noise(9, 0.003),
                .. Vec.Tabulate(2, i => 0.04 / 252 + Noise(10 + i, 0.001)),
                x[3],
            ];
        }

        return new(
            [.. Draw.Normals(12 * 252).Run(Expect.Seed).Chunk(12).Select(Day)],
            ["A", "B", "C", "D", "A2", "A3", "A4", "index", "inverse", "bill", "bill2", "copy"],
            kind: InputKind.Returns
        );
    }

    private static PortfolioSettings Briefly(Mandate mandate, RiskModel model = RiskModel.Adaptive) =>
        new()
        {
            Model = model,
            Chains = 1,
            Warmup = 40,
            Iterations = 40,
            Mandate = mandate,
        };

    private static Dictionary<string, double> Shares(params (string, double)[] shares) => shares.ToDictionary();

    private static Vec Numbers(JsonElement json, params string[] names) =>
        [.. names.Select(name => json.GetProperty(name).GetDouble())];

    private static Vec Values(JsonElement json, string name) =>
        [.. json.GetProperty(name).EnumerateObject().Select(one => one.Value.GetDouble())];

    /// <summary>The numbers of a file, without its header and its first column.</summary>
    private double[][] Table(string name, int skip = 1) =>
        [
            .. File.ReadLines(In(name))
                .Skip(1)
                .Select(line =>
                    line.Split(',')
                        .Skip(skip)
                        .Select(cell => cell is "" ? double.NaN : double.Parse(cell, CultureInfo.InvariantCulture))
                        .ToArray()
                ),
        ];
}
