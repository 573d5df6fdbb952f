using UnbiasedCso.Models.Backtests;

namespace UnbiasedCso.IO;

/// <summary>Writes a backtest's wealth.csv, weights.csv, diagnostics.csv and report.html.</summary>
public static class BacktestReport
{
    /// <summary>Writes the four files.</summary>
    public static void Write(OutputFolder folder, BacktestResult result, BacktestOptions options, Provenance provenance)
    {
        var strategies = result.Strategies;
        folder.WriteCsv(
            "wealth.csv",
            ["date", .. strategies.Select(s => Name(s.Strategy))],
            result.Dates.Select((date, i) => strategies.Select(s => (object)s.Wealth[i]).Prepend(date))
        );
        folder.WriteCsv(
            "weights.csv",
            ["strategy", "date", .. result.Assets],
            strategies.SelectMany(s =>
                s.Weights.Zip(result.DecisionDates, (weights, date) =>
                    new object[] { Name(s.Strategy), date }.Concat(weights.Cast<object>())
                )
            )
        );
        folder.WriteCsv(
            "diagnostics.csv",
            [
                "date",
                "assets",
                "rhat",
                "ess",
                "chain_weight_distance",
                "optimality_gap",
                "capped_draws",
                "predicted_volatility",
                "realised_volatility",
                "value_at_risk",
                "loss",
            ],
            result.Diagnostics.Select(d =>
                new object?[]
                {
                    d.Date,
                    d.Assets,
                    d.RHat,
                    d.EffectiveSampleSize,
                    d.ChainWeightDistance,
                    d.OptimalityGap,
                    d.CappedDraws,
                    d.Risk?.PredictedVolatility,
                    d.Risk?.RealisedVolatility,
                    d.Risk?.ValueAtRisk,
                    d.Risk?.Loss,
                }
            )
        );

        provenance.Publish(
            folder,
            Compose(result, provenance),
            [
                ("Periods evaluated", options.Days),
                ("Rebalance every", options.Rebalance),
                ("Horizon", options.Horizon ?? options.Rebalance),
                ("Holdings", options.Hold),
                ("Cost (basis points)", options.CostBps),
                ("Factors", (object?)result.Factors ?? "none"),
                .. PortfolioReport.Describe(options.Portfolio),
                ("Sweeps kept per chain and date", (object?)options.Portfolio.Iterations ?? "default"),
            ]
        );
    }

    /// <summary>A strategy's name in files and tables.</summary>
    public static string Name(Strategy strategy) => strategy.ToString().ToLowerInvariant();

    /// <summary>The performance table: a label, and then a cell for each strategy.</summary>
    public static IEnumerable<string[]> MetricRows(BacktestResult result) =>
        Metric.All.Select(metric => (string[])[metric.Label, .. result.Strategies.Select(metric.Show)]);

    /// <summary>The model less each baseline: a label, the volatility and the Sharpe ratio.</summary>
    public static IEnumerable<string[]> ComparisonRows(BacktestResult result) =>
        result.Comparisons.Select(c =>
            new[]
            {
                $"msv less {Name(c.Baseline)}",
                Invariant($"{c.AnnualVolatility.Estimate:+0.00%;-0.00%} ")
                    + Invariant($"({c.AnnualVolatility.Lower:+0.00%;-0.00%} to ")
                    + Invariant($"{c.AnnualVolatility.Upper:+0.00%;-0.00%})"),
                Invariant(
                    $"{c.Sharpe.Estimate:+0.00;-0.00} ({c.Sharpe.Lower:+0.00;-0.00} to {c.Sharpe.Upper:+0.00;-0.00})"
                ),
            }
        );

    private static Page Compose(BacktestResult result, Provenance provenance)
    {
        var strategies = result.Strategies;
        var dated = char.IsAsciiDigit(result.Dates[0][0]);
        var position = result
            .Dates.Index()
            .ToDictionary(date => date.Item, date => dated ? Chart.Day(date.Item) : date.Index);
        Line Over(string name, IEnumerable<string> dates, IEnumerable<double> values) =>
            new(name, dates.Select(date => position[date]).Zip(values));
        Chart Plot(string quantity, Scale scale, IEnumerable<Line> lines) =>
            new(dated ? "" : "period", quantity, [.. lines]) { X = dated ? Scale.Dates : Scale.Linear, Y = scale };

        var page = new Page("Backtest", $"{provenance.Data}. Evaluated from {result.Dates[0]} to {result.Dates[^1]}.")
            .Cards([
                .. strategies.Select(s =>
                    ($"annual volatility, {Name(s.Strategy)}", Invariant($"{s.AnnualVolatility:0.0%}"))
                ),
            ])
            .Warnings(result.Warnings, provenance.Warnings)
            .Lines(provenance.SideFiles.Select(file => file.Description))
            .Section(
                "Performance",
                "msv is the factor stochastic volatility model, and shrinkage the same objective on a "
                    + "Ledoit-Wolf covariance. Figures are after costs, with a risk-free rate of zero."
            )
            .Table(["", .. strategies.Select(s => Name(s.Strategy))], MetricRows(result));
        if (result.Comparisons.Count > 0)
        {
            page.Section(
                    "Differences",
                    "With 95% block-bootstrap intervals. An interval that holds zero is no evidence of a difference."
                )
                .Table(["", "Annual volatility", "Sharpe ratio"], ComparisonRows(result));
        }

        var shown = strategies.MinBy(s => s.Strategy == Strategy.Equal ? int.MaxValue : (int)s.Strategy)!;
        var largest = result
            .Assets.Index()
            .OrderByDescending(asset => shown.Weights.Sum(weights => weights[asset.Index]))
            .Take(8)
            .ToArray();
        page.Section("Wealth", "The growth of 1.")
            .Chart(Plot("wealth", Scale.Linear, strategies.Select(s => Over(Name(s.Strategy), result.Dates, s.Wealth))))
            .Section("Drawdown", "The loss from the highest wealth so far.")
            .Chart(
                Plot(
                    "drawdown",
                    Scale.Percent,
                    strategies.Select(s => Over(Name(s.Strategy), result.Dates, s.Drawdown.Select(x => -x)))
                ) with
                {
                    Height = 240,
                }
            )
            .Section(
                "Weights over time",
                Invariant($"The {largest.Length} largest holdings of {Name(shown.Strategy)}, on average. ")
                    + "Each date's weights use prices up to its close."
            )
            .Chart(
                Plot(
                    "weight",
                    Scale.Percent,
                    largest.Select(asset =>
                        Over(asset.Item, result.DecisionDates, shown.Weights.Select(weights => weights[asset.Index]))
                    )
                )
            );
        page.Risk(result);
        if (result.Diagnostics.Count == 0)
            return page;

        Line ByDate(string name, Func<DateDiagnostics, double> value) =>
            Over(name, result.DecisionDates, result.Diagnostics.Select(value));
        var rhat = Plot(
            "R-hat",
            Scale.Linear,
            [ByDate("R-hat", date => date.RHat), ByDate("1.05", _ => 1.05) with { Dashed = true }]
        );
        var distance = Plot(
            "placed differently",
            Scale.Percent,
            [ByDate("two chains", date => date.ChainWeightDistance)]
        );
        return page.Section("Chains by date", "R-hat of the equal-weight variance. Below 1.05 the chains agree.")
            .Chart(rhat with { Height = 240 })
            .Section(
                "Monte Carlo error by date",
                "The share of the money that two chains, each on its own, would place differently."
            )
            .Chart(distance with { Height = 240 });
    }
}
