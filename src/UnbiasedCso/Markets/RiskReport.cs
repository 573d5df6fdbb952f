using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>A group's weight, and its share of the portfolio's variance.</summary>
public sealed record GroupRisk(string Group, double Weight, double RiskShare);

/// <summary>The breakdown of a portfolio's risk, with its tail risk and the history of its volatility.</summary>
/// <param name="Contributions">Each asset's share of the variance, ω_i (Cω)_i / ωᵀCω. They sum to 1.</param>
/// <param name="Groups">The weight and the share of the variance of each group in the mandate.</param>
/// <param name="FactorShare">
/// The share of the variance that comes from the common factors. The rest is idiosyncratic.
/// </param>
/// <param name="Tail">The value at risk and the expected shortfall over the horizon.</param>
/// <param name="Dates">The periods fitted: ISO dates, or row numbers.</param>
/// <param name="History">
/// The annualised volatility that these weights had in each of those periods, according to the model.
/// </param>
public sealed record RiskReport(
    IReadOnlyList<double> Contributions,
    IReadOnlyList<GroupRisk> Groups,
    double FactorShare,
    TailRisk Tail,
    IReadOnlyList<string> Dates,
    VolatilityHistory History
)
{
    internal static RiskReport Of(Market market, ChainRunner runner, PortfolioFit fit, RiskFigures figures, Rng rng)
    {
        var risk = new PortfolioRisk(runner, fit);
        Vec shares = [.. figures.Contributions];
        var history = risk.History().Run(rng);
        var annual = Math.Sqrt(market.PeriodsPerYear);
        return new(
            shares,
            [
                .. runner.Terms.Groups.Select(group => new GroupRisk(
                    group.Name,
                    group.Members.Dot(fit.Weights),
                    group.Members.Dot(shares)
                )),
            ],
            1 - risk.OwnShare(),
            figures.Tail,
            [
                .. Enumerable
                    .Range(market.Panel.Days - history.Median.Count + 1, history.Median.Count)
                    .Select(market.LabelAfter),
            ],
            new(annual * history.Lower, annual * history.Median, annual * history.Upper)
        );
    }
}
