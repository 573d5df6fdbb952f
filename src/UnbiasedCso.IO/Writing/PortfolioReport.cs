using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>
/// Writes a portfolio's weights.csv, trades.csv, moments.csv, covariance.csv, trace.csv and report.html, and its
/// scenarios.csv if it has any. Measured holdings get a report.html and a covariance.csv.
/// </summary>
public static class PortfolioReport
{
    /// <summary>Writes the files.</summary>
    public static void Write(
        OutputFolder folder,
        PortfolioResult result,
        PortfolioSettings settings,
        Provenance provenance
    )
    {
        var fit = result.Fit;
        folder.WriteCsv(
            "weights.csv",
            ["asset", "weight"],
            result.Assets.Zip(result.Weights, (asset, weight) => new object[] { asset, weight })
        );
        folder.WriteCsv(
            "trace.csv",
            ["chain", "iteration", "equal_weight_variance"],
            fit.Traces.SelectMany(
                (trace, chain) => trace.Select((variance, i) => new object[] { chain + 1, i + 1, variance })
            )
        );

        WriteTrades(folder, result);
        folder.WriteCsv(
            "moments.csv",
            ["asset", "mean", .. result.Assets],
            result.Assets.Select((asset, i) => (object[])[asset, fit.Moments.Mean[i], .. Row(fit.Moments, i)])
        );
        WriteCovariance(folder, result.Assets, result.MeasuredMoments);
        if (settings.Scenarios > 0)
            folder.WriteCsv("scenarios.csv", result.Assets, result.Scenarios.Select(row => row.Cast<object>()));
        provenance.Publish(
            folder,
            Compose(result, settings, provenance),
            [.. Describe(settings), .. Describe(fit, settings, result.PeriodsPerYear)]
        );
    }

    /// <summary>Writes the files of measured holdings.</summary>
    public static void Write(OutputFolder folder, RiskResult result, PortfolioSettings settings, Provenance provenance)
    {
        WriteCovariance(folder, result.Assets, result.MeasuredMoments);
        var page = new Page("Risk of the holdings", provenance.Data)
            .Section("Summary", $"The holdings as they stand. Nothing was optimised. {Losses(settings)}")
            .Table(BookTables.Summary(result, settings))
            .Warnings(result.Warnings, provenance.Warnings)
            .Section("Positions", "Shares of wealth. A short position, or borrowing, is negative.")
            .Table(BookTables.Weights(result, settings))
            .Lines(provenance.SideFiles.Select(file => file.Description))
            .Risk(result.Assets, result.Figures, result.Risk, result.MeasuredMoments, result.PeriodsPerYear)
            .Chains(result.Fit, result.PeriodsPerYear);
        provenance.Publish(
            folder,
            page,
            [.. DescribeModel(settings), .. Describe(result.Fit, settings, result.PeriodsPerYear)]
        );
    }

    /// <summary>The objective and how it was solved, in a sentence or two.</summary>
    public static string Explain(PortfolioResult result, PortfolioSettings settings) =>
        (
            settings.Objective switch
            {
                PortfolioObjective.Shortfall => Invariant(
                    $"The weights minimise the {settings.Level:0.#%} expected shortfall"
                ),
                PortfolioObjective.Ambiguity => Invariant(
                    $"The weights trade mean against variance at an ambiguity aversion of {settings.AmbiguityAversion}"
                ),
                _ => "The weights trade mean against variance",
            }
        )
        + result.Method switch
        {
            PortfolioMethod.QuadraticProgramme => ": a quadratic programme on the posterior moments.",
            PortfolioMethod.PaperLoop => ", by the paper's loop.",
            _ => $". The solver {(result.Converged ? "converged" : "did not converge")} over the posterior states.",
        };

    /// <summary>Why the chains stopped, in words.</summary>
    public static string Stopped(StopReason reason) =>
        reason switch
        {
            StopReason.DiagnosticsMet => "diagnostics met",
            StopReason.BudgetSpent => "budget spent",
            StopReason.TimeLimit => "time limit reached",
            _ => "iterations done",
        };

    /// <summary>The settings that portfolios and backtests share. Those that are not in use are left out.</summary>
    internal static (string Name, object? Value)[] Describe(PortfolioSettings settings)
    {
        var mandate = settings.Mandate;
        (string Name, object? Value)[] all =
        [
            (
                "Objective",
                settings.Objective == PortfolioObjective.MeanVariance ? "Mean and variance" : settings.Objective
            ),
            ("Risk aversion", settings.Objective == PortfolioObjective.Shortfall ? null : settings.RiskAversion),
            (
                "Ambiguity aversion",
                settings.Objective == PortfolioObjective.Ambiguity ? settings.AmbiguityAversion : null
            ),
            ("Least weight", mandate.MinWeight > 0 ? mandate.MinWeight : null),
            ("Weight cap", settings.MaxWeight < 1 ? settings.MaxWeight : null),
            ("Other limits", mandate.Limits.Count > 0 ? mandate.Limits.Count : null),
            ("Most turnover", mandate.MaxTurnover),
            ("Most tracking error", mandate.MaxTrackingError),
            ("Cash rate", mandate.CashRate),
            ("Cost (basis points)", mandate.CostBps > 0 ? mandate.CostBps : null),
            ("Smallest trade", mandate.MinTrade > 0 ? mandate.MinTrade : null),
            ("Step", settings.Step == WeightStep.Mirror ? null : settings.Step),
        ];
        return [.. all.Where(setting => setting.Value is not null), .. DescribeModel(settings)];
    }

