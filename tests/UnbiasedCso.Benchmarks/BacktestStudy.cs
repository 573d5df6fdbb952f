using UnbiasedCso.IO;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Benchmarks;

/// <summary>
/// A default daily backtest beside default cold fits: its time, and its weights on five evenly spaced dates.
/// </summary>
internal static class BacktestStudy
{
    private const int Dates = 5,
        ColdFits = 3;

    public static void Run(string file, int factors)
    {
        var market = PriceFiles.Read([file]).ToMarket();
        var options = new BacktestOptions
        {
            Portfolio = new() { Factors = factors, Horizon = 1 },
        };
        var (result, seconds) = Timed(() => Backtest.Run(market, options));
        Console.WriteLine(
            $"Backtest: {seconds:0} s, with a peak of {Process.GetCurrentProcess().PeakWorkingSet64 / 1e6:0} MB"
        );

        foreach (var decision in Enumerable.Range(1, Dates).Select(i => i * (options.Days - 1) / Dates))
        {
            var window = market.Panel.Window(
                market.Panel.Days - options.Days + decision,
                [.. Enumerable.Range(0, market.Assets.Count)]
            );
            var fit = PortfolioOptimiser.Fit(window, options.Portfolio, new ThreadExecutor(Environment.ProcessorCount));
            var (cold, coldSeconds) = Timed(() =>
                fit.Select(one => ((PortfolioFit)one).Weights).Repeat(ColdFits).Run(Rng.FromSeed(2))
            );

            Vec carried = [.. result.Strategies[0].Weights[decision]];
            var toCold = cold.Average(weights => Allocation.Distance(carried, weights));
            var between = cold.SelectMany(
                    (first, i) => cold.Take(i).Select(second => Allocation.Distance(first, second))
                )
                .Average();
            Console.WriteLine(
                $"{result.DecisionDates[decision]}: {toCold:0.0000} from a cold fit, "
                    + $"{between:0.0000} between cold fits; "
                    + $"a cold fit takes {coldSeconds / ColdFits:0.0} s, and the backtest "
                    + $"{seconds * ColdFits / coldSeconds:0.0} times that"
            );
        }
    }

    private static (T Result, double Seconds) Timed<T>(Func<T> work)
    {
        var watch = Stopwatch.StartNew();
        return (work(), watch.Elapsed.TotalSeconds);
    }
}
