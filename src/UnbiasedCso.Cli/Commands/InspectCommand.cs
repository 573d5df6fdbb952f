using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Cli;

internal sealed class InspectCommand : ToolCommand
{
    private readonly InputFlags input = new();
    private readonly SideFileFlags sideFiles = new(Enum.GetValues<SideFileKind>());

    protected override string Name => "inspect";

    protected override string Description =>
        "Show how price files, and side files such as holdings and limits, are read.";

    protected override IEnumerable<Symbol> Symbols => [input.Files, .. sideFiles.Symbols, .. input.ForPrices];

    protected override bool Computes => false;

    protected override bool Execute(Invocation call)
    {
        var (table, paths) = ReadPrices(call);
        var market = table?.ToMarket();
        call.Warn(market?.Notes ?? []);
        var read = SideFileFlags.Warned(call, SideFiles.Read(paths, market, input.Options(call)));

        // Share counts cannot be valued without prices, so the counts themselves are validated.
        var isUnvalued = read.Book is { Value: double.NaN };
        MandateRules.Check(isUnvalued ? read.Mandate with { Holdings = read.Book!.Shares } : read.Mandate).OrThrow();
        var (fields, show) = table is null ? ([], () => { }) : Describe(call.Terminal, table, market!);
        call.Print(
            () => [.. fields, .. paths.Count > 0 ? MandateView.Json(read) : []],
            () =>
            {
                show();
                if (table is not null && paths.Count > 0)
                    call.Terminal.Line();
                MandateView.Show(call.Terminal, read);
            }
        );
        return true;
    }

    /// <summary>
    /// Reads the price files, if any are named. If that fails, any of them whose headings are those of a side file is
    /// read as a side file instead.
    /// </summary>
    private (PriceTable? Table, Dictionary<SideFileKind, string> SideFiles) ReadPrices(Invocation call)
    {
        var (files, paths) = (call.Get(input.Files) ?? [], sideFiles.Paths(call));
        PriceTable? Read(string[] prices) =>
            prices.Length == 0 && paths.Count > 0 ? null : input.ReadPrices(call, prices);
        try
        {
            return (Read(files), paths);
        }
        catch (InputFileException)
        {
            var kinds = files.ToLookup(file => File.Exists(file) ? SideFiles.KindOf(file, input.Options(call)) : null);
            if (kinds[null].Count() == files.Length)
                throw;
            foreach (var kind in kinds.Where(kind => kind.Key is not null))
            foreach (var file in kind)
                Refusals.Require(
                    paths.TryAdd(kind.Key!.Value, file),
                    $"{paths[kind.Key.Value]} and {file} seem to be side files of one kind. Name each with its flag."
                );
            return (Read([.. kinds[null]]), paths);
        }
    }

    private static (Fields Fields, Action Show) Describe(Terminal terminal, PriceTable table, Market market)
    {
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

        return (
            [
                ("assets", table.Assets),
                ("dates", dates),
                ("values", table.Rows),
                ("observations", counts),
                ("periods_per_year", market.PeriodsPerYear),
                (
                    "files",
                    table.Sources.Select(source =>
                        JsonValues.Object(
                            ("layout", source.Layout),
                            ("column", source.Column),
                            ("unused", source.Unused)
                        )
                    )
                ),
            ],
            () =>
            {
                terminal.Table(
                    ["File", "Layout", "Column read", "Not used"],
                    table.Sources.Select(source =>
                        new[] { source.File, source.Layout, source.Column ?? "all", string.Join(", ", source.Unused) }
                    ),
                    leftAligned: 4
                );
                terminal.Line();
                terminal.Line(
                    Invariant($"{table.Assets.Count} assets on {dates.Length} dates from {dates[0]} to ")
                        + Invariant($"{dates[^1]}, {market.PeriodsPerYear:0.#} a year")
                );
                terminal.Line();
                terminal.Table(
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
    }
}
