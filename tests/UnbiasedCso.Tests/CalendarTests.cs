using UnbiasedCso.Models.Backtests;

namespace UnbiasedCso.Tests;

/// <summary>Markets whose rows are not one regular calendar, and assets that cannot be traded.</summary>
public class CalendarTests
{
    private static readonly DateOnly Monday = new(2024, 1, 1);
    private static readonly BacktestOptions Baselines = new()
    {
        Days = 60,
        Rebalance = 20,
        Strategies = [Strategy.Equal, Strategy.Shrinkage],
    };

    [Theory]
    [InlineData(InputKind.Prices)]
    [InlineData(InputKind.Returns)]
    [InlineData(InputKind.LogReturns)]
    [InlineData(InputKind.PercentReturns)]
    public void An_asset_that_trades_every_day_is_read_on_the_others_days(InputKind kind)
    {
        double Growing(int day) =>
            kind switch
            {
                InputKind.Prices => Math.Exp(0.01 * day),
                InputKind.Returns => Math.Exp(0.01) - 1,
                InputKind.LogReturns => 0.01,
                _ => 100 * (Math.Exp(0.01) - 1),
            };
        var market = Of(Enumerable.Range(0, 138), day => [day % 7 < 5 ? Growing(day) : double.NaN, Growing(day)], kind);

        Assert.Equal((252, 100), (market.PeriodsPerYear, market.Dates.Count));
        Expect.Close(
            [0.01, 0.03, 0.01],
            [.. Enumerable.Range(market.Panel.Days - 6, 3).Select(day => market.Panel[day, 1])]
        );
        Assert.Contains("38 such days", Assert.Single(market.Notes), StringComparison.Ordinal);
    }

    [Fact]
    public void Under_two_weekends_no_return_is_lost_and_growth_follows_the_dates()
    {
        double Price(int day, bool trades) => trades ? Math.Pow(1.1, day / 365.25) : double.NaN;
        var market = Of(Enumerable.Range(0, 361).Where(day => day % 7 != 5), day =>
            [Price(day, day % 7 < 5), Price(day, day % 7 != 4)]
        );

        Assert.Equal(252, market.PeriodsPerYear);
        Assert.Equal(258, Enumerable.Range(0, market.Panel.Days).Count(day => !double.IsNaN(market.Panel[day, 0])));
        Assert.Equal(
            0.1,
            Backtest.Run(market, Baselines with { Rebalance = 60 }).Strategies[0].CompoundAnnualReturn,
            1e-9
        );
    }

    [Fact]
    public void Periods_that_end_a_few_days_apart_are_one_period()
    {
        var monthEnds = Enumerable
            .Range(1, 30)
            .Select(month => Monday.AddMonths(month).DayNumber - Monday.DayNumber - 1)
            .ToArray();
        Market Apart(int[] ends, int days) =>
            Of(ends.SelectMany(end => new[] { end - days, end }), day =>
                ends.Contains(day) ? [day, double.NaN] : [double.NaN, day]
            );

        Assert.All(
            [(Apart(monthEnds, 2), 12), (Apart([.. Enumerable.Range(1, 30).Select(week => 7 * week)], 3), 52)],
            each =>
            {
                Assert.Equal((each.Item2, 29), (each.Item1.PeriodsPerYear, each.Item1.Panel.Days));
                Assert.True(each.Item1.Panel.LogReturns.IsFinite);
                Assert.Contains(
                    "60 rows were merged into 30",
                    Assert.Single(each.Item1.Notes),
                    StringComparison.Ordinal
                );
            }
        );
    }

    [Fact]
    public void Twice_a_month_is_24_times_a_year() =>
        Assert.Equal(
            24,
            Frequency.PeriodsPerYear([
                .. Enumerable.Range(0, 48).Select(half => Monday.AddMonths(half / 2).AddDays(14 * (half % 2))),
            ])
        );

