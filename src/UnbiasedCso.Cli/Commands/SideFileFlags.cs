namespace UnbiasedCso.Cli;

/// <summary>The flags that name side files, and how a command says what it read in them.</summary>
internal sealed class SideFileFlags(params SideFileKind[] kinds)
{
    private static readonly Dictionary<SideFileKind, (string Name, string Description)> All = new()
    {
        [SideFileKind.Holdings] = (
            "holdings",
            "A file of the current holdings. Each row has an asset and its weight, value or number of shares, as the "
                + "heading says."
        ),
        [SideFileKind.ExpectedReturns] = (
            "expected-returns",
            "A file of annual expected returns, with rows of asset,return. An asset that is not listed keeps the "
                + "model's expected return."
        ),
        [SideFileKind.Groups] = (
            "groups",
            "A file of groups such as sectors, with rows of asset,group. Further columns may give more groups."
        ),
        [SideFileKind.Limits] = (
            "limits",
            "A file of weight limits for assets and groups, with rows of name,min,max. An empty cell means no limit."
        ),
        [SideFileKind.Benchmark] = (
            "benchmark",
            "A file of the benchmark's weights, with rows of asset,weight. It is used for tracking errors, betas and "
                + "active weights."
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
