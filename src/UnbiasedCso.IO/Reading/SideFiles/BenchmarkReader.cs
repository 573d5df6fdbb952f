using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>
/// Reads a benchmark's weights, or its constituents' values, and scales them to fractions that sum to 1.
/// </summary>
internal static class BenchmarkReader
{
    private const string Headings = "'asset', then 'weight', 'weight (%)', or 'value' for market values";

    public static (Dictionary<string, double> Weights, SideFileSummary Summary) Read(SideTable table, Market? market)
    {
        var chosen = HoldingsColumn.Of(table, Column(table));
        var (column, sum) = (chosen.Column, chosen.Sum);
        if (chosen.Held.FirstOrDefault(one => !(one.Value >= 0) || one.Measure == Measure.Shares) is { } bad)
            throw table.Source.Error(
                bad.Row.Line,
                $"the benchmark needs a weight or a value of 0 or more for {Source.Quote(bad.Row.Name)}."
            );
        if (!(sum > 0))
            throw table.Source.Error($"it has no weight above zero under {column.Label}.");
        table.CheckTitles(column, chosen.Held);
        table.CheckRepeats(chosen.Held.Select(one => one.Row), "added up", column, table.UnitColumn());

        // An index is fully invested, so weights that do not sum to 1 are probably an extract from it.
        var areWeights = column.Role != Role.Value || chosen.Held.Any(one => one.IsFraction);
        if (
            areWeights
            && Math.Abs(sum - 1) > Mandate.WeightRounding
            && (!chosen.SumsToHundred || chosen.Held.Any(one => one.IsFraction))
        )
            table.Warnings.Add(
                Invariant($"{table.Source.Name}: the weights sum to {sum:0.####}, and were scaled to sum to 1. ")
                    + "If the benchmark holds cash, add a row for it."
            );
        var cash = Book.NameForCash(market?.Assets ?? []);
        var weights = chosen
            .Held.AggregateBy(
                one => table.IsCash(one.Row.Name) ? cash : table.NameOf(one.Row),
                0.0,
                (total, one) => total + one.Value / sum
            )
            .ToDictionary();
        var reading =
            $"{SideTable.Count(weights.Count, "weight")} of {Quantities.Range(weights.Values)}, from {column.Label}."
            + (chosen.Total is { } total ? $" {Source.Quote(total.Row.Name)} is no asset, and was left out." : "");
        return (weights, table.Summary(SideFileKind.Benchmark, reading, column, table.UnitColumn()));
    }

    /// <summary>
    /// A column headed as the benchmark's comes first, since the weights beside it may be the holdings.
    /// </summary>
    private static SideColumn Column(SideTable table)
    {
        var numeric = table with { Columns = [.. table.Columns.Where(column => column.HasNumbers)] };
        static bool IsNamed(SideColumn column) =>
            Spelling.Words(column.Heading.Text) is var words
            && (
                column.Role == Role.Target
                    ? words.Contains("benchmark")
                    : words.Contains("index") && column.Heading.Has(Term.Weight)
            );
        return numeric.Columns.Where(IsNamed).ToArray() is [var named]
            ? named
            : numeric.Only(Role.Weight, "the weight")
                ?? numeric.Columns.FirstOrDefault(HoldingsColumn.IsPercent)
                ?? numeric.Only(Role.Value, "the value")
                ?? (numeric.Columns is [{ Role: Role.Unnamed or Role.Target } single] ? single : null)
                ?? throw table.Unclear("it is unclear which column gives the benchmark's weights", Headings);
    }
}
