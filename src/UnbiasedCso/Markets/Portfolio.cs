using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>
/// Optimises long-only portfolios, and measures the risk of holdings, under a factor stochastic volatility model.
/// Unless you give expected returns, the optimiser lowers risk and does not try to pick assets that will rise.
/// </summary>
public static class Portfolio
{
    /// <summary>
    /// Optimises a portfolio from daily prices. Give a row for each day, oldest first, with NaN where a price is
    /// missing.
    /// </summary>
    public static PortfolioResult FromPrices(
        double[][] prices,
        PortfolioSettings? settings = null,
        RunOptions? run = null
    ) => Optimise(new Market(prices), settings, run);

    /// <summary>Optimises a portfolio for the periods that follow the market's last row.</summary>
    public static PortfolioResult Optimise(Market market, PortfolioSettings? settings = null, RunOptions? run = null)
    {
        run = run ?? new();
        var stop = new RunStop(run);
        var runner = Prepare(market, settings ?? new(), stop);
        var fit = PortfolioOptimiser.Fit(runner, run.Observer).Run(run.Rng).OrThrow();
        return new(market, runner, fit, run.Rng.Split(-1), stop.Reasons);
    }

    /// <summary>
    /// Measures the risk of the mandate's current holdings, including cash, short positions and leverage. Nothing is
    /// optimised, so the objective, the costs and the limits are not used.
    /// </summary>
    /// <remarks>
    /// Holdings are read as shares of wealth, and cash is 1 minus their sum, which may be negative. If they are marked
    /// as money, or their absolute values add up to more than 10, they are read as amounts, and wealth is their sum.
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
