using System.Globalization;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Tests;

/// <summary>Holdings, costs, limits, windows and the risk report, as a user meets them.</summary>
public class DecisionTests : Workspace
{
    private const string Quick = "~/prices.csv --iterations 40 --warmup 20 --chains 2";
    private static readonly PortfolioSettings Light = new()
    {
        Iterations = 20,
        Warmup = 20,
        Chains = 1,
    };

    public DecisionTests() => Write("prices.csv", Prices(160, "AA", "BB", "CC", "DD"));

    [Theory]
    [InlineData("holdings", "asset,value\nAA,5\nBB,-1", "'BB' must be finite and not negative")]
    [InlineData("limits", "name,min,max\nAA,0.5,0.2", "cannot all hold: 'AA' from 0.5 to 0.2")]
    public void Inspect_refuses_a_side_file_that_no_portfolio_could_use(string flag, string text, string words)
    {
        Write("side.csv", text);
        Run($"inspect ~/prices.csv --{flag} ~/side.csv").IsRefused(words);
    }

    [Fact]
    public void A_mandate_from_files_is_kept_and_its_trades_and_moments_are_written()
    {
        Write(
            "held.csv",
            "My account\nTicker;Shares;Market value\nAA;3;1.000,00 €\nDD;5;3.000,00 €\nTotal;;4.000,00 €"
        );
        Write("groups.csv", "AA,x\nBB,x\nCC,y");
        Write("limits.csv", "name,min,max\nx,,35%\nCC,0.1,");
        Write("means.csv", "AA,0.252\nBB,0\nCC,0\nDD,2.52%");
        var json = Run(
            $"portfolio {Quick} --holdings ~/held.csv --groups ~/groups.csv --limits ~/limits.csv "
                + "--expected-returns ~/means.csv --cost-bps 5 --max-turnover 0.3 --out ~/out --json"
        ).Json;
        var (trades, moments) = (Table("out/trades.csv"), Table("out/moments.csv"));
        Vec weights = [.. trades.Select(row => row[1])];
        var variance = weights.Dot([.. moments.Select(row => weights.Dot(Vec.Of(row.AsSpan(1))))]);

        Expect.Close([0.25, 0, 0, 0.75], [.. trades.Select(row => row[0])]);
        Expect.Close([.. trades.Select(row => row[1] - row[0])], trades.Select(row => row[2]));

        // Prices are near 100, and the amounts are whole shares that leave enough to pay for the cost.
        Expect.Close([.. trades.Select(row => 4000 * row[2])], trades.Select(row => row[3]), 110);
        Assert.True(trades.Sum(row => row[3]) + json.GetProperty("cost").GetDouble() <= 0);
        Expect.Close([0.001, 0, 0, 0.0001], [.. moments.Select(row => row[0])]);
        Assert.Equal(0.3, json.GetProperty("turnover").GetDouble(), 1e-8);
        Assert.True(weights[0] + weights[1] <= 0.35 + 1e-8 && weights[2] >= 0.1);
        Assert.Equal(
            0.001 * weights[0] + 0.0001 * weights[3] - 10 * variance - 0.0001 * 0.3,
            json.GetProperty("objective").GetDouble(),
            1e-11
        );
        Assert.Equal(
            1,
            json.GetProperty("risk_contributions").EnumerateObject().Sum(asset => asset.Value.GetDouble()),
            1e-12
        );
        Assert.Equal(1.63, json.GetProperty("value_at_risk").GetDouble() / Math.Sqrt(5 * variance), 0.15);
        Assert.True(json.GetProperty("expected_shortfall").GetDouble() > json.GetProperty("value_at_risk").GetDouble());
    }

    [Theory]
    [InlineData("--holdings", "AB,1", "Did you mean 'AA'?")]
    [InlineData("--holdings", "AA,-1", "long-only")]
    [InlineData("--holdings", "AA,1\nBB,n/a", "'BB' is missing")]
    [InlineData("--groups", "asset,group", "no row below")]
    [InlineData("--holdings", "AA,0.5\nBB,#REF!", "line 2")]
    [InlineData("--limits", "AA,0.6,\nBB,0.6,", "'AA' and 'BB' at least 0.6")]
    [InlineData("--limits", "AA,,30", "fractions")]
    [InlineData("--expected-returns", "AA,7\nBB,5", "seven percent")]
    public void A_bad_side_file_is_refused_with_its_cause(string flag, string content, string words)
    {
        Write("side.csv", content);

        Run($"portfolio {Quick} {flag} ~/side.csv").IsRefused(words);
    }

    [Fact]
    public void A_window_is_the_same_as_a_shorter_file()
    {
        var lines = File.ReadAllLines(In("prices.csv"));
        Write("short.csv", string.Join('\n', [lines[0], .. lines[^81..]]));
        string Weights(string command) => Run($"portfolio {command} --json").Json.GetProperty("weights").ToString();

        Assert.Equal(
            Weights(Quick.Replace("prices", "short", StringComparison.Ordinal)),
            Weights($"{Quick} --window 80")
        );
    }

    [Fact]
    public void A_halted_asset_is_not_bought()
    {
        var rows = Enumerable
            .Range(0, 200)
            .Select(day =>
                new[] { 100 + Math.Sin(Math.Min(day, 120)), 100 + Math.Sin(2 * day), 100 + Math.Sin(3 * day) }
            );
        var result = Portfolio.FromPrices([.. rows], Light);

        Assert.Equal(0, result.Weights[0]);
        Assert.Contains(result.Warnings, warning => warning.Contains("cannot be traded", StringComparison.Ordinal));
    }

