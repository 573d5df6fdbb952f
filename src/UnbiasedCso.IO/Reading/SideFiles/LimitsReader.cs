using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>
/// Reads minimum and maximum weights. Confusing the two would change the mandate, so no column is guessed.
/// </summary>
internal static class LimitsReader
{
    private const string Headings =
        "'name', then 'min', 'floor' or 'lower limit', and 'max', 'cap' or 'upper limit', each with '(%)' or '(bps)' "
        + "if need be";

    public static (WeightLimit[] Limits, SideFileSummary Summary) Read(SideTable table, Market? market)
    {
        AbsoluteLimits.Check(table, market);
        var (min, max) = table.IsHeaded ? ByHeading(table) : ByPosition(table);
        Quantity[] Bounds(SideColumn? column) => column is null ? [] : table.ReadFractions(column);
        var (floors, caps) = (Bounds(min), Bounds(max));
        if (floors.Concat(caps).FirstOrDefault(bound => bound.Value is < 0 or > 1) is { } outside)
            throw table.Source.Error(
                outside.Row.Line,
                $"the limits of {Source.Quote(outside.Row.Name)} must be fractions between 0 and 1, not "
                    + Invariant($"{outside.Value}. For percentages, write 5% or head the column 'max (%)'.")
            );

        Quantity[] bounds = [.. floors, .. caps];
        if (bounds.FirstOrDefault(one => one.RowUnit.Periods.Length > 0) is { } periodic)
            throw table.Source.Error(
                periodic.Row.Line,
                $"a limit on a weight has no period, but {Source.Quote(periodic.RowUnit.Text)} names one."
            );
        foreach (var (row, cell) in table.Rows.Zip(max?.Cells ?? []))
            if (cell.Equals("nil", StringComparison.OrdinalIgnoreCase))
                throw table.Source.Error(
                    row.Line,
                    $"{Source.Quote(cell)} may mean a cap of zero, or no cap. Write 0, or leave the cell empty."
                );

        // Under "Min" and "Max (%)", or below "5%", the unit may be meant for every limit.
        if (
            bounds.Any(one => one.IsFraction)
            && bounds.FirstOrDefault(one => one is { Measure: Measure.Unstated, Value: > 0, RowUnit.IsUnit: false })
                is { } bare
        )
            table.Warnings.Add(
                Invariant($"{table.Source.At(bare.Row.Line)}: {bare.Value} has no unit, though other limits have one, ")
                    + $"and was read as {Quantities.Percent(bare.Value)}."
            );
        table.CheckRepeats(
            bounds.Select(bound => bound.Row).Distinct(),
            "applied together",
            min,
            max,
            table.UnitColumn()
        );
        table.Warnings.AddRange(
            from row in table.Rows
            let found = table.Names?.Find(row.Name)
            where found is not null && found != row.Name && SideWords.KindOfRow(row.Name) is not null
            select $"{table.Source.At(row.Line)}: {Source.Quote(row.Name)} was read as {Source.Quote(found)}, an asset "
                + (
                    row.Name == Mandate.Cash
                        ? "or a group, unless a cash rate is given."
                        : "or a group. To limit cash, write 'cash'."
                )
        );

        var (floorOf, capOf) = (ByLine(floors), ByLine(caps));
        WeightLimit[] limits =
        [
            .. from row in table.Rows
            where new[] { min, max }.Any(column => Header.Cell(row.Texts, column?.Index ?? -1).Length > 0)
            select new WeightLimit(
                table.NameOrCash(row, "asset or group"),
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

    /// <summary>
    /// Without a header, the floor is the first cell after the name and the cap is the second, so both must be there.
    /// </summary>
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
