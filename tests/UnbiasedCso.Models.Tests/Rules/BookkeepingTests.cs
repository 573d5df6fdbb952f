using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

/// <summary>A backtest's calendar, books and statistics, on numbers that can be followed by hand.</summary>
public class BookkeepingTests
{
    private const double Gap = double.NaN;

    [Fact]
    public void Statistics_follow_their_definitions()
    {
        var found = new Performance([0.5, -0.2, 0, 0.1, -0.4], 10);
        Expect.Close([1, 1.5, 1.2, 1.2, 1.32, 0.792], found.Wealth);
        Expect.Close([0, 0, 0.2, 0.2, 0.12, 0.472], found.Drawdown);
        Expect.Close(
            [0.3, -0.3, 0.4, 0.792 * 0.792 - 1, Math.Sqrt(1.15)],
            [found.MeanGain, found.MeanLoss, found.WinningShare, found.CompoundAnnualReturn, found.AnnualVolatility]
        );
        var rising = new Performance([0.1, 0.3], 8);
        var flat = new Performance([0, 0], 8);
        Expect.Close(
            [1.6, 4, 0, 0, 0],
            [rising.AnnualReturn, rising.Sharpe, flat.Sharpe, flat.MeanGain, flat.MeanLoss]
        );
    }

    [Fact]
    public void The_bootstrap_draws_paired_blocks_round_a_circle()
    {
        var days = new Performance([0, 1, 2, 3, 4], 1);
        (double, double) Interval(Func<Vec, double> statistic) =>
            days.DifferenceFrom(days with { Returns = 0 * days.Returns }, series => statistic(series.Returns))
                .Run(Expect.Seed);
        Assert.Equal((1, 1), Interval(drawn => (drawn[3] - drawn[2] + 5) % 5));
        Assert.Equal((0, 4), Interval(drawn => (drawn[2] - drawn[1] + 5) % 5));
        Assert.Equal((0, 4), Interval(drawn => drawn[4]));
    }

    [Theory]
    [InlineData(59, false)]
    [InlineData(60, true)]
    public void Prices_that_end_long_before_the_data_are_paid_out(int missing, bool paid)
    {
        var earned = Vec.Tabulate(2 * (3 + missing), _ => 0.01);
        var quotes = Quotes.Of(earned, [.. earned.Select((_, at) => at % 2 == 0 || at is 1 or 5)], 2);
        Assert.Equal(
            [true, false, true, .. Enumerable.Repeat(paid, missing)],
            quotes.Open.Where((_, at) => at % 2 == 1)
        );
        Assert.All(Quotes.Of(Vec.Zeros(missing), [.. new bool[missing]], 1).Priced, open => Assert.Equal(paid, open));
    }

    [Fact]
    public void The_tenth_repeated_close_is_a_halt_and_its_end_is_shrunk()
    {
        Vec returns = [0.1, .. Vec.Zeros(9), 0.2, 0, Gap, .. Vec.Zeros(14), 0.4, 0.3];
        var quotes = Quotes.Of(returns, [.. returns.Select(r => !double.IsNaN(r))], 1);
        Assert.Equal(
            [12, 21, 22, 23, 24, 25, 26],
            Enumerable.Range(0, 29).Where(day => !quotes.TradableFor(Strategy.Msv)[day])
        );
        Assert.Equal([12], Enumerable.Range(0, 29).Where(day => !quotes.TradableFor(Strategy.Equal)[day]));
        Assert.Equal<double>(
            [0.1, .. Vec.Zeros(9), 0.2, .. Enumerable.Repeat(Gap, 16), 0.1, 0.3],
            new ReturnPanel(["A"], returns).WithoutHalts().LogReturns.ToArray()
        );
        Assert.Equal<double>(
            [.. Enumerable.Repeat(Gap, 10), 1],
            new ReturnPanel(["A"], [.. Vec.Zeros(10), Math.Sqrt(11)]).WithoutHalts().LogReturns.ToArray()
        );
    }

    [Fact]
    public void Holdings_drift_and_pay_for_each_trade_after_the_first()
    {
        var plan = Trading([1, 0, 0, 0.5, 0.2, 0]) with { Rebalance = 2, CostRate = 0.01 };
        var held = Ledger.Empty.After(plan, default, [0.5, 0.5]);
        Expect.Close([0.5, 1.0 / 6, 4.0 / 7, 3.0 / 7, 0], [.. held.Returns, .. held.Held, held.Traded]);
        var traded = held.After(plan, default, [1, 0]);
        Expect.Close([0.2 - 0.012 * 6 / 7, 6.0 / 7, 3], [traded.Returns[2], traded.Traded, traded.Returns.Count]);
        var mixed = Ledger.Empty.After(plan with { ConstantMix = true }, default, [0.5, 0.5]);
        Expect.Close([0.5, 0.25 - 0.0125 / 3], mixed.Returns);
        var ruined = Ledger.Empty.After(Trading([-1, -1]), default, [0.3, 0.7]);
        Expect.Close([-1, 0.3, 0.7], [.. ruined.Returns, .. ruined.Held]);
    }

