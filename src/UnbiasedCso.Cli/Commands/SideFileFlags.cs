namespace UnbiasedCso.Cli;

/// <summary>The flags that name side files, and how a command says what it read in them.</summary>
internal sealed class SideFileFlags(params SideFileKind[] kinds)
{
    private static readonly Dictionary<SideFileKind, (string Name, string Description)> All = new()
    {
        [SideFileKind.Holdings] = ("holdings", "Rows of asset and weight, value or shares, as the heading says."),
        [SideFileKind.ExpectedReturns] = (
            "expected-returns",
            "Rows of asset,return by the year. An asset without one keeps the model's."
        ),
        [SideFileKind.Groups] = ("groups", "Rows of asset,group, with any further columns of groups."),
        [SideFileKind.Limits] = ("limits", "Rows of name,min,max for assets and groups. An empty cell is no limit."),
        [SideFileKind.Benchmark] = (
            "benchmark",
            "Rows of asset,weight, for tracking errors, betas and active weights."
        ),
    };

    private readonly Dictionary<SideFileKind, Option<string>> flags = kinds.ToDictionary(
        kind => kind,
        kind => Flag.File($"--{All[kind].Name}", All[kind].Description)
    );

    public IEnumerable<Symbol> Symbols => flags.Values;

    /// <summary>Passes on the warnings about some files that were read.</summary>
    public static MandateTable Warned(Invocation call, MandateTable table)
    {
        call.Warn(table.Files.SelectMany(file => file.Warnings));
        return table;
    }

    public static (string, object?) Json(MandateTable table) =>
        (
            "side_files",
            table.Files.Select(file =>
                JsonValues.Object(
                    ("kind", All[file.Kind].Name),
                    ("file", Path.GetFileName(file.File)),
                    ("description", file.Description)
                )
            )
        );

    public static void Show(Terminal terminal, MandateTable table)
    {
        foreach (var file in table.Files)
            terminal.Line(file.Description);
    }

    public Dictionary<SideFileKind, string> Paths(Invocation call) =>
        flags
            .Where(flag => call.Get(flag.Value) is not null)
            .ToDictionary(flag => flag.Key, flag => call.Get(flag.Value)!);

    public MandateTable Read(Invocation call, Market market, ReadOptions options) =>
        Warned(call, SideFiles.Read(Paths(call), market, options));
}
