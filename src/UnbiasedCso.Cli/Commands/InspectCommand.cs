namespace UnbiasedCso.Cli;

internal sealed class InspectCommand : ToolCommand
{
    private readonly InputFlags input = new();

    protected override string Name => "inspect";

    protected override string Description => "Show how price files are understood.";

    protected override IEnumerable<Symbol> Symbols => [input.Files, .. input.ForPrices];

    protected override bool Computes => false;

    protected override bool Execute(Invocation call)
    {
        var table = input.ReadPrices(call, call.Get(input.Files) ?? []);
        var market = table.ToMarket();
        call.Warn(market.Notes);
        string[] dates = [.. table.Dates.Select(date => Invariant($"{date:yyyy-MM-dd}"))];
        var counts = new int[table.Assets.Count];
        var first = new int[table.Assets.Count];
        var last = new int[table.Assets.Count];
        foreach (var (row, values) in table.Rows.Index())
        {
            for (var i = 0; i < values.Length; i++)
                if (!double.IsNaN(values[i]))
                {
                    first[i] = counts[i]++ == 0 ? row : first[i];
                    last[i] = row;
                }
        }

        call.Print(
            () =>
                [
                    ("assets", table.Assets),
                    ("dates", dates),
                    ("values", table.Rows),
                    ("observations", counts),
                    ("periods_per_year", market.PeriodsPerYear),
                    (
                        "files",
                        table.Sources.Select(source =>
                            JsonValues.Object(("layout", source.Layout), ("column", source.Column))
                        )
                    ),
                ],
            () =>
            {
                call.Terminal.Table(
                    ["File", "Layout", "Column read"],
                    table.Sources.Select(source => new[] { source.File, source.Layout, source.Column ?? "all" }),
                    leftAligned: 3
                );
                call.Terminal.Line();
                call.Terminal.Line(
                    Invariant($"{table.Assets.Count} assets on {dates.Length} dates from {dates[0]} to ")
                        + Invariant($"{dates[^1]}, {market.PeriodsPerYear:0.#} a year")
                );
                call.Terminal.Line();
                call.Terminal.Table(
                    ["Asset", "Observations", "From", "To", "First value", "Last value"],
                    table.Assets.Select(
                        (asset, i) =>
                            new[]
                            {
                                asset,
                                Invariant($"{counts[i]}"),
                                dates[first[i]],
                                dates[last[i]],
                                Invariant($"{table.Rows[first[i]][i]}"),
                                Invariant($"{table.Rows[last[i]][i]}"),
                            }
                    )
                );
            }
        );
        return true;
    }
}
