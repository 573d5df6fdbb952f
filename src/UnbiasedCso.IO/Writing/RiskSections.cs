using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>The parts of the reports that say where the risk lies, and how the chains behaved.</summary>
internal static class RiskSections
{
    private const int MostCorrelated = 10;

    public static Page Risk(
        this Page page,
        IReadOnlyList<string> assets,
        RiskFigures figures,
        RiskReport risk,
        ReturnMoments measured,
        double periodsPerYear
    )
    {
        var largest = Enumerable
            .Range(0, assets.Count)
            .Where(asset =>
                !Digits.IsZero(figures.Weights[asset]) && measured.Covariance[asset * (assets.Count + 1)] > 0
            )
            .OrderByDescending(asset => Math.Abs(figures.Weights[asset]))
            .Take(MostCorrelated)
            .ToArray();
        if (largest.Length == 0)
            return page;
        page.Section(
                "Where the risk lies",
                Invariant(
                    $"Each holding's share of the variance. Common factors account for {risk.FactorShare:0%} of it, "
                ) + "and the assets' own moves for the rest."
            )
            .Bars(
                "Asset",
                "Share of the risk",
                assets.Zip(risk.Contributions).Where(asset => Math.Abs(asset.Item2) >= 5e-4),
                double.NaN
            );
        var groups = TextTable.Of(
            ["Group", "Weight", "Share of the risk"],
            from named in risk.Groups
            where !Digits.IsZero(named.Weight, double.NaN) || !Digits.IsZero(named.RiskShare, double.NaN)
            select new[] { named.Group, Percent(named.Weight), Percent(named.RiskShare) }
        );
        if (groups.Rows.Count > 0)
            page.Section("Groups", "An asset may be in several groups, or in none.").Table(groups);
        if (largest.Length > 1)
            page.Section(
                    "Correlations",
                    Invariant($"Among the {largest.Length} largest holdings, numbered as in the first column. ")
                        + "covariance.csv has every covariance."
                )
                .Table(
                    ["Asset", .. largest.Select((_, rank) => Invariant($"{rank + 1}"))],
                    largest.Select(
                        (asset, rank) =>
                            largest
                                .Select(other => Digits.Fixed(measured.Correlation(asset, other), 2))
                                .Prepend(Invariant($"{rank + 1}. {assets[asset]}"))
                    )
                );
        var history = risk.History;
        return page.Section(
                "Volatility through time",
                $"What these weights would have had in each past {Frequency.Period(periodsPerYear)}, "
                    + "with the posterior's 90% band. "
                    + "The forecast above looks ahead, so it need not equal the last point."
                    + (
                        history.Median[^1] > 2 * figures.AnnualVolatility
                            ? " The chart is the factor model's alone, which overstates a close hedge or a bill fund."
                            : ""
                    )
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

    public static Page Chains(this Page page, PortfolioFit fit, double periodsPerYear) =>
        page.Section(
                "Sampler diagnostics",
                $"Each chain's volatility of equal weights on the last {Frequency.Period(periodsPerYear)}, "
                    + "after its warm-up. "
                    + Invariant($"The lines should overlap. R-hat is {fit.Agreement.Convergence.RHat:0.000}, ")
                    + Invariant($"from {fit.Agreement.Convergence.EffectiveSampleSize:0} effective draws.")
            )
            .Chart(
                new(
                    "sweep after warm-up",
                    "annual volatility",
                    [
                        .. fit.Traces.Select(
                            (trace, chain) =>
                                Line.Indexed(
                                    chain < 8 ? Invariant($"chain {chain + 1}") : null,
                                    trace.Select(variance => Math.Sqrt(periodsPerYear * variance))
                                )
                        ),
                    ]
                )
                {
                    Y = Scale.Percent,
                }
            );

    public static Page Risk(this Page page, BacktestResult result, double level)
    {
        var dates = result.Diagnostics.Where(date => date.Risk is not null).ToArray();
        if (dates.Length == 0)
            return page;
        var judged = dates.Count(date => date.Risk?.Loss is not null);
        return page.Section(
                "Predicted and realised risk",
                "For the model's weights, over the horizon after each date. "
                    + $"A few {Frequency.Period(result.PeriodsPerYear)}s give a very rough realised volatility. "
                    + Invariant(
                        $"The value at risk should be breached on about {1 - level:0.#%} of the {judged} dates."
                    )
            )
            .Cards(
                ("predicted volatility", Percent(result.PredictedVolatility)),
                ("realised volatility", Percent(result.RealisedVolatility)),
                ("value at risk breached", judged > 0 ? Percent(result.BreachRate) : "not known")
            )
            .Chart(
                ThroughTime(
                    [.. dates.Select(date => date.Date)],
                    ("realised", dates.Select(date => date.Risk!.RealisedVolatility), 5),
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

    private static string Percent(double share) => Digits.Percent(share, double.NaN);
}
