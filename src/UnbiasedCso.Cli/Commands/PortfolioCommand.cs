using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

internal sealed class PortfolioCommand : ToolCommand
{
    private readonly InputFlags input = new();
    private readonly PortfolioFlags model = new(new($"{PortfolioFlags.HorizonHelp} [default: 5]"));
    private readonly SideFileFlags sideFiles = new(Enum.GetValues<SideFileKind>());
    private readonly Option<double> minTrade = Flag.Number(
        "--min-trade",
        "Skip trades smaller than this amount of money. It needs holdings in money or shares.",
        0.0
    );
    private readonly Option<int> scenarios = Flag.Number(
        "--scenarios",
        "Write this many draws of the returns over the horizon to scenarios.csv in --out.",
        0
    );

    protected override string Name => "portfolio";

    protected override string Description =>
        "Optimise long-only weights under a factor stochastic volatility model. It lowers risk, and does not "
        + "forecast which assets will rise.";

    protected override IEnumerable<Symbol> Symbols =>
        [input.Files, input.Sample, .. sideFiles.Symbols, minTrade, scenarios, .. model.Symbols, .. input.ForPrices];

    protected override bool Execute(Invocation call)
    {
        var (market, data) = input.ReadMarket(call);
        var read = sideFiles.Read(call, market, input.Options(call));
        var mandate = read.Mandate with { CostBps = model.CostBps(call), MinTrade = call.Get(minTrade) };
        var settings = model.Settings(call, mandate) with { Scenarios = call.Get(scenarios) };
        var folder = OpenOutput(call);
        Refusals.Require(
            folder is not null || settings.Scenarios <= 0,
            "--scenarios needs --out, the folder for scenarios.csv."
        );
        var provenance = new Provenance(data, call.Seed, [.. call.Warnings]) { SideFiles = read.Files };
        var result = call.Compute(run => Portfolio.Optimise(market, settings, run));
        call.Warn(result.Warnings);

        // Printing comes first, so that a full disk does not cost the result.
        call.Print(
            () => [.. Json(result, settings, data, call.Get(input.Sample)), SideFileFlags.Json(read)],
            () => Show(call.Terminal, result, settings, data, read)
        );
        call.Save(folder, files => PortfolioReport.Write(files, result, settings, provenance));
        return true;
    }

    private static double[] Steps(PortfolioFit fit) =>
        [fit.Chains.Average(chain => chain.Steps.Skip(1).Average()), fit.Chains.Average(chain => chain.Steps[0])];

    private static Fields Json(PortfolioResult result, PortfolioSettings settings, string data, bool simulated) =>
        [
            .. BookView.Json(result.Assets, result.Proposed),
            ("weight_errors", BookView.ByAsset(result.Assets, result.WeightErrors)),
            ("method", BookView.Name(result.Method)),
            ("converged", result.Converged),
            ("objective", result.Objective),
            ("equal_weight_objective", result.EqualWeightObjective),
            ("equal_weight_annual_volatility", result.EqualWeightAnnualVolatility),
            ("optimality_gap", result.OptimalityGap),
            ("turnover", result.Turnover),
            ("cost", result.Orders.Cost / (settings.Mandate.InMoney ? 1 : settings.Mandate.Wealth)),
            ("current", result.Current is { } current ? BookView.Json(result.Assets, current) : null),
            (
                "limits",
                result.Limits.Select(use =>
                    JsonValues.Object(
                        ("name", use.Name),
                        ("value", use.Value),
                        ("min", use.Min),
                        ("max", use.Max),
                        ("binds", use.Binds)
                    )
                )
            ),
            .. BookView.Json(result.Risk, result.Fit, settings),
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
                    ("periods_per_year", result.PeriodsPerYear)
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
        terminal.Line(data);
        SideFileFlags.Show(terminal, read);
        BookView.Show(terminal, BookTables.Summary(result, settings));
        BookView.Show(terminal, BookTables.Weights(result));
        BookView.Show(terminal, BookTables.Limits(result));
        terminal.Line();
        if (result.Current is not null)
            terminal.Line("--out writes the trades.");
        terminal.Line(PortfolioReport.Explain(result, settings));
        BookView.ShowChains(terminal, result.Fit, settings);
    }
}
