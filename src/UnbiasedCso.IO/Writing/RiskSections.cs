using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>The parts of the reports that say what to trade, and where the risk lies.</summary>
internal static class RiskSections
{
    private const int MostTrades = 20,
        MostCorrelated = 10;

    public static Page Trades(this Page page, PortfolioResult result, PortfolioSettings settings)
    {
        if (settings.Mandate.Holdings is null)
            return page;
        double Trade(int asset) => result.Weights[asset] - result.Holdings[asset];
        var traded = Enumerable
            .Range(0, result.Assets.Count)
            .Where(asset => Math.Abs(Trade(asset)) >= 5e-5)
            .OrderByDescending(asset => Math.Abs(Trade(asset)))
            .ToArray();
        return page.Section(
                "Trades",
                Invariant($"{traded.Length} trades turn over {result.Turnover:0.0%} of the wealth, at ")
                    + Invariant($"{settings.Mandate.CostBps} basis points. ")
                    + "The largest are shown, and trades.csv has them all."
            )
            .Table(
                ["Asset", "Held", "Weight", "Trade"],
                traded
                    .Take(MostTrades)
                    .Select(asset =>
                        new[]
                        {
                            result.Assets[asset],
                            Percent(result.Holdings[asset]),
                            Percent(result.Weights[asset]),
                            Invariant($"{Trade(asset):+0.00%;-0.00%}"),
                        }
                    )
            );
    }

    public static Page Risk(this Page page, PortfolioResult result, PortfolioSettings settings)
    {
        var risk = result.Risk;
        page.Section(
                "Risk",
                Invariant(
                    $"Losses are over {settings.Horizon} periods. The value at risk is exceeded one time in twenty, "
                ) + "and the expected shortfall is the mean loss then."
            )
            .Cards(
                ("value at risk, 95%", Percent(risk.Tail.ValueAtRisk)),
                ("expected shortfall", Percent(risk.Tail.ExpectedShortfall)),
                ("of the variance from factors", Invariant($"{risk.FactorShare:0%}")),
                ("from the assets' own", Invariant($"{1 - risk.FactorShare:0%}"))
            )
            .Bars("Asset", "Share of the risk", result.Assets.Zip(risk.Contributions));
        if (risk.Groups.Count > 0)
            page.Section("Groups", "An asset may be in several groups, or in none.")
                .Table(
                    ["Group", "Weight", "Share of the risk"],
                    risk.Groups.Select(group => new[] { group.Group, Percent(group.Weight), Percent(group.RiskShare) })
                );

        var largest = Enumerable
            .Range(0, result.Assets.Count)
            .OrderByDescending(asset => result.Weights[asset])
            .Take(MostCorrelated)
            .ToArray();
        var history = risk.History;
        return page.Section(
                "Correlations",
                Invariant($"Among the {largest.Length} largest holdings, numbered as in the first column. ")
                    + "moments.csv has every covariance."
            )
            .Table(
                ["Asset", .. largest.Select((_, rank) => Invariant($"{rank + 1}"))],
                largest.Select(
                    (asset, rank) =>
                        largest
                            .Select(other => Invariant($"{result.Fit.Moments.Correlation(asset, other):0.00}"))
                            .Prepend(Invariant($"{rank + 1}. {result.Assets[asset]}"))
                )
            )
            .Section(
                "Volatility through time",
                "What these weights would have had in each period, with the posterior's 90% band."
            )
            .Chart(
                ThroughTime(
                    risk.Dates,
                    ("90% band", history.Lower, 4),
                    (null, history.Upper, 4),
                    ("median", history.Median, 0)
                )
            );
    }

    public static Page Risk(this Page page, BacktestResult result)
    {
        var dates = result.Diagnostics.Where(date => date.Risk is not null).ToArray();
        if (dates.Length == 0)
            return page;
        var judged = dates.Count(date => date.Risk?.Loss is not null);
        return page.Section(
                "Predicted and realised risk",
                "For the weights of msv, over the horizon after each date. A few periods give "
                    + "a very rough realised volatility. "
                    + Invariant($"The value at risk should be breached on about 5% of the {judged} dates.")
            )
            .Cards(
                ("predicted volatility", Percent(result.PredictedVolatility)),
                ("realised volatility", Percent(result.RealisedVolatility)),
                ("value at risk breached", judged > 0 ? Invariant($"{result.BreachRate:0.0%}") : "not known")
            )
            .Chart(
                ThroughTime(
                    [.. dates.Select(date => date.Date)],
                    ("realised", dates.Select(date => date.Risk!.RealisedVolatility), 1),
                    ("predicted", dates.Select(date => date.Risk!.PredictedVolatility), 0)
                )
            );
    }

    private static Chart ThroughTime(
        IReadOnlyList<string> dates,
        params (string? Name, IEnumerable<double> Values, int Colour)[] series
    )
    {
        var dated = char.IsAsciiDigit(dates[0][0]);
        var positions = dates.Select((date, index) => dated ? Chart.Day(date) : index);
        return new(
            dated ? "" : "period",
            "annual volatility",
            [.. series.Select(line => new Line(line.Name, positions.Zip(line.Values)) { Colour = line.Colour })]
        )
        {
            X = dated ? Scale.Dates : Scale.Linear,
            Y = Scale.Percent,
        };
    }

    private static string Percent(double share) => Invariant($"{share:0.00%}");
}
