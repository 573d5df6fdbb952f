using UnbiasedCso.Models.Backtests;

namespace UnbiasedCso.Cli;

internal sealed class BacktestCommand : ToolCommand
{
    private static readonly BacktestOptions Defaults = new();

    private readonly InputFlags input = new();
    private readonly PortfolioFlags model = new(
        new(
            $"{PortfolioFlags.HorizonHelp} [default: --rebalance]",
            "until the diagnostics pass on the first date; on later dates 200 for each new period, at most 800"
        )
    );
    private readonly SideFileFlags sideFiles = new(SideFileKind.Groups, SideFileKind.Limits, SideFileKind.Benchmark);
    private readonly Option<int> days = Flag.Number(
        "--days",
        "The number of periods at the end of the data on which strategies are evaluated. It must be at least 2, and "
            + "leave at least 20 earlier returns.",
        Defaults.Days
    );
    private readonly Option<int> rebalance = Flag.Number(
        "--rebalance",
        "The number of periods between rebalancing decisions, at least 1.",
        Defaults.Rebalance
    );
    private readonly Option<Holding> hold = Flag.Choice(
        "--hold",
        "Between decisions, let the weights drift with prices, or keep them fixed by trading every period. "
            + "[default: drift]",
        ("drift", Holding.Drift),
        ("fixed", Holding.Fixed)
    );

    private readonly Option<bool> resume = new("--resume")
    {
        Description = "Resume from the checkpoint in --out, if there is one.",
    };
    private readonly Option<Strategy[]> strategies = Flag.List(
        "--strategy",
        "The strategies to run. msv is the stochastic volatility model, equal is equal weights, and shrinkage uses a "
            + "Ledoit-Wolf covariance. [default: all]",
        "msv,equal,shrinkage",
        (result, word) =>
            Flag.Match(
                result,
                "--strategy",
                word,
                Enum.GetValues<Strategy>().Select(strategy => (BacktestReport.Name(strategy), strategy))
            )
    );

    protected override string Name => "backtest";

    protected override string Description =>
        "Backtest the portfolio on an expanding or rolling window, against equal weights and a Ledoit-Wolf portfolio.";

    protected override IEnumerable<Symbol> Symbols =>
        [
            input.Files,
            input.Sample,
            days,
            rebalance,
            hold,
            strategies,
            resume,
            .. sideFiles.Symbols,
            .. model.Symbols,
            .. input.ForPrices,
        ];

    private static IEnumerable<(string, object?)> Metrics(BacktestResult result) =>
        result.Strategies.Select(s =>
            (
                BacktestReport.Name(s.Strategy),
                (object?)
                    Metric
                        .For(result)
                        .Select(metric => (metric.Key, (object?)metric.Of(s)))
                        .Append(
                            (
                                "yearly_returns",
                                s.YearlyReturns.Select(year => (Invariant($"{year.Year}"), (object?)year.Return))
                            )
                        )
            )
        );

    protected override bool Execute(Invocation call)
    {
        var (market, data) = input.ReadMarket(call);
        var read = sideFiles.Read(call, market, input.Options(call));
        var folder = OpenOutput(call);
        var provenance = new Provenance(data, call.Seed, [.. call.Warnings]) { SideFiles = read.Files };
        Refusals.Require(
            folder is not null || !call.Get(resume),
            "--resume needs --out, the folder that holds the checkpoint."
        );
        var options = new BacktestOptions
        {
            Days = call.Get(days),
            Rebalance = call.Get(rebalance),
            Horizon = call.Get(model.Horizon),
            Hold = call.Get(hold),
            CostBps = model.CostBps(call),
            Strategies = call.Get(strategies) is { Length: > 0 } chosen ? chosen : Defaults.Strategies,
            Portfolio = model.Settings(call, read.Mandate),
        };

        ICheckpointStore? store = folder is null ? null : new CheckpointFile(folder, call.Get(resume));
        var result = call.Compute(run =>
            Backtest.Run(market, options, run, store is null || call.IsRoot ? store : new ReadOnlyStore(store))
        );
        call.Warn(result.Warnings);
        call.Print(
            () => [.. Json(result, options.Portfolio.Level, data), SideFileFlags.Json(read)],
            () => Show(call.Terminal, result, options.Portfolio.Level, data, read)
        );
        call.Save(folder, files => BacktestReport.Write(files, result, options, provenance));
        return true;
    }

