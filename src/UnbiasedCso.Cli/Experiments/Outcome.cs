namespace UnbiasedCso.Cli;

/// <summary>What an experiment gives.</summary>
/// <param name="About">What was run, in a sentence.</param>
/// <param name="Summary">A short table for the terminal, with its header.</param>
/// <param name="Columns">The header of the CSV file.</param>
/// <param name="Rows">Its rows.</param>
/// <param name="Figures">The charts, by the end of their file names.</param>
internal sealed record Outcome(
    string About,
    string[][] Summary,
    string[] Columns,
    object[][] Rows,
    (string Name, Chart Chart)[] Figures
)
{
    public string[] Files(string experiment) =>
        [$"{experiment}.csv", .. Figures.Select(figure => $"{experiment}-{figure.Name}.svg")];

    public void Write(OutputFolder folder, string experiment)
    {
        var files = Files(experiment);
        folder.WriteCsv(files[0], Columns, Rows);
        foreach (var (index, figure) in Figures.Index())
            folder.WriteText(files[index + 1], (figure.Chart with { Width = 720, Height = 460 }).ToSvg());
    }
}
