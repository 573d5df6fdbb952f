using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>
/// Long-only portfolios under factor stochastic volatility. Unless expected returns are given, it lowers variance and
/// picks no winners.
/// </summary>
public static class Portfolio
{
    /// <summary>
    /// The portfolio for daily prices: a row for each day, oldest first, with NaN where a price is missing.
    /// </summary>
    public static PortfolioResult FromPrices(
        double[][] prices,
        PortfolioSettings? settings = null,
        RunOptions? run = null
    ) => Optimise(new Market(prices), settings, run);

    /// <summary>The portfolio for the periods after a market's last row.</summary>
    public static PortfolioResult Optimise(Market market, PortfolioSettings? settings = null, RunOptions? run = null)
    {
        run = run ?? new();
        var stop = new RunStop(run);
        var runner = Prepare(market, settings ?? new(), stop);
        var fit = PortfolioOptimiser.Fit(runner, run.Observer).Run(run.Rng).OrThrow();
        return new(market, runner, fit, run.Rng.Split(-1), stop.Reasons);
    }

    /// <summary>
    /// The risk of the mandate's holdings as they stand, with their cash, short positions and leverage. Nothing is
    /// optimised, so the objective, the costs and the limits are not used.
    /// </summary>
    /// <remarks>
    /// Holdings are shares of wealth, and what they lack of 1 is cash, which may be negative. If they are marked as
    /// money, or their sizes add up to more than 10, they are amounts, and wealth is their sum.
    /// </remarks>
    public static RiskResult Measure(Market market, PortfolioSettings settings, RunOptions? run = null)
    {
        run = run ?? new();
        var stop = new RunStop(run);
        var book = HeldBook.Of(market.Panel.Assets, settings.Mandate).OrThrow();
        var free = Prepare(market, book.Unlimited(settings), stop);
        var runner = free with { Terms = book.Pin(free.Terms) };
        var fit = PortfolioOptimiser.Fit(runner, run.Observer).Run(run.Rng).OrThrow();
        return new(market, runner, fit, book, run.Rng.Split(-1), stop.Reasons);
    }

    private static ChainRunner Prepare(Market market, PortfolioSettings settings, RunStop stop) =>
        market.Calendar.Mismatch is { } mismatch && market.Panel.Scales().IsFail
            ? throw new InvalidInputException(mismatch)
            : PortfolioOptimiser
                .Prepare(market.Panel, settings, stop, market.PeriodsPerYear, market.Untradable(), stop)
                .OrThrow();
}
