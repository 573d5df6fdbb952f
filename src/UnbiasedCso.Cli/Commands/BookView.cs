using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

/// <summary>The output that the portfolio, backtest and risk commands share.</summary>
internal static class BookView
{
    private const int RowsShown = 20;

    public static Fields? ByAsset(IReadOnlyList<string> assets, IReadOnlyList<double>? values) =>
        values is { Count: > 0 } ? [.. assets.Zip(values, (asset, value) => (asset, (object?)value))] : null;

    public static string Name(PortfolioMethod method) =>
        method switch
        {
            PortfolioMethod.QuadraticProgramme => "quadratic-programme",
            PortfolioMethod.StochasticApproximation => "stochastic-approximation",
            _ => "paper-loop",
        };

    public static Fields Json(IReadOnlyList<string> assets, RiskFigures figures) =>
        [
            ("weights", ByAsset(assets, figures.Weights)),
            ("expected_return", figures.ExpectedReturn),
            ("annual_volatility", figures.AnnualVolatility),
            ("tracking_error", figures.Benchmark?.TrackingError),
            ("beta", figures.Benchmark?.Beta),
            ("active_weights", ByAsset(assets, figures.Benchmark?.ActiveWeights)),
            ("risk_contributions", ByAsset(assets, figures.Contributions)),
            ("value_at_risk", figures.Tail.ValueAtRisk),
            ("expected_shortfall", figures.Tail.ExpectedShortfall),
        ];

    public static Fields Json(RiskReport risk, PortfolioFit fit, PortfolioSettings settings) =>
        [
            ("value_at_risk_level", settings.Level),
            (
                "groups",
                risk.Groups.Select(group =>
                    (group.Group, (object?)JsonValues.Object(("weight", group.Weight), ("risk_share", group.RiskShare)))
                )
            ),
            ("factor_share", risk.FactorShare),
            (
                "diagnostics",
                JsonValues.Object(
                    ("ess", fit.Agreement.Convergence.EffectiveSampleSize),
                    ("rhat", fit.Agreement.Convergence.RHat),
                    ("chain_weight_distance", settings.Chains > 1 ? fit.Agreement.WeightDistance : null),
                    ("capped_draws", fit.CappedDraws),
                    ("stopped", PortfolioReport.Stopped(fit.Stopped))
                )
            ),
        ];

    /// <summary>Prints an empty line and the first rows of a table. A table without rows is not printed.</summary>
    public static void Show(Terminal terminal, TextTable table)
    {
        if (table.Rows.Count == 0)
            return;
        terminal.Line();
        terminal.Table(table.Header, table.Rows.Take(RowsShown));
        if (table.Rows.Count > RowsShown)
            terminal.Line(Invariant($"There are {table.Rows.Count - RowsShown} more. --json or --out gives them all."));
    }

    public static void ShowChains(Terminal terminal, PortfolioFit fit, PortfolioSettings settings)
    {
        var convergence = fit.Agreement.Convergence;
        terminal.Line(
            $"{settings.ModelInUse} model, {ModelFlags.Factors(fit.Chains[0].State.FactorCount)}"
                + (settings.Factors is null ? " (chosen from the data), " : ", ")
                + Invariant($"framework {settings.Framework.Number()}")
        );
        terminal.Line(
            Invariant($"{settings.Chains} chains of {settings.Warmup} + {fit.Traces[0].Count} sweeps ")
                + Invariant($"({PortfolioReport.Stopped(fit.Stopped)}); R-hat {convergence.RHat:0.000}, ")
                + Invariant($"{convergence.EffectiveSampleSize:0} effective draws")
        );
    }
}
