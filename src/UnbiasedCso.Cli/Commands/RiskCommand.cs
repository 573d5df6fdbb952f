namespace UnbiasedCso.Cli;

internal sealed class RiskCommand : ToolCommand
{
    private readonly InputFlags input = new();
    private readonly ModelFlags model = new(
        "The number of periods ahead that losses are measured over, from 1 to 10000. [default: 5]"
    );
    private readonly SideFileFlags sideFiles = new(
        SideFileKind.Holdings,
        SideFileKind.Benchmark,
        SideFileKind.Groups,
        SideFileKind.ExpectedReturns
    );

    protected override string Name => "risk";

    protected override string Description =>
        "Measure the risk of the current holdings, including cash, short positions and leverage. Nothing is optimised.";

    protected override IEnumerable<Symbol> Symbols =>
        [input.Files, input.Sample, .. sideFiles.Symbols, .. model.Symbols, .. input.ForPrices];

    protected override bool Execute(Invocation call)
    {
        var (market, data) = input.ReadMarket(call);
        var read = SideFileFlags.Warned(call, SideFiles.ReadAsHeld(sideFiles.Paths(call), market, input.Options(call)));
        Refusals.Require(read.Book is not null, "Name the holdings to measure, with --holdings.");
        var settings = model.Settings(call, read.Mandate);
        var folder = OpenOutput(call);
        var provenance = new Provenance(data, call.Seed, [.. call.Warnings]) { SideFiles = read.Files };
        var result = call.Compute(run => Portfolio.Measure(market, settings, run));
        call.Warn(result.Warnings);
        call.Print(
            () =>
                [
                    .. BookView.Json(result.Assets, result.Figures),
                    ("value", settings.Mandate.InMoney ? result.Wealth : null),
                    ("cash", result.Cash),
                    ("gross_exposure", result.GrossExposure),
                    ("horizon", settings.Horizon),
                    .. BookView.Json(result.Risk, result.Fit, settings),
                    ("converged", result.Converged),
                    ("data", data),
                    SideFileFlags.Json(read),
                ],
            () =>
            {
                call.Terminal.Line(data);
                SideFileFlags.Show(call.Terminal, read);
                BookView.Show(call.Terminal, BookTables.Summary(result, settings));
                BookView.Show(call.Terminal, BookTables.Weights(result, settings));
                call.Terminal.Line();
                BookView.ShowChains(call.Terminal, result.Fit, settings);
            }
        );
        call.Save(folder, files => PortfolioReport.Write(files, result, settings, provenance));
        return true;
    }
}
