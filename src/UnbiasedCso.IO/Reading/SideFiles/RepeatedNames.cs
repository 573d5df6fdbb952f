namespace UnbiasedCso.IO;

/// <summary>
/// Checks rows that repeat a name. They may be a purchase and a sale, or holdings on two dates, which must not be
/// combined.
/// </summary>
internal static class RepeatedNames
{
    private static readonly string[] AccountWords = ["account", "acct", "konto", "depot", "compte", "cuenta", "conto"];

    /// <summary>
    /// Refuses rows of one name that differ in an unused column of text or dates. Rows from different accounts belong
    /// to one portfolio, so they get only a warning.
    /// </summary>
    public static void CheckRepeats(
        this SideTable table,
        IEnumerable<SideRow> rows,
        string combined,
        params SideColumn?[] used
    )
    {
        var repeats = rows.GroupBy(row => table.Names?.Find(row.Name) ?? row.Name)
            .Where(name => name.Count() > 1)
            .ToArray();
        foreach (var column in table.Columns.Except(used.OfType<SideColumn>()).Where(IsDescriptive))
        {
            string Cell(SideRow row) => Header.Cell(row.Texts, column.Index);
            SideRow[] Unlike(IEnumerable<SideRow> same) => [.. same.DistinctBy(Cell, StringComparer.OrdinalIgnoreCase)];
            if (repeats.Select(Unlike).FirstOrDefault(unlike => unlike.Length > 1) is not [var first, var second, ..])
                continue;
            var problem =
                $"{Source.Quote(first.Name)} has rows that differ under {column.Label}, as "
                + $"{Source.Quote(Cell(first))} and {Source.Quote(Cell(second))}.";
            if (!Spelling.Words(column.Heading.Text).Intersect(AccountWords).Any())
                throw table.Source.Error(
                    second.Line,
                    $"{problem} Keep only the rows that count, or remove the column if they should be {combined}."
                );
            table.Warnings.Add($"{table.Source.At(second.Line)}: {problem} They were {combined}.");
        }
    }

    private static bool IsDescriptive(SideColumn column) =>
        !column.HasNumbers
        || Headings.Of(column.Heading.Text) == Field.Date
        || column.Cells.All(cell => cell.Length >= 8 && DateSpelling.IsDate(cell, headed: false));
}