    private static (string Name, object? Value)[] DescribeModel(PortfolioSettings settings) =>
        [
            ("Model", settings.ModelInUse),
            ("Window", (object?)settings.Window ?? "all"),
            ("Framework", settings.Framework.Number()),
            ("Priors", settings.Priors is null ? "default" : "given"),
            ("Chains", settings.Chains),
            ("Warm-up sweeps per chain", settings.Warmup),
        ];

    private static (string Name, object? Value)[] Describe(
        PortfolioFit fit,
        PortfolioSettings settings,
        double periodsPerYear
    ) =>
        [
            ("Sweeps kept per chain", Invariant($"{fit.Traces[0].Count} ({Stopped(fit.Stopped)})")),
            ("Factors", fit.Chains[0].State.FactorCount),
            ("Horizon", Frequency.Describe(settings.Horizon, periodsPerYear)),
        ];

    private static string Losses(PortfolioSettings settings) =>
        Invariant($"The value at risk is a loss that is exceeded {1 - settings.Level:0.#%} of the time, ")
        + "and the expected shortfall is the mean loss then.";

    private static Page Compose(PortfolioResult result, PortfolioSettings settings, Provenance provenance)
    {
        var mandate = settings.Mandate;
        var page = new Page("Portfolio", provenance.Data)
            .Section(
                result.Current is null ? "Equal weights against proposed" : "Current against proposed",
                (
                    mandate.ExpectedReturns is null
                        ? "No expected returns were given, so the proposal lowers risk and picks no winners. "
                        : ""
                ) + Losses(settings)
            )
            .Table(BookTables.Summary(result, settings))
            .Warnings(result.Warnings, provenance.Warnings)
            .Section("Weights", $"{Explain(result, settings)} Errors are the Monte Carlo standard errors.")
            .Table(BookTables.Weights(result));
        if (BookTables.Limits(result) is { Rows.Count: > 0 } limits)
            page.Section("Other limits", "A limit that binds has changed the weights.").Table(limits);
        if (result.Current is not null && BookTables.Trades(result, mandate) is var trades)
            page.Section(
                    "Trades",
                    trades.Rows.Count == 0
                        ? "Nothing is to be traded."
                        : "Sales and cash pay for the purchases and for the cost. trades.csv has every trade."
                )
                .Table(trades);
        page.Risk(result.Assets, result.Proposed, result.Risk, result.MeasuredMoments, result.PeriodsPerYear);
        if (provenance.SideFiles.Count > 0)
            page.Section("Files read", "How each file was understood.")
                .Lines(provenance.SideFiles.Select(file => file.Description));
        page.Chains(result.Fit, result.PeriodsPerYear);

        // Only weights that were found step by step have a path to show.
        var objectives = result.Fit.Objectives;
        return objectives.Count > 1
            ? page.Section(
                    "Objective",
                    $"Mean less risk, in basis points a {Frequency.Period(result.PeriodsPerYear)}, "
                        + "after each step of the weights and on the draws until then."
                )
                .Chart(new("step", "objective (basis points)", [Line.Indexed(null, objectives.Select(x => 1e4 * x))]))
            : page;
    }

    private static IEnumerable<object> Row(ReturnMoments moments, int asset) =>
        moments.Covariance.Span.Slice(asset * moments.Mean.Count, moments.Mean.Count).ToArray().Cast<object>();

    private static void WriteCovariance(OutputFolder folder, IReadOnlyList<string> assets, ReturnMoments measured) =>
        folder.WriteCsv(
            "covariance.csv",
            ["asset", .. assets],
            assets.Select((asset, i) => Row(measured, i).Prepend(asset))
        );

    /// <summary>
    /// The trade is the weight less the holding. The amount and the shares are the order that comes of it.
    /// </summary>
    private static void WriteTrades(OutputFolder folder, PortfolioResult result) =>
        folder.WriteCsv(
            "trades.csv",
            ["asset", "held", "weight", "trade", "amount", "shares"],
            result.Assets.Select(
                (asset, i) =>
                    new object[]
                    {
                        asset,
                        result.Holdings[i],
                        result.Weights[i],
                        result.Weights[i] - result.Holdings[i],
                        result.Orders.Amounts[i],
                        result.Orders.Shares[i],
                    }
            )
        );
}