    private static Fields Interval(Difference difference) =>
        [("estimate", difference.Estimate), ("lower", difference.Lower), ("upper", difference.Upper)];

    private static Fields Json(BacktestResult result, double level, string data) =>
        [
            ("strategies", Metrics(result)),
            (
                "differences",
                result.Comparisons.Select(c =>
                    (
                        BacktestReport.Name(c.Baseline),
                        (object?)
                            JsonValues.Object(
                                ("annual_volatility", Interval(c.AnnualVolatility)),
                                ("sharpe", Interval(c.Sharpe))
                            )
                    )
                )
            ),
            (
                "diagnostics",
                result.Diagnostics.Select(d =>
                    JsonValues.Object(
                        ("date", d.Date),
                        ("assets", d.Assets),
                        ("rhat", d.RHat),
                        ("ess", d.EffectiveSampleSize),
                        ("chain_weight_distance", d.ChainWeightDistance),
                        ("optimality_gap", d.OptimalityGap),
                        ("capped_draws", d.CappedDraws)
                    )
                )
            ),
            (
                "risk",
                JsonValues.Object(
                    ("predicted_volatility", result.PredictedVolatility),
                    ("realised_volatility", result.RealisedVolatility),
                    ("value_at_risk_level", level),
                    ("breach_rate", result.BreachRate)
                )
            ),
            (
                "tracking_error",
                (
                    result.Strategies.FirstOrDefault(s => s.Strategy == Strategy.Msv) ?? result.Strategies[0]
                ).TrackingError
            ),
            ("method", BookView.Name(result.Method)),
            ("weight_errors", BookView.ByAsset(result.Assets, result.WeightErrors)),
            ("converged", result.Converged),
            ("factors", result.Factors),
            ("data", data),
        ];

    private static void Show(Terminal terminal, BacktestResult result, double level, string data, MandateTable read)
    {
        terminal.Line(data);
        SideFileFlags.Show(terminal, read);
        terminal.Line(
            Invariant($"{result.DecisionDates.Count} decisions, evaluated from {result.Dates[0]} to ")
                + Invariant($"{result.Dates[^1]}{(result.Factors is { } k ? $", {ModelFlags.Factors(k)}" : "")}")
        );
        terminal.Line();
        terminal.Table(
            ["", .. result.Strategies.Select(s => BacktestReport.Title(s.Strategy))],
            BacktestReport.MetricRows(result)
        );
        if (!double.IsNaN(result.BreachRate))
        {
            terminal.Line();
            terminal.Line(
                Invariant($"The model predicted a volatility of {result.PredictedVolatility:0.0%} and had ")
                    + Invariant($"{result.RealisedVolatility:0.0%}; ")
                    + Invariant($"its {level:0.#%} value at risk was breached on {result.BreachRate:0.0%} of dates")
            );
        }

        if (result.Comparisons.Count == 0)
            return;
        terminal.Line();
        terminal.Table(
            ["With 95% intervals", "Annual volatility", "Sharpe ratio"],
            BacktestReport.ComparisonRows(result)
        );
    }

    /// <summary>Every rank resumes from the checkpoint, but only rank 0 writes it.</summary>
    private sealed class ReadOnlyStore(ICheckpointStore store) : ICheckpointStore
    {
        public Checkpoint? Load() => store.Load();

        public void Save(Checkpoint checkpoint) { }
    }
}
