using UnbiasedCso.Models.Backtests;

namespace UnbiasedCso.IO;

/// <summary>Writes a backtest's wealth.csv, weights.csv, diagnostics.csv and report.html.</summary>
public static class BacktestReport
{
    // The palette's blue, orange, pink, grey and green, which thin lines still keep apart.
    private static readonly int[] Colours = [0, 1, 3, 8, 2];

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
            Compose(result, options, provenance),
            [
                ("Evaluated over", Frequency.Describe(options.Days, result.PeriodsPerYear)),
                ("Rebalance every", Frequency.Describe(options.Rebalance, result.PeriodsPerYear)),
                ("Horizon", Frequency.Describe(options.Horizon ?? options.Rebalance, result.PeriodsPerYear)),
                ("Holdings", options.Hold),
                ("Cost (basis points)", options.CostBps),
                ("Factors", (object?)result.Factors ?? "none"),
                .. PortfolioReport.Describe(options.Portfolio),
                ("Sweeps kept per chain and date", (object?)options.Portfolio.Iterations ?? "default"),
            ]
        );
    }

    /// <summary>A strategy's name in files and flags.</summary>
    public static string Name(Strategy strategy) => strategy.ToString().ToLowerInvariant();

    /// <summary>A strategy's name for a reader.</summary>
    public static string Title(Strategy strategy) =>
        strategy switch
        {
            Strategy.Msv => "Volatility model",
            Strategy.Equal => "Equal weights",
            Strategy.Shrinkage => "Ledoit-Wolf",
            _ => "Benchmark",
        };

    /// <summary>The performance table: a label, and then a cell for each strategy.</summary>
    public static IEnumerable<string[]> MetricRows(BacktestResult result) =>
        Metric
            .For(result)
            .Select(metric =>
                (string[])
                    [
                        metric.Label.Replace(
                            "period",
                            Frequency.Period(result.PeriodsPerYear),
                            StringComparison.Ordinal
                        ),
                        .. result.Strategies.Select(metric.Show),
                    ]
            );

    /// <summary>The model less each baseline: a label, the volatility and the Sharpe ratio.</summary>
    public static IEnumerable<string[]> ComparisonRows(BacktestResult result) =>
        result.Comparisons.Select(c =>
            new[]
            {
                $"Model less {Title(c.Baseline)}",
                Invariant($"{c.AnnualVolatility.Estimate:+0.00%;-0.00%} ")
                    + Invariant($"({c.AnnualVolatility.Lower:+0.00%;-0.00%} to ")
                    + Invariant($"{c.AnnualVolatility.Upper:+0.00%;-0.00%})"),
                Invariant(
                    $"{c.Sharpe.Estimate:+0.00;-0.00} ({c.Sharpe.Lower:+0.00;-0.00} to {c.Sharpe.Upper:+0.00;-0.00})"
                ),
            }
        );

    private static Page Compose(BacktestResult result, BacktestOptions options, Provenance provenance)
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

        // A strategy has one colour in every chart and every report.
        IEnumerable<Line> Each(Func<StrategyResult, IEnumerable<double>> values) =>
            strategies.Select(s =>
                Over(Title(s.Strategy), result.Dates, values(s)) with
                {
                    Colour = Colours[(int)s.Strategy],
                }
            );
        string[] header = ["", .. strategies.Select(s => Title(s.Strategy))];
        var page = new Page("Backtest", $"{provenance.Data}. Evaluated from {result.Dates[0]} to {result.Dates[^1]}.")
            .Cards([
                .. strategies.Select(s =>
                    ($"{Title(s.Strategy)}: annual volatility", Invariant($"{s.AnnualVolatility:0.0%}"))
                ),
            ])
            .Warnings(result.Warnings, provenance.Warnings)
            .Lines(provenance.SideFiles.Select(file => file.Description))
            .Section(
                "Performance",
                "The volatility model has factors with stochastic volatility, and Ledoit-Wolf is the same "
                    + "objective on a shrunk sample covariance. Figures are after costs. "
                    + "Total costs are a share of the starting wealth. "
                    + Invariant(
                        $"Sharpe ratios take cash to earn {options.Portfolio.Mandate.CashRate ?? 0:0.##%} a year."
                    )
            )
            .Table(header, MetricRows(result));
        if (strategies[0].YearlyReturns.Count > 0)
            page.Section("Yearly returns", "After costs, over the part of each year that was evaluated.")
                .Table(
                    header,
                    strategies[0]
                        .YearlyReturns.Select(
                            (year, at) =>
                                strategies
                                    .Select(s => Digits.Percent(s.YearlyReturns[at].Return, double.NaN))
                                    .Prepend(
                                        Invariant(
                                            $"{year.Year} ({Frequency.Describe(year.Periods, result.PeriodsPerYear)})"
                                        )
                                    )
                        )
                );
        if (result.Comparisons.Count > 0)
        {
            page.Section(
                    "Differences",
                    "With 95% block-bootstrap intervals. An interval that holds zero is no evidence of a difference."
                )
                .Table(["", "Annual volatility", "Sharpe ratio"], ComparisonRows(result));
        }

        var shown = strategies.MinBy(s =>
            s.Strategy is Strategy.Equal or Strategy.Benchmark ? int.MaxValue : (int)s.Strategy
        )!;
        var largest = result
            .Assets.Index()
            .Where(asset => shown.Weights.Any(weights => !Digits.IsZero(weights[asset.Index])))
            .OrderByDescending(asset => shown.Weights.Sum(weights => weights[asset.Index]))
            .Take(Colours.Length)
            .ToArray();
        page.Section("Wealth", "The growth of 1.")
            .Chart(Plot("wealth", Scale.Linear, Each(s => s.Wealth)))
            .Section("Drawdown", "How far wealth is below its highest level so far.")
            .Chart(Plot("drawdown", Scale.Percent, Each(s => s.Drawdown.Select(x => -x))) with { Height = 240 })
            .Section(
                "Weights over time",
                Invariant($"{Title(shown.Strategy)}: the {largest.Length} holdings that are largest on average. ")
                    + "Each date's weights use prices up to its close."
            )
            .Chart(
                Plot(
                    "weight",
                    Scale.Percent,
                    largest.Select(
                        (asset, rank) =>
                            Over(
                                asset.Item,
                                result.DecisionDates,
                                shown.Weights.Select(weights => weights[asset.Index])
                            ) with
                            {
                                Colour = Colours[rank],
                            }
                    )
                )
            );
        page.Risk(result, options.Portfolio.Level);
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
