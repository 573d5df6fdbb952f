using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>A portfolio, with what is needed to judge it. Returns and objectives are per period.</summary>
public sealed record PortfolioResult
{
    internal PortfolioResult(Market market, PortfolioSettings settings, PortfolioFit fit)
    {
        var equal = Allocation.Equal(market.Assets.Count);
        Assets = market.Assets;
        Fit = fit;
        Factors = fit.Chains[0].State.FactorCount;
        Objective = fit.Moments.Objective(fit.Weights, settings.RiskAversion);
        EqualWeightObjective = fit.Moments.Objective(equal, settings.RiskAversion);
        AnnualVolatility = Math.Sqrt(market.PeriodsPerYear * fit.Moments.Variance(fit.Weights));
        EqualWeightAnnualVolatility = Math.Sqrt(market.PeriodsPerYear * fit.Moments.Variance(equal));
        OptimalityGap = settings.Allocation.Gap(fit.Moments, fit.Weights);
        Warnings = [.. market.Notes, .. Concerns(market, settings)];
    }

    /// <summary>The assets' names.</summary>
    public IReadOnlyList<string> Assets { get; }

    /// <summary>A weight for each asset. They are not negative, and sum to 1.</summary>
    public IReadOnlyList<double> Weights => Fit.Weights;

    /// <summary>ωᵀm − (ζ/2) ωᵀCω.</summary>
    public double Objective { get; }

    /// <summary>The objective of equal weights, on the same draws.</summary>
    public double EqualWeightObjective { get; }

    /// <summary>The predicted volatility.</summary>
    public double AnnualVolatility { get; }

    /// <summary>The predicted volatility of equal weights.</summary>
    public double EqualWeightAnnualVolatility { get; }

    /// <summary>The most that any weights could add to the objective, on the same draws.</summary>
    public double OptimalityGap { get; }

    /// <summary>The number of factors used.</summary>
    public int Factors { get; }

    /// <summary>The predicted moments, the chains, their traces and their diagnostics.</summary>
    public PortfolioFit Fit { get; }

    /// <summary>Reasons to doubt the result.</summary>
    public IReadOnlyList<string> Warnings { get; }

    private IEnumerable<string> Concerns(Market market, PortfolioSettings settings)
    {
        var agreement = Fit.Agreement;
        var panel = market.Panel;
        if (agreement.Disagree)
            yield return Invariant($"The chains disagree: R-hat is {agreement.Convergence.RHat:0.000}, above 1.05. ")
                + "Run more warm-up and iterations, or use fewer factors.";
        if (agreement.DependsOnSeed)
            yield return Invariant($"The chains' own weights differ by {agreement.WeightDistance:0.000}, ")
                + Invariant($"so another seed may move {100 * agreement.SeedDistance:0}% of the portfolio. ")
                + "Run more iterations.";
        if (Fit.Stopped == StopReason.BudgetSpent)
            yield return Invariant($"The budget of {settings.Budget} sweeps a chain was spent before R-hat ≤ 1.01, ")
                + "400 effective draws and a seed distance ≤ 0.02 all held.";
        if (Fit.CappedDraws > 0)
            yield return Invariant(
                $"In {Fit.CappedDraws} draws an asset's predicted log-return variance was capped at 1 a period."
            );
        if (OptimalityGap > 0.01 * Math.Abs(Objective - EqualWeightObjective) + 1e-15)
            yield return Invariant(
                $"The weights have not settled: up to {OptimalityGap:G2} of the objective is left to gain."
            );
        foreach (var (asset, name) in Assets.Index())
        {
            if (Enumerable.Range(panel.Days - 5, 5).All(day => double.IsNaN(panel[day, asset])))
                yield return Invariant($"Asset '{name}' has no return in the last 5 rows, ")
                    + Invariant($"and has weight {Weights[asset]:0.000}. Leave it out if it no longer trades.");
        }
    }
}

/// <summary>
/// Long-only portfolios under factor stochastic volatility. Log returns have mean zero in this model, so it lowers
/// variance and picks no winners.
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
        settings = settings ?? new();
        run = run ?? new();
        if (market.Calendar.Mismatch is { } mismatch && market.Panel.Scales().IsFail)
            throw new InvalidInputException(mismatch);
        return new(
            market,
            settings,
            PortfolioOptimiser.Fit(market.Panel, settings, run.Jobs, run.Observer).Run(run.Rng).OrThrow()
        );
    }
}
