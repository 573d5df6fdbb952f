using UnbiasedCso.Core;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.IO;

/// <summary>An estimator's replicates.</summary>
/// <param name="Names">The coordinates' headings.</param>
/// <param name="Rows">One for each replicate.</param>
/// <param name="Levels">The level of each replicate, if the file has a column called level.</param>
/// <param name="Costs">The cost of each replicate, if the file has a column called cost.</param>
/// <param name="Warnings">What was assumed or left out.</param>
public sealed record ReplicateTable(
    IReadOnlyList<string> Names,
    IReadOnlyList<Vec> Rows,
    IReadOnlyList<int>? Levels,
    IReadOnlyList<double>? Costs,
    IReadOnlyList<string> Warnings
)
{
    /// <summary>The warnings as a verdict. Every reason is about the data.</summary>
    public RunVerdict Verdict => DataVerdict.Of(Warnings);

    /// <summary>
    /// The headings of the columns that were not read because they only label the rows, such as "seed".
    /// </summary>
    public IReadOnlyList<string> Labels { get; init; } = [];
}

/// <summary>Reads a table with a row for each replicate and a column for each coordinate.</summary>
public static class ReplicateFiles
{
    /// <summary>Reads a file, or standard input for "-".</summary>
    /// <exception cref="InputFileException">It cannot be read, or a value is missing.</exception>
    public static ReplicateTable Read(string path, ReadOptions? options = null)
    {
        options ??= new();
        var (name, bytes) = InputFiles.Load(path);
        var warnings = new List<string>();
        var layout = ReplicateLayout.Of(Source.From(name, bytes, options, warnings), warnings);
        var numbers = new NumberReader(layout.Source, options, warnings);
        _ = layout.Rows().Any(row => layout.Coordinates.Any(column => numbers.Observe(row, column)));
        numbers.Settle();

        ReadLimits.CheckWidth(name, layout.Names.Length, ReadLimits.Assets);
        var mostRows = Math.Min(ReadLimits.Replicates, ReadLimits.ReplicateCells / layout.Names.Length);
        var rows = new List<Vec>();
        var levels = new List<int>();
        var costs = new List<double>();
        foreach (var row in layout.Rows())
        {
            double Cell(int column, Func<double, bool> isValid, string otherwise) =>
                numbers.Read(row, column, layout.Names[column]) is var value && isValid(value)
                    ? value
                    : throw layout.Source.Error(
                        row.Line,
                        $"{Source.Quote(row[column])} under {Source.Quote(layout.Names[column])} {otherwise}"
                    );

            if (rows.Count == mostRows)
                throw layout.Source.Error(
                    Invariant($"{layout.Source.RowsAfter(layout.FirstLine - 1)} rows are past the limit of ")
                        + Invariant($"{mostRows} replicates of this width.")
                );
            rows.Add([
                .. layout.Coordinates.Select(column =>
                    Cell(column, double.IsFinite, "is missing. Leaving a replicate out would bias the mean.")
                ),
            ]);
            if (layout.Level is { } level)
                levels.Add(
                    (int)Cell(
                        level,
                        value => double.IsInteger(value) && value is >= 0 and < 1000,
                        "is not a level: 0, 1, 2, …."
                    )
                );
            if (layout.Cost is { } cost)
                costs.Add(Cell(cost, value => value > 0, "is not a positive cost."));
        }
        return new(
            [.. layout.Coordinates.Select(column => layout.Names[column])],
            rows,
            layout.Level is null ? null : levels,
            layout.Cost is null ? null : costs,
            warnings
        )
        {
            Labels = [.. layout.Labels.Select(column => layout.Names[column]).Where(label => label.Length > 0)],
        };
    }
}