    [Fact]
    public void Weekly_returns_before_daily_ones_are_brought_to_a_days_size()
    {
        var days = Enumerable
            .Range(0, 30)
            .Select(week => 7 * week)
            .Concat(Enumerable.Range(210, 100).Where(day => day % 7 < 5));
        var market = Of(days, _ => [0.01, 0.01], InputKind.LogReturns);

        Assert.Equal(252, market.PeriodsPerYear);
        Expect.Close([0.01 * Math.Sqrt(52 / 252.0), 0.01], [market.Panel[30, 0], market.Panel[31, 0]]);
        Assert.Contains("changes on 2024-07-29", Assert.Single(market.Notes), StringComparison.Ordinal);
    }

    [Fact]
    public void An_asset_of_another_frequency_is_named()
    {
        var market = Of(Enumerable.Range(0, 300), day => [Wave(day, 0), day % 7 == 0 ? Wave(day, 1) : double.NaN]);

        Assert.Contains(
            "'asset 2' has a value about every 7 days",
            Assert.Throws<InvalidInputException>(() => Portfolio.Optimise(market)).Message,
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_suspended_holding_is_kept_and_its_fall_is_booked(bool repeatsItsClose)
    {
        double Halted(int day) =>
            day < 145 ? Wave(day, 0)
            : day >= 185 ? Wave(day, 0) / 2
            : repeatsItsClose ? Wave(144, 0)
            : double.NaN;
        var result = Backtest.Run(
            Of(Enumerable.Range(0, 201), day => [Halted(day), Wave(day, 1), Wave(day, 2)]),
            Baselines
        );

        Assert.All(result.Strategies, strategy =>
            Assert.Equal(1 - strategy.Weights[0][0] / 2, strategy.FinalWealth, 0.02)
        );
        Assert.Equal(0, result.Strategies[1].Weights[1][0]);
        Assert.Contains(result.Warnings, warning =>
            warning.Contains("'asset 1' had no price", StringComparison.Ordinal)
        );
    }

    [Fact]
    public void A_halt_is_no_calm()
    {
        var panel = Of(
            Enumerable.Range(0, 40),
            day => [day is < 5 or > 19 ? 0.02 : 0, day % 10 == 0 ? 0.02 : 0],
            InputKind.LogReturns
        )
            .Panel.WithoutHalts();

        Assert.Equal(
            Enumerable.Range(5, 15),
            Enumerable.Range(0, 40).Where(day => double.IsNaN(panel[day, 0] + panel[day, 1]))
        );
        Assert.Equal(0.02 / 4, panel[20, 0], 1e-12);
    }

    [Fact]
    public void A_total_loss_is_borne_once()
    {
        double Return(int day, int asset) =>
            asset == 0 && day >= 159 ? (day == 159 ? -1 : 0) : 1e-9 * Math.Sin(day * (asset + 1));
        var market = Of(
            Enumerable.Range(0, 200),
            day => [.. Enumerable.Range(0, 4).Select(asset => Return(day, asset))],
            InputKind.Returns
        );

        Assert.Equal(0.75, Backtest.Run(market, Baselines).Strategies[0].FinalWealth, 1e-6);
    }

    [Fact]
    public void A_late_listing_keeps_its_correlations_in_the_baseline()
    {
        var market = Of(
            Enumerable.Range(0, 2000),
            day => [Math.Sin(day), day < 1500 ? double.NaN : Math.Sin(day)],
            InputKind.LogReturns
        );
        var covariance = LedoitWolf.Covariance(market.Panel);

        Assert.Equal(1, covariance[1] / Math.Sqrt(covariance[0] * covariance[3]), 0.03);
    }

    private static double Wave(int day, int asset) => 100 + 0.3 * Math.Sin(day * (1.0 + asset));

    private static Market Of(IEnumerable<int> days, Func<int, double[]> row, InputKind kind = InputKind.Prices) =>
        new([.. days.Select(row)], null, [.. days.Select(Monday.AddDays)], kind);
}
