using UnbiasedCso.Core.Randomness;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

/// <summary>The experiments of the paper's §3.2.</summary>
internal static class PortfolioExperiments
{
    private static readonly Framework[] Frameworks = [Framework.WholeState, Framework.Parameters];
    private static readonly string[] Steps = ["mirror", "softmax", "paper"];

    /// <summary>
    /// The objective against the iteration, from equal weights, on the first 20 assets and 494 returns.
    /// </summary>
    public static Outcome Objective(Market market, string data, bool quick, RunOptions run)
    {
        var days = Math.Min(494, market.Panel.Days);
        var complete = Enumerable
            .Range(0, market.Assets.Count)
            .Where(asset => Enumerable.Range(0, days).Count(day => double.IsNaN(market.Panel[day, asset])) <= days / 2);
        var panel = market.Panel.Window(days, [.. complete.Take(20)]);
        var curves = (
            from framework in Frameworks
            from step in Steps
            let settings = new PortfolioSettings
            {
                Model = RiskModel.Paper,
                Loop = step == "paper" ? WeightLoop.Paper : WeightLoop.RunningMeans,
                Factors = Math.Min(5, panel.Assets.Length),
                Framework = framework,
                Step = step == "mirror" ? WeightStep.Mirror : WeightStep.Softmax,
                Warmup = quick ? 100 : 500,
                Iterations = quick ? 400 : 2000,
            }
            let fit = PortfolioOptimiser
                .Fit(panel, settings, run.Jobs, (phase, done, total) => run.Progress?.Report(new(phase, done, total)))
                .Run(run.Rng)
                .OrThrow()
            select (Framework: framework.Number(), Step: step, fit.Objectives)
        ).ToArray();

        Line[] lines =
        [
            .. curves.Select(c =>
                Line.Indexed(Invariant($"framework {c.Framework}, {c.Step}"), c.Objectives.Select(x => 1e4 * x)) with
                {
                    Colour = Array.IndexOf(Steps, c.Step),
                    Dashed = c.Framework == 2,
                }
            ),
        ];
        return new(
            Invariant($"{data}. The first {panel.Assets.Length} assets and {panel.Days} returns; paper is ")
                + "its loop as written, and the others use running means.",
            [
                ["Run", "Last objective (basis points)"],
                .. lines.Select(line => new[] { line.Name ?? "", Invariant($"{line.Points.Last().Y:0.000}") }),
            ],
            ["framework", "step", "iteration", "objective"],
            [
                .. curves.SelectMany(c =>
                    c.Objectives.Select((objective, n) => new object[] { c.Framework, c.Step, n + 1, objective })
                ),
            ],
            [("curves", new("iteration", "objective (basis points)", lines) { Title = "The portfolio's objective" })]
        );
    }

    /// <summary>
    /// Table 1 rebalances daily under Framework 1, and Table 2 every five days under Framework 2. Both hold a constant
    /// mix.
    /// </summary>
    public static Outcome Tables(Market market, string data, bool quick, RunOptions run)
    {
        // The paper's 30 factors go with its hundreds of assets.
        var fit = quick
            ? new PortfolioSettings
            {
                Warmup = 100,
                Iterations = 50,
                Chains = 2,
            }
            : new() { Factors = market.Assets.Count >= 200 ? 30 : null };
        var tables = Frameworks
            .Select(framework =>
                (
                    Number: framework.Number(),
                    Result: Backtest.Run(
                        market,
                        new()
                        {
                            Days = quick ? 20 : 252,
                            Rebalance = framework == Framework.WholeState ? 1 : 5,
                            Hold = Holding.Fixed,
                            Portfolio = fit with { Framework = framework, Model = RiskModel.Paper },
                        },
                        run
                    )
                )
            )
            .ToArray();

        var columns = (
            from table in tables
            from s in table.Result.Strategies
            select (table.Number, Name: BacktestReport.Name(s.Strategy), Result: s)
        ).ToArray();
        return new(
            Invariant($"{data}. The last {tables[0].Result.Dates.Count - 1} periods; table 1 is Framework 1, ")
                + "daily, and table 2 is Framework 2, every 5.",
            [
                ["", .. columns.Select(c => Invariant($"{c.Number}: {c.Name}"))],
                .. Metric.All.Select(metric => (string[])[metric.Label, .. columns.Select(c => metric.Show(c.Result))]),
            ],
            ["table", "strategy", .. Metric.All.Select(metric => metric.Key)],
            [
                .. columns.Select(c =>
                    (object[])[c.Number, c.Name, .. Metric.All.Select(metric => (object)metric.Of(c.Result))]
                ),
            ],
            [.. tables.Select(table => (Invariant($"wealth-{table.Number}"), Wealth(table.Number, table.Result)))]
        );
    }

    private static Chart Wealth(int framework, BacktestResult result) =>
        new(
            "period",
            "wealth",
            [.. result.Strategies.Select(s => Line.Indexed(BacktestReport.Name(s.Strategy), s.Wealth, first: 0))]
        )
        {
            Title = Invariant($"Framework {framework}"),
        };
}
