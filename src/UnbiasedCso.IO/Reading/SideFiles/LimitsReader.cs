using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>Reads floors and caps. One taken for the other changes a mandate, so no column is guessed.</summary>
internal static class LimitsReader
{
    private const string Headings =
        "'name', then 'min', 'floor' or 'lower limit', and 'max', 'cap' or 'upper limit', each with '(%)' or '(bps)' "
        + "if need be";

    public static (WeightLimit[] Limits, SideFileSummary Summary) Read(SideTable table)
    {
        var (min, max) = table.IsHeaded ? ByHeading(table) : ByPosition(table);
        Quantity[] Bounds(SideColumn? column) => column is null ? [] : table.ReadFractions(column);
        var (floors, caps) = (Bounds(min), Bounds(max));
        if (floors.Concat(caps).FirstOrDefault(bound => bound.Value is < 0 or > 1) is { } outside)
            throw table.Source.Error(
                outside.Row.Line,
                $"the limits of {Source.Quote(outside.Row.Name)} must be fractions between 0 and 1, not "
                    + Invariant($"{outside.Value}. For percentages, write 5% or head the column 'max (%)'.")
            );

        // Under "Min" and "Max (%)", the unit may be meant for both.
        if (floors.Length > 0 && caps.Length > 0 && min!.Heading.Measure != max!.Heading.Measure)
            if (floors.Concat(caps).FirstOrDefault(one => one is { Measure: Measure.Unstated, Value: > 0 }) is { } bare)
                table.Warnings.Add(
                    $"{table.Source.At(bare.Row.Line)}: only one of {min.Label} and {max.Label} states a unit, so "
                        + Invariant($"{bare.Value} was read as {Quantities.Percent(bare.Value)}.")
                );

        var (floorOf, capOf) = (ByLine(floors), ByLine(caps));
        WeightLimit[] limits =
        [
            .. from row in table.Rows
            where new[] { min, max }.Any(column => Header.Cell(row.Texts, column?.Index ?? -1).Length > 0)
            select new WeightLimit(
                table.NameOf(row, "asset or group"),
                floorOf.GetValueOrDefault(row.Line),
                capOf.GetValueOrDefault(row.Line)
            ),
        ];
        var reading = $"{Describe("floor", min, floors)}; {Describe("cap", max, caps)}.";
        return (limits, table.Summary(SideFileKind.Limits, reading, min, max, table.UnitColumn()));
    }

    private static (SideColumn? Min, SideColumn? Max) ByHeading(SideTable table)
    {
        var (min, max) = (table.Only(Role.Min, "the floor"), table.Only(Role.Max, "the cap"));
        var doubtful = table.Columns.Where(column =>
            column is { HasNumbers: true, Role: Role.Unknown or Role.Unnamed or Role.Limit }
        );
        if ((min is null || max is null) && doubtful.Any())
            throw table.Unclear($"it is unclear whether {doubtful.First().Label} is a floor or a cap", Headings);
        return min is null && max is null ? throw table.Unclear("it has no floors and no caps", Headings) : (min, max);
    }

    /// <summary>Without a header, a floor is told from a cap only by the cell between it and the name.</summary>
    private static (SideColumn? Min, SideColumn? Max) ByPosition(SideTable table)
    {
        var key = table.NameColumn.Index;
        SideColumn? At(int offset) => table.Columns.FirstOrDefault(column => column.Index == key + offset);
        if (table.Columns.Any(column => column.Index > key + 2 && column.HasNumbers))
            throw table.Unclear("it has more columns than a name, a floor and a cap", Headings);
        return table.Rows.Any(row => row.Texts.Length > key + 2)
            ? (At(1), At(2))
            : throw table.Unclear("it is unclear whether its one limit for each name is a floor or a cap", Headings);
    }

    private static Dictionary<int, double?> ByLine(Quantity[] bounds) =>
        bounds.ToDictionary(bound => bound.Row.Line, bound => (double?)bound.Value);

    private static string Describe(string side, SideColumn? column, Quantity[] bounds) =>
        bounds.Length == 0
            ? $"no {side}s"
            : $"{SideTable.Count(bounds.Length, side)} of {Quantities.Range(bounds.Select(bound => bound.Value))}, "
                + $"from {Quantities.Describe(column!, bounds)}";
}
