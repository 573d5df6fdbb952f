using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

internal sealed class PortfolioCommand : ToolCommand
{
    private const int WeightsShown = 20;

    private readonly InputFlags input = new();
    private readonly PortfolioFlags model = new("until the diagnostics are met, at most 4000");
    private readonly SideFileFlags sideFiles = new(Enum.GetValues<SideFileKind>());

    protected override string Name => "portfolio";

    protected override string Description =>
        "Long-only weights under factor stochastic volatility: a low-variance portfolio, not a forecast of winners.";

    protected override IEnumerable<Symbol> Symbols =>
        [input.Files, input.Sample, .. sideFiles.Symbols, .. model.Symbols, .. input.ForPrices];

    protected override bool Execute(Invocation call)
    {
        var (market, data) = input.ReadMarket(call);
        var read = sideFiles.Read(call, market, input.Options(call));
        var settings = model.Settings(call, read.Mandate with { CostBps = model.CostBps(call) });
        var folder = OpenOutput(call);
        var provenance = new Provenance(data, call.Seed, [.. call.Warnings]) { SideFiles = read.Files };
        var result = call.Compute(run => Portfolio.Optimise(market, settings, run));
        call.Warn(result.Warnings);

        // Printing comes first, so that a full disk does not cost the result.
        call.Print(
            () =>
                [
                    .. Json(result, settings, data, call.Get(input.Sample), market.PeriodsPerYear),
                    SideFileFlags.Json(read),
                ],
            () => Show(call.Terminal, result, settings, data, read)
        );
        call.Save(folder, files => PortfolioReport.Write(files, result, settings, provenance));
        return true;
    }

    private static double[] Steps(PortfolioFit fit) =>
        [fit.Chains.Average(chain => chain.Steps.Skip(1).Average()), fit.Chains.Average(chain => chain.Steps[0])];

    private static Fields Json(
        PortfolioResult result,
        PortfolioSettings settings,
        string data,
        bool simulated,
        double periodsPerYear
    ) =>
        [
            ("weights", result.Assets.Zip(result.Weights, (asset, weight) => (asset, (object?)weight))),
            ("objective", result.Objective),
            ("equal_weight_objective", result.EqualWeightObjective),
            ("annual_volatility", result.AnnualVolatility),
            ("equal_weight_annual_volatility", result.EqualWeightAnnualVolatility),
            ("optimality_gap", result.OptimalityGap),
            ("turnover", result.Turnover),
            (
                "risk_contributions",
                result.Assets.Zip(result.Risk.Contributions, (asset, share) => (asset, (object?)share))
            ),
            (
                "groups",
                result.Risk.Groups.Select(group =>
                    (group.Group, (object?)JsonValues.Object(("weight", group.Weight), ("risk_share", group.RiskShare)))
                )
            ),
            ("factor_share", result.Risk.FactorShare),
            ("value_at_risk", result.Risk.Tail.ValueAtRisk),
            ("expected_shortfall", result.Risk.Tail.ExpectedShortfall),
            ("value_at_risk_level", TailRisk.Level),
            (
                "diagnostics",
                JsonValues.Object(
                    ("ess", result.Fit.Agreement.Convergence.EffectiveSampleSize),
                    ("rhat", result.Fit.Agreement.Convergence.RHat),
                    ("chain_weight_distance", settings.Chains > 1 ? result.Fit.Agreement.WeightDistance : null),
                    ("capped_draws", result.Fit.CappedDraws),
                    ("stopped", PortfolioReport.Stopped(result.Fit.Stopped))
                )
            ),
            (
                "settings",
                JsonValues.Object(
                    ("model", settings.ModelInUse.ToString().ToLowerInvariant()),
                    ("window", settings.Window),
                    ("factors", result.Factors),
                    ("horizon", settings.Horizon),
                    ("risk_aversion", settings.RiskAversion),
                    ("max_weight", settings.MaxWeight),
                    ("framework", settings.Framework.Number()),
                    ("chains", settings.Chains),
                    ("warmup", settings.Warmup),
                    ("iterations", result.Fit.Traces[0].Count),
                    ("volatility_step", Steps(result.Fit)[0]),
                    ("angle_step", Steps(result.Fit)[1]),
                    ("periods_per_year", periodsPerYear)
                )
            ),
            ("data", data),
            ("simulated", simulated),
        ];

    private static void Show(
        Terminal terminal,
        PortfolioResult result,
        PortfolioSettings settings,
        string data,
        MandateTable read
    )
    {
        var fit = result.Fit;
        var convergence = result.Fit.Agreement.Convergence;
        var ranked = result
            .Assets.Zip(result.Weights, (asset, weight) => (Asset: asset, Weight: weight))
            .OrderByDescending(holding => holding.Weight)
            .ToArray();
        terminal.Line(data);
        SideFileFlags.Show(terminal, read);
        terminal.Line(
            Invariant($"{settings.ModelInUse} model, {PortfolioFlags.Factors(result.Factors)}")
                + (settings.Factors is null ? " (chosen from the data), " : ", ")
                + Invariant($"horizon {settings.Horizon}, risk aversion {settings.RiskAversion}, ")
                + Invariant($"framework {settings.Framework.Number()}")
        );
        terminal.Line(
            Invariant($"{settings.Chains} chains of {settings.Warmup} + {fit.Traces[0].Count} sweeps ")
                + Invariant($"({PortfolioReport.Stopped(fit.Stopped)}); tuned steps {Steps(fit)[0]:0.00} for ")
                + (
                    settings.ModelInUse == RiskModel.Paper
                        ? Invariant($"volatilities, {Steps(fit)[1]:0.00} for angles")
                        : "volatilities"
                )
        );
        terminal.Line();
        terminal.Table(
            ["Asset", "Weight"],
            ranked.Take(WeightsShown).Select(holding => new[] { holding.Asset, Invariant($"{holding.Weight:0.00%}") })
        );
        if (ranked.Length > WeightsShown)
            terminal.Line(
                Invariant($"{ranked.Length - WeightsShown} more hold ")
                    + Invariant($"{ranked.Skip(WeightsShown).Sum(holding => holding.Weight):0.00%}. ")
                    + "--json or --out gives them all."
            );
        terminal.Line();
        terminal.Table(
            ["", "Portfolio", "Equal weights"],
            [
                [
                    "Annual volatility",
                    Invariant($"{result.AnnualVolatility:0.00%}"),
                    Invariant($"{result.EqualWeightAnnualVolatility:0.00%}"),
                ],
                [
                    "Objective (basis points)",
                    Invariant($"{1e4 * result.Objective:0.000}"),
                    Invariant($"{1e4 * result.EqualWeightObjective:0.000}"),
                ],
            ]
        );
        terminal.Line();
        if (settings.Mandate.Holdings is not null)
            terminal.Line(Invariant($"Turnover {result.Turnover:0.00%}. --out writes the trades."));
        terminal.Line(
            Invariant($"Over {settings.Horizon} periods: 95% value at risk {result.Risk.Tail.ValueAtRisk:0.00%}, ")
                + Invariant($"expected shortfall {result.Risk.Tail.ExpectedShortfall:0.00%}")
        );
        terminal.Line(
            Invariant($"R-hat {convergence.RHat:0.000}, {convergence.EffectiveSampleSize:0} effective draws, ")
                + Invariant($"chains' weights {fit.Agreement.WeightDistance:0.000} apart, ")
                + Invariant($"optimality gap {result.OptimalityGap:G2}")
        );
    }
}
