namespace UnbiasedCso.IO;

/// <summary>Finds the column of words such as "%" or "shares", which gives each row a unit of its own.</summary>
internal static class UnitColumns
{
    /// <summary>
    /// The column of units, if there is one. An unknown unit is an error, since ignoring it would change the numbers.
    /// </summary>
    public static SideColumn? UnitColumn(this SideTable table)
    {
        var column = table.Columns.FirstOrDefault(column => GivesUnits(table, column));
        foreach (var (row, cell) in table.Rows.Zip(column?.Cells ?? []))
            if (!NumberSpelling.IsMissing(cell) && !SideHeading.Of(cell).IsUnit)
                throw table.Source.Error(
                    row.Line,
                    $"{column!.Label} gives units, but {Source.Quote(cell)} is no known unit. These would work: "
                        + "'%', 'bps', 'fraction', 'shares', 'USD' or '% per month'."
                );
        return column;
    }

    private static bool GivesUnits(SideTable table, SideColumn column)
    {
        if (
            column.IsHeadedAsNames
            || column.Cells.All(cell => NumberSpelling.IsMissing(cell) || SideLayout.IsValue(cell))
        )
            return false;
        SideHeading[] cells =
        [
            .. column
                .Cells.Distinct()
                .Where(cell => cell.Length > 0 && !SideLayout.IsValue(cell))
                .Select(SideHeading.Of),
        ];
        var isHeaded =
            Headings.Of(column.Heading.Text) == Field.Unit && !column.Heading.Has(Term.Currency) && !column.HasNumbers;

        // Beside holdings, a plain currency may be that of the price.
        if (cells.All(cell => Units.Of(cell.Text) == Measure.Money))
            return isHeaded
                && !table.Columns.Any(other =>
                    other != column && SideFiles.Describe(SideFileKind.Holdings).Roles.Contains(other.Role)
                );
        return isHeaded || (!column.HasNumbers && cells.Any(cell => StatesAUnit(cell, column)));
    }

    /// <summary>Under "Type", "Shares" is a class of assets. "BP PLC" is a name.</summary>
    private static bool StatesAUnit(SideHeading cell, SideColumn column) =>
        cell.IsUnit
            ? cell.Measure switch
            {
                Measure.Money => cell.Scale > 1 && cell.Has(Term.Currency),
                Measure.Shares => column.Role != Role.Group,
                _ => true,
            }
            : cell.Terms.FirstOrDefault(term => term != Term.Filler) is Term.Percent or Term.BasisPoints
                && Spelling.Words(cell.Text) is [var first, ..]
                && (first.Length > 2 || cell.Text.Contains(first, StringComparison.Ordinal));
}
