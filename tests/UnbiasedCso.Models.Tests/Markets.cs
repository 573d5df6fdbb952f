using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Tests;

/// <summary>Panels and runs that are small enough to take a few milliseconds.</summary>
internal static class Markets
{
    public static PortfolioSettings Tiny { get; } =
        new()
        {
            Chains = 2,
            Warmup = 4,
            Iterations = 8,
        };

    public static ReturnPanel Panel(int days, int assets, Func<int, int, double> logReturn) =>
        new(
            [.. Enumerable.Range(0, assets).Select(i => $"A{i}")],
            Vec.Tabulate(days * assets, at => logReturn(at / assets, at % assets))
        );

    public static double Wave(int day, int asset) =>
        0.01 * Math.Sin(day * day + 1) + 0.005 * (1 + asset) * Math.Sin((asset + 2) * day * day + day);

    public static ReturnPanel Waves(int days, int assets = 3) => Panel(days, assets, Wave);

    public static BacktestPlan Plan(ReturnPanel panel, int days, PortfolioSettings settings)
    {
        var earned = panel.LogReturns.Map(log => double.IsNaN(log) ? 0 : Math.Exp(log) - 1);
        var quotes = Quotes.Of(earned, [.. panel.LogReturns.Select(log => !double.IsNaN(log))], panel.Assets.Length);
        return new(panel, quotes, days, 1, [Strategy.Msv], settings)
        {
            Terms = Terms.Of(panel.Assets, settings, 252).Ok(),
        };
    }

    public static BacktestState Decide(this BacktestPlan plan, int decisions, BacktestState? from = null) =>
        Enumerable
            .Range(0, decisions)
            .Aggregate(from ?? BacktestState.Initial, (state, _) =>
                new Rebalancer(plan, new SerialExecutor(), Expect.Seed).Next(state).Ok()
            );
}
