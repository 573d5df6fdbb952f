using UnbiasedCso;
using UnbiasedCso.IO;
using UnbiasedCso.Models.Portfolios;

namespace Manual;

public class Portfolios
{
    [Fact]
    public void A_portfolio_and_a_backtest_run()
    {
        // For your own prices: new Market(rows, names), with a row of prices for each day.
        var market = Market.Simulated(assets: 8, returns: 300);
        var settings = new PortfolioSettings { MaxWeight = 0.3 };
        var portfolio = Portfolio.Optimise(market, settings);
        Console.WriteLine(
            $"{portfolio.Weights}: {portfolio.AnnualVolatility:P1} against {portfolio.EqualWeightAnnualVolatility:P1}"
        );

        var backtest = Backtest.Run(
            market,
            new BacktestOptions
            {
                Days = 60,
                Rebalance = 20,
                CostBps = 10,
                Portfolio = settings,
            }
        );
        foreach (var result in backtest.Strategies)
            Console.WriteLine($"{result.Strategy}: {result.FinalWealth:F3}");

        Assert.InRange(portfolio.AnnualVolatility, 0, portfolio.EqualWeightAnnualVolatility);
        Assert.Equal(3, backtest.DecisionDates.Count);
    }

    [Fact]
    public void A_file_is_read()
    {
        var path = Path.GetTempFileName();
        File.WriteAllText(path, "Date;A;B\n01/02/2024;1,5;2\n02/02/2024;1,6;2,1\n");

        var table = PriceFiles.Read([path], new ReadOptions { DateOrder = DateOrder.Dmy });
        foreach (var warning in table.Warnings)
            Console.WriteLine(warning);
        Market market = table.ToMarket();

        File.Delete(path);
        Assert.Equal(new DateOnly(2024, 2, 1), market.Dates[0]);
    }

    [Fact]
    public void A_book_is_measured()
    {
        var book = new Mandate
        {
            Holdings = new Dictionary<string, double> { ["SIM01"] = 1.2, ["SIM02"] = -0.4 },
            Benchmark = new Dictionary<string, double> { ["SIM01"] = 0.5, ["SIM03"] = 0.5 },
        };
        var risk = Portfolio.Measure(Market.Simulated(assets: 8, returns: 300), new() { Mandate = book, Level = 0.99 });
        Console.WriteLine($"Cash {risk.Cash:P0}, tracking error {risk.Figures.Benchmark!.TrackingError:P1}");

        Assert.Equal(0.2, risk.Cash, 1e-12);
        Assert.True(risk.Converged);
    }

    [Fact]
    public void A_nested_objective_is_solved()
    {
        var settings = new PortfolioSettings { Objective = PortfolioObjective.Ambiguity, AmbiguityAversion = 5000 };
        var careful = Portfolio.Optimise(Market.Simulated(assets: 8, returns: 300), settings);
        Console.WriteLine($"{careful.Weights} ± {careful.WeightErrors}, converged: {careful.Converged}");

        Assert.True(careful.Converged);
        Assert.Equal(
            careful.Fit.Moments.Covariance[1],
            careful.StateMoments.Average(state => state.Covariance[1]),
            1e-15
        );
    }

    [Fact]
    public void A_mandate_is_kept()
    {
        var mandate = new Mandate
        {
            Holdings = new Dictionary<string, double> { ["SIM01"] = 6000, ["SIM02"] = 4000 },
            CostBps = 10,
            MaxTurnover = 0.5,
            Limits = [new("SIM03", Min: 0.05)],
        };
        var plan = Portfolio.Optimise(Market.Simulated(assets: 8, returns: 300), new() { Mandate = mandate });
        Console.WriteLine($"Turnover {plan.Turnover:P0}, value at risk {plan.Risk.Tail.ValueAtRisk:P1}");

        Assert.InRange(plan.Turnover, 0.1, 0.5 + 1e-9);
        Assert.InRange(plan.Weights[2], 0.05, 1);
    }
}
