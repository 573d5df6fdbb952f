using UnbiasedCso.Core;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>Writes a portfolio's weights.csv, trades.csv, moments.csv, trace.csv and report.html.</summary>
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
        var convergence = result.Fit.Agreement.Convergence;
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

        WriteTrades(folder, result, settings.Mandate.Wealth);
        var p = result.Assets.Count;
        folder.WriteCsv(
            "moments.csv",
            ["asset", "mean", .. result.Assets],
            result.Assets.Select(
                (asset, i) =>
                    (object[])
                        [
                            asset,
                            fit.Moments.Mean[i],
                            .. fit.Moments.Covariance.Span.Slice(i * p, p).ToArray().Cast<object>(),
                        ]
            )
        );

        var page = new Page("Portfolio", provenance.Data)
            .Cards(
                ("predicted annual volatility", Invariant($"{result.AnnualVolatility:0.0%}")),
                ("with equal weights", Invariant($"{result.EqualWeightAnnualVolatility:0.0%}")),
                (
                    "assets above 0.1%",
                    Invariant($"{result.Weights.Count(weight => weight > 0.001)} of {result.Assets.Count}")
                ),
                (
                    Invariant($"R-hat, {convergence.EffectiveSampleSize:0} effective draws"),
                    Invariant($"{convergence.RHat:0.000}")
                )
            )
            .Warnings(result.Warnings, provenance.Warnings)
            .Lines(provenance.SideFiles.Select(file => file.Description))
            .Section(
                "Weights",
                settings.Mandate.ExpectedReturns is null
                    ? "Long-only weights under factor stochastic volatility: a low-variance "
                        + "portfolio, and not a forecast of winners."
                    : "Long-only weights under factor stochastic volatility, for the expected returns given."
            )
            .Bars("Asset", "Weight", result.Assets.Zip(result.Weights))
            .Trades(result, settings)
            .Risk(result, settings)
            .Section(
                "Objective",
                "Mean less risk, in basis points a period, on the draws so far and before costs and limits. "
                    + Invariant($"The final weights reach {1e4 * result.Objective:0.000}, ")
                    + Invariant($"and no weights could add more than {1e4 * result.OptimalityGap:G2}.")
            )
            .Chart(
                new(
                    "iteration",
                    "objective (basis points)",
                    [
                        Line.Indexed("portfolio", fit.Objectives.Select(x => 1e4 * x)),
                        Line.Indexed(
                            "equal weights",
                            fit.Objectives.Select(_ =>
                                1e4 * fit.Moments.Objective(Vec.Tabulate(p, _ => 1.0 / p), settings.RiskAversion)
                            )
                        ) with
                        {
                            Dashed = true,
                        },
                    ]
                )
            )
            .Section(
                "Chains",
                "The model's volatility of the equal-weight portfolio on the last day. "
                    + "The chains start far apart and should overlap. "
                    + Invariant($"Their own best weights differ by {fit.Agreement.WeightDistance:0.000}, ")
                    + "as half the L1 distance."
            )
            .Chart(
                new(
                    "sweep after warm-up",
                    "volatility a period",
                    [
                        .. fit.Traces.Select(
                            (trace, chain) =>
                                Line.Indexed(
                                    chain < 8 ? Invariant($"chain {chain + 1}") : null,
                                    trace.Select(Math.Sqrt)
                                )
                        ),
                    ]
                )
                {
                    Y = Scale.Percent,
                }
            );
        provenance.Publish(
            folder,
            page,
            [
                ("Factors", result.Factors),
                ("Horizon", settings.Horizon),
                .. Describe(settings),
                ("Sweeps kept per chain", $"{fit.Traces[0].Count} ({Stopped(fit.Stopped)})"),
            ]
        );
    }

    /// <summary>Why the chains stopped, in words.</summary>
    public static string Stopped(StopReason reason) =>
        reason switch
        {
            StopReason.DiagnosticsMet => "diagnostics met",
            StopReason.BudgetSpent => "budget spent",
            StopReason.TimeLimit => "time limit reached",
            _ => "iterations done",
        };

    internal static (string Name, object? Value)[] Describe(PortfolioSettings settings) =>
        [
            ("Model", settings.ModelInUse),
            ("Window", (object?)settings.Window ?? "all"),
            ("Least weight", settings.Mandate.MinWeight),
            ("Other limits", settings.Mandate.Limits.Count),
            ("Most turnover", (object?)settings.Mandate.MaxTurnover ?? "none"),
            ("Risk aversion", settings.RiskAversion),
            ("Weight cap", settings.MaxWeight),
            ("Framework", settings.Framework.Number()),
            ("Step", settings.Step),
            ("Priors", settings.Priors is null ? "default" : "given"),
            ("Chains", settings.Chains),
            ("Warm-up sweeps per chain", settings.Warmup),
        ];

    /// <summary>
    /// A trade is a share of wealth, positive for a purchase. Its amount is in the holdings' own unit.
    /// </summary>
    private static void WriteTrades(OutputFolder folder, PortfolioResult result, double wealth) =>
        folder.WriteCsv(
            "trades.csv",
            ["asset", "held", "weight", "trade", "amount"],
            from asset in result.Assets.Index()
            let trade = result.Weights[asset.Index] - result.Holdings[asset.Index]
            select new object[]
            {
                asset.Item,
                result.Holdings[asset.Index],
                result.Weights[asset.Index],
                trade,
                trade * wealth,
            }
        );
}