    [Fact]
    public void Nor_is_one_that_has_just_lost_everything()
    {
        var rows = Enumerable
            .Range(1, 100)
            .Select(day =>
                new[] { day == 100 ? -1 : Math.Sin(day) / 500, Math.Sin(2 * day) / 50, Math.Sin(3 * day) / 50 }
            );

        Assert.Equal(0, Portfolio.Optimise(new([.. rows], kind: InputKind.Returns), Light).Weights[0]);
    }

    [Fact]
    public void Costs_and_a_limit_hold_back_each_strategys_turnover()
    {
        double[] Turnover(double costBps, double? most) =>
            [
                .. Backtest
                    .Run(
                        Market.Simulated(8, 300),
                        new()
                        {
                            Days = 100,
                            Rebalance = 10,
                            CostBps = costBps,
                            Strategies = [Strategy.Msv, Strategy.Shrinkage],
                            Portfolio = Light with
                            {
                                Window = 120,
                                Mandate = new() { MaxTurnover = most },
                            },
                        }
                    )
                    .Strategies.Select(strategy => strategy.Turnover),
            ];

        Assert.All(Turnover(50, null).Zip(Turnover(0, null), (dear, free) => dear / free), ratio =>
            Assert.InRange(ratio, 0, 0.7)
        );
        Assert.All(Turnover(0, 0.02), turnover => Assert.Equal(0.02, turnover, 1e-8));
    }

    [Fact]
    public void With_every_new_setting_nothing_looks_ahead_and_a_resumed_run_is_the_same()
    {
        var rows = PriceFiles.Read([In("prices.csv")]).Rows;
        var mandate = new Mandate
        {
            MinWeight = 0.02,
            MaxTurnover = 0.2,
            Groups = [new("asset 1", "g"), new("asset 2", "g")],
            Limits = [new("g", null, 0.7)],
        };
        var options = new BacktestOptions
        {
            Days = 90,
            Rebalance = 10,
            CostBps = 10,
            Portfolio = Light with { Window = 60, Mandate = mandate },
        };
        static double[] Weights(BacktestResult result, int dates) =>
            [.. result.Strategies.SelectMany(s => s.Weights.Take(dates).SelectMany(weights => weights))];
        var whole = Backtest.Run(new(rows), options);
        var otherFuture = Backtest.Run(
            new([.. rows.Select((row, day) => day < 140 ? row : [.. row.Reverse()])]),
            options
        );

        var store = new CheckpointFile(OutputFolder.Open(In("run")));
        using var stop = new CancellationTokenSource();
        Assert.Throws<OperationCanceledException>(() =>
            Backtest.Run(new(rows), options, new() { Cancellation = stop.Token, Progress = new StopAt(4, stop) }, store)
        );
        var resumed = Backtest.Run(new(rows), options, null, store);

        Assert.Equal(Weights(whole, 8), Weights(otherFuture, 8));
        Assert.NotEqual(Weights(whole, 9), Weights(otherFuture, 9));
        Assert.Equal(Weights(whole, 9), Weights(resumed, 9));
        Assert.Equal(whole.Diagnostics, resumed.Diagnostics);
        Assert.Contains(
            "window was 60 and is now default",
            Assert
                .Throws<CheckpointException>(() =>
                    Backtest.Run(
                        new(rows),
                        options with
                        {
                            Portfolio = options.Portfolio with { Window = null },
                        },
                        null,
                        store
                    )
                )
                .Message,
            StringComparison.Ordinal
        );
    }

    [Theory]
    [Trait("Category", "Long")]
    [InlineData(RiskModel.Adaptive)]
    [InlineData(RiskModel.Paper)]
    public void On_simulated_markets_the_value_at_risk_is_breached_one_time_in_twenty(RiskModel model)
    {
        const int Markets = 8,
            Dates = 150;
        var options = new BacktestOptions
        {
            Days = 2 * Dates,
            Rebalance = 2,
            Strategies = [Strategy.Msv],
            Portfolio = Light with { Model = model, Warmup = 100 },
        };
        var rate = Enumerable
            .Range(1, Markets)
            .AsParallel()
            .Average(seed => Backtest.Run(Market.Simulated(10, 700, (ulong)seed), options).BreachRate);

        Assert.Equal(0.05, rate, 3.5 * Math.Sqrt(0.05 * 0.95 / (Markets * Dates)));
    }

    [Fact]
    public void The_papers_loop_comes_near_the_best_weights()
    {
        var market = Market.Simulated(6, 300);
        var settings = new PortfolioSettings
        {
            Model = RiskModel.Paper,
            Warmup = 200,
            Iterations = 1500,
            Chains = 2,
        };
        var (best, paper) = (
            Portfolio.Optimise(market, settings),
            Portfolio.Optimise(market, settings with { Loop = WeightLoop.Paper })
        );

        Assert.InRange(Allocation.Distance(best.Fit.Weights, paper.Fit.Weights), 1e-4, 0.06);
        Assert.Equal(1500, paper.Fit.Objectives.Count);
    }

    private double[][] Table(string name) =>
        [
            .. File.ReadLines(In(name))
                .Skip(1)
                .Select(line =>
                    line.Split(',').Skip(1).Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray()
                ),
        ];

    private sealed class StopAt(int done, CancellationTokenSource stop) : IProgress<RunProgress>
    {
        public void Report(RunProgress value)
        {
            if (value.Done == done)
                stop.Cancel();
        }
    }
}
