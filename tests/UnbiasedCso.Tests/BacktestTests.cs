using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Tests;

public class BacktestTests
{
    private static readonly BacktestOptions Equal = new() { Days = 4, Strategies = [Strategy.Equal] };

    /// <summary>After a quiet history, A returns +20%, −10%, +10%, 0 and B returns 0, −10%, −30%, +4%.</summary>
    private static readonly Market Known = new(
        [.. Quiet(30), [0.2, 0], [-0.1, -0.1], [0.1, -0.3], [0, 0.04]],
        kind: InputKind.Returns
    );

    [Fact]
    public void Metrics_are_those_worked_out_by_hand()
    {
        var s = Backtest.Run(Known, Equal).Strategies[0];
        var deviation = Math.Sqrt((0.12 * 0.12 + 2 * 0.08 * 0.08 + 0.04 * 0.04) / 3);
        Expect.Close([1, 1.1, 0.99, 0.891, 0.90882], s.Wealth);
        Expect.Close(
            [
                0.06,
                -0.1,
                0.19,
                0.5,
                -0.02 * 252,
                Math.Pow(0.90882, 63) - 1,
                deviation * Math.Sqrt(252),
                -0.02 / deviation * Math.Sqrt(252),
                (1 / 11.0 + 0 + 2 / 9.0) / 3,
            ],
            [
                s.MeanGain,
                s.MeanLoss,
                s.MaxDrawdown,
                s.WinningShare,
                s.AnnualReturn,
                s.CompoundAnnualReturn,
                s.AnnualVolatility,
                s.Sharpe,
                s.Turnover,
            ]
        );
    }

    [Fact]
    public void Holdings_drift_or_stay_fixed_and_costs_follow_the_trades()
    {
        double Final(BacktestOptions options) => Backtest.Run(Known, options).Strategies[0].FinalWealth;
        Assert.Equal(
            (1.2 * 0.9 * 1.1 + 0.9 * 0.7 * 1.04) / 2,
            Final(Equal with { Rebalance = 9, CostBps = 100 }),
            1e-12
        );
        Assert.Equal(
            0.90882 * (1 - 0.01 / 11) * (1 - 0.02 / 9),
            Final(Equal with { Rebalance = 9, Hold = Holding.Fixed, CostBps = 100 }),
            1e-12
        );
        Assert.Equal(
            0.99 * (1 - 0.01 / 11) * (1.1 + 0.7 * 1.04) / 2,
            Final(Equal with { Rebalance = 2, CostBps = 100 }),
            1e-12
        );
    }

    [Fact]
    public void Assets_enter_with_sixty_returns_and_leave_after_five_silent_rows()
    {
        double[][] returns =
        [
            .. Quiet(100)
                .Select(
                    (row, day) =>
                        (double[])
                            [
                                .. row,
                                day < 25 ? double.NaN : 1.1 * row[0] - row[1],
                                day >= 90 ? double.NaN : row[0] + row[1] / 2,
                                0,
                            ]
                ),
        ];
        var result = Backtest.Run(
            new(returns, kind: InputKind.Returns),
            new()
            {
                Days = 20,
                Portfolio = new() { Warmup = 20, Iterations = 20 },
            }
        );
        Assert.Equal(
            [.. Enumerable.Repeat(3, 5), .. Enumerable.Repeat(4, 10), .. Enumerable.Repeat(3, 5)],
            result.Diagnostics.Select(date => date.Assets)
        );
        Assert.All(result.Strategies, s =>
            Expect.Close(
                [0, 0, 0, 1, 1],
                [s.Weights[4][2], s.Weights[15][3], s.Weights[10][4], s.Weights[4].Sum(), s.Weights[19].Sum()]
            )
        );
        Assert.Contains(result.Warnings, warning =>
            warning.Contains("only 3 of the 5 assets", StringComparison.Ordinal)
        );
    }

    [Trait("Category", "Long")]
    [Fact]
    public void Carried_chains_agree_with_a_cold_fit_and_the_model_lowers_volatility()
    {
        var prices = new List<double[]> { Enumerable.Repeat(1.0, 10).ToArray() };
        var panel = Market.Simulated(10, 400).Panel;
        for (var day = 0; day < 400; day++)
            prices.Add([.. prices[day].Select((price, asset) => price * Math.Exp(panel[day, asset]))]);
        var result = Backtest.Run(
            new(prices),
            new()
            {
                Days = 200,
                Rebalance = 10,
                Portfolio = new() { Factors = 2 },
            }
        );
        var cold = Portfolio.FromPrices([.. prices.Take(391)], new() { Factors = 2, Horizon = 10 });

        // 0.05 is the distance within which two seeds must agree.
        Assert.InRange(
            result.Strategies[0].Weights[^1].Zip(cold.Weights, (a, b) => Math.Abs(a - b)).Sum() / 2,
            0,
            0.05
        );
        var (baseline, volatility, _) = result.Comparisons[0];
        Assert.True(
            baseline == Strategy.Equal
                && volatility.Lower < volatility.Estimate
                && volatility.Estimate < volatility.Upper
                && volatility.Upper < 0,
            volatility.ToString()
        );
    }

    [Fact]
    public void Too_few_sweeps_a_date_for_steady_weights_are_reported()
    {
        IReadOnlyList<string> Warnings(PortfolioSettings settings) =>
            Backtest.Run(Market.Simulated(40, 60), new() { Days = 3, Portfolio = settings }).Warnings;
        static bool OfSeeds(string warning) => warning.Contains("another seed may move", StringComparison.Ordinal);
        Assert.Contains(
            Warnings(
                new()
                {
                    Model = RiskModel.Paper,
                    Chains = 2,
                    Budget = 8,
                }
            ),
            OfSeeds
        );
        Assert.DoesNotContain(Warnings(new()), OfSeeds);
    }

    /// <summary>At a true rate of 5%, more than 27 misses in 200 has a chance below 1e-5; none at all, 4e-5.</summary>
    [Fact]
    public void Bootstrap_intervals_cover_a_true_difference()
    {
        Rand<Performance> Series(double size) =>
            Draw.Normals(125).Select(returns => new Performance(size * returns, 1));
        var trial =
            from a in Series(0.02)
            from b in Series(0.01)
            from interval in a.DifferenceFrom(b, series => series.AnnualVolatility)
            select interval;
        Assert.InRange(
            trial.Repeat(200).Run(Expect.Seed).Count(interval => interval.Lower > 0.01 || interval.Upper < 0.01),
            1,
            27
        );
    }

    private static IEnumerable<double[]> Quiet(int days) =>
        Enumerable
            .Range(0, days)
            .Select(day => new[] { 0.01 * Math.Sin(day * day + 1), 0.02 * Math.Cos(3.0 * day * day) });
}
