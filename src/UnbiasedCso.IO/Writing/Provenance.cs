namespace UnbiasedCso.IO;

/// <summary>What a report says about where its result came from.</summary>
/// <param name="Data">A short description of the data.</param>
/// <param name="Seed">The seed of the run.</param>
/// <param name="Warnings">Warnings about the data, shown beside those of the result.</param>
public sealed record Provenance(string Data, ulong Seed, IReadOnlyList<string> Warnings)
{
    /// <summary>How each side file was read. Reports of portfolios and backtests show it.</summary>
    public IReadOnlyList<SideFileSummary> SideFiles { get; init; } = [];

    internal static string Version => typeof(Provenance).Assembly.GetName().Version!.ToString(3);

    /// <summary>Ends a page with its settings, and writes it as report.html.</summary>
    internal void Publish(OutputFolder folder, Page page, IEnumerable<(string Name, object? Value)> settings) =>
        folder.WriteText(
            "report.html",
            page.Section(
                    "Settings",
                    "The same data, settings, seed and version give the same numbers, on any number of threads."
                )
                .Table(
                    ["Setting", "Value"],
                    [
                        .. settings.Select(s => new[] { s.Name, Invariant($"{s.Value}") }),
                        ["Seed", Invariant($"{Seed}")],
                        ["UnbiasedCso version", Version],
                    ]
                )
                .ToString()
        );
}