    [Fact]
    public void A_trade_waits_for_a_price_and_the_rest_is_placed_around_it()
    {
        var plan = Trading(Vec.Zeros(9), assets: 3, closed: 3);
        var first = Ledger.Empty.After(plan, default, [0.4, 0.3, 0.3]);
        var waiting = first.After(plan, default, [0, 0.25, 0.75]);
        Expect.Close([0.4, 0.15, 0.45], waiting.Held);
        Assert.Equal([0], waiting.Suspended);
        Expect.Close([0, 0.25, 0.75], first.After(plan with { Rebalance = 2 }, default, [0, 0.25, 0.75]).Held);
        var unmoved = first.After(plan, default, [1, 0, 0]);
        Assert.Equal((first.Held, 0), (unmoved.Held, unmoved.Suspended.Count));
    }

    [Theory]
    [InlineData(100, null, 60)]
    [InlineData(30, null, 30)]
    [InlineData(100, 50, 25)]
    [InlineData(100, 30, 20)]
    public void An_asset_needs_history_a_move_and_a_recent_price(int known, int? window, int needed)
    {
        double Return(int age, int asset) =>
            asset switch
            {
                0 => age < needed ? 0.01 : Gap,
                1 => age < needed - 1 ? 0.01 : Gap,
                2 => 0,
                3 => age is >= 0 and < 5 ? Gap : 0.01,
                _ => age == 3 ? 0 : 0.01,
            };
        var plan = Plan(
            Panel(known + 2, 5, (day, asset) => Return(known - 1 - day, asset)),
            2,
            new() { Window = window }
        );
        var (members, seen) = plan.SeenAt(0);
        Assert.Equal([0, 4], members.ToArray());
        Assert.Equal(
            (window ?? known, 2, known - (window ?? known)),
            (seen.Days, seen.Assets.Length, plan.FirstSeenAt(0))
        );
    }

    [Fact]
    public void A_plan_and_its_settings_are_held_to_their_ranges()
    {
        var plan = Plan(Waves(22), 2, new());
        Assert.True(plan.Validate().IsSucc);
        BacktestPlan With(PortfolioSettings settings) => plan with { Settings = settings };
        (BacktestPlan Plan, string Words)[] refused =
        [
            (plan with { Days = 1 }, "at least 2 days"),
            (plan with { Days = 3 }, "there are 22 returns, and 3 days to evaluate need at least 23"),
            (plan with { Rebalance = 0 }, "between rebalances"),
            (plan with { Strategies = [] }, "one strategy"),
            (plan with { Strategies = [Strategy.Msv, Strategy.Msv] }, "only once"),
            (With(new() { Horizon = 0 }), "horizon"),
            (With(new() { Horizon = 10_001 }), "horizon"),
            (With(new() { Chains = 0 }), "chains"),
            (With(new() { Chains = 4097 }), "chains"),
            (With(new() { Window = 19 }), "A window needs"),
            (With(new() { Model = RiskModel.Adaptive, Loop = WeightLoop.Paper }), "paper's model only"),
            (With(new() { Model = RiskModel.Adaptive, Priors = VolatilityPriors.Default(1) }), "paper's model only"),
            (With(new() { Warmup = -1 }), "warm-up"),
            (With(new() { Iterations = 7 }), "needed, not 7"),
            (With(new() { Budget = 6 }), "needed, not 6"),
        ];
        Assert.All(refused, row => row.Plan.Validate().Fails(FailureKind.InvalidInput, row.Words));
        Assert.True(
            With(
                    new()
                    {
                        Horizon = 10_000,
                        Chains = 4096,
                        Window = 20,
                        Warmup = 0,
                        Iterations = 8,
                    }
                )
                .Validate()
                .IsSucc
        );
        Assert.True(With(new() { Horizon = 1, Chains = 1 }).Validate().IsSucc);
        Assert.Equal(
            [2, 3],
            Enumerable.Range(6, 2).Select(days => (plan with { Days = days, Rebalance = 3 }).Decisions)
        );
    }

    [Fact]
    public void Shrinkage_keeps_the_correlation_of_the_shared_days_and_turns_logs_into_simple_returns()
    {
        static double Twin(int day, int asset) => asset == 1 && day < 20 ? Gap : (1 + asset) * (day % 2 - 0.5) / 5;
        var logs = LedoitWolf.Covariance(Panel(40, 2, Twin));

        // With the gap as zeros, the squared distance to the target is 8.5e-4 and the noise (41 − 21)e-4 / 40.
        var kept = 1 - 0.5 / 8.5;
        Expect.Close([0.025 - 0.015 * kept, 0.02 * kept, 0.02 * kept, 0.025 + 0.015 * kept], logs);
        var moments = LedoitWolf.Moments(Panel(40, 2, Twin));
        Expect.Close(
            [Math.Exp(logs[3] / 2) - 1, Math.Exp(0.025) * (Math.Exp(logs[1]) - 1)],
            [moments.Mean[1], moments.Covariance[1]]
        );
        var few = LedoitWolf.Covariance(Panel(38, 2, Twin));
        Assert.Equal(0.02 * Math.Sqrt(18.0 / 38) / 0.03, few[1] / (few[3] - few[0]), 1e-12);
        Expect.Close([1, 0, 0, 1], LedoitWolf.Covariance(new(["a", "b"], [1, 1, 1, -1, -1, 1, -1, -1])));
    }

    /// <summary>A plan that starts after one row, with these simple returns and one quote without a price.</summary>
    private static BacktestPlan Trading(Vec earned, int assets = 2, int closed = -1)
    {
        Vec all = [.. Vec.Zeros(assets), .. earned];
        var plan = Plan(Panel(all.Count / assets, assets, (_, _) => 0), earned.Count / assets, new());
        return plan with { Quotes = Quotes.Of(all, [.. all.Select((_, at) => at != closed)], assets) };
    }
}
