namespace UnbiasedCso.IO;

/// <summary>A number of a side file with its unit. A percentage or basis points are already a fraction.</summary>
/// <param name="Row">Its row.</param>
/// <param name="Value">The number, or NaN if it is missing.</param>
/// <param name="Measure">The unit that its cell, its row or its heading states.</param>
internal sealed record Quantity(SideRow Row, double Value, Measure Measure)
{
    /// <summary>What a column of units says in its row.</summary>
    public required SideHeading RowUnit { get; init; }

    public bool IsMissing => double.IsNaN(Value);

    public bool IsFraction => Measure is Measure.Percent or Measure.BasisPoints;
}

/// <summary>Reads the numbers of a side file in their units.</summary>
internal static class Quantities
{
    /// <summary>
    /// A quantity for each row. A unit in the cell overrides one in the row, which overrides one in the heading.
    /// </summary>
    public static Quantity[] Read(this SideTable table, SideColumn column)
    {
        var (source, units) = (table.Source, column.Role == Role.Price ? null : table.UnitColumn());
        var numbers = new NumberReader(source, new() { DecimalMark = table.DecimalMark }, table.Warnings);
        var bare = Grid.Over([.. table.Rows.Select(row => (row.Line, Array.ConvertAll(row.Cells, WithoutUnit)))]);
        bool Observe(SideColumn observed)
        {
            using var row = bare();
            while (row.MoveNext())
                if (numbers.Observe(row, observed.Index))
                    return true;
            return false;
        }

        _ = Observe(column) || (numbers.IsInDoubt && table.Columns.Any(Observe));
        numbers.Settle();

        using var cursor = bare();
        var quantities = new List<Quantity>();
        foreach (var (at, row) in table.Rows.Index())
        {
            cursor.MoveNext();
            var cell = column.Cells[at];
            if (NumberSpelling.IsBroken(cell))
                throw source.Error(row.Line, $"{Source.Quote(cell)} is not a number.");
            var value = numbers.Read(cursor, column.Index, column.Heading.Text is "" ? row.Name : column.Heading.Text);
            var unit = SideHeading.Of(units?.Cells[at] ?? "");
            var outer = unit.IsUnit ? unit.Measure : column.Heading.Measure;
            Measure[] stated = [Units.Split(cell).Measure, outer];
            var measure = stated.FirstOrDefault(one => one != Measure.Unstated);
            var scale = measure.PerWhole() == 1 ? (unit.Scale > 1 ? unit : column.Heading).Scale : 1;
            quantities.Add(
                cursor.IsPercent(column.Index)
                    ? new(row, value, Measure.Percent) { RowUnit = unit }
                    : new(row, value * scale / measure.PerWhole(), measure) { RowUnit = unit }
            );
        }

        if (quantities.Any(one => one.IsFraction && !one.IsMissing) && quantities.Find(IsLargeAndBare) is { } odd)
            throw source.Error(
                odd.Row.Line,
                Invariant($"{odd.Value} has no unit, though others under {column.Label} have one. ")
                    + "Give it its unit, or put the unit in the heading."
            );
        return [.. quantities];
    }

    /// <summary>A column whose numbers must be shares of wealth, without the rows that have none.</summary>
    public static Quantity[] ReadFractions(this SideTable table, SideColumn column)
    {
        Quantity[] given = [.. table.Read(column).Where(one => !one.IsMissing)];
        if (given.FirstOrDefault(one => one.Measure is Measure.Money or Measure.Shares) is { } amount)
            throw table.Source.Error(
                amount.Row.Line,
                $"{column.Label} holds {amount.Measure.InWords()}. Give fractions, percentages or basis points."
            );
        if (
            given
                .Select(one => one.RowUnit)
                .Prepend(column.Heading)
                .FirstOrDefault(unit => unit.Scale > 1 && !unit.Has(null)) is
            { } scaled
        )
            throw table.Source.Error(
                $"{Source.Quote(scaled.Text)} seems to count in thousands or millions. Give fractions, percentages or "
                    + "basis points, and write a period in full, as in '% per month'."
            );
        table.CheckTitles(column, given);
        return given;
    }

    /// <summary>Warns of a title such as "Limits in %" or "In thousands" above numbers that do not say so.</summary>
    public static void CheckTitles(this SideTable table, SideColumn column, Quantity[] quantities)
    {
        var isBare = quantities.All(one => one.Measure == Measure.Unstated);
        var isUnscaled = column.Heading.Scale == 1 && quantities.All(one => !one.IsFraction && one.RowUnit.Scale == 1);
        table.Warnings.AddRange(
            from line in table.Header.Titles
            let title = SideHeading.OfTitle(line.Cells)
            let unit = isBare && title.Measure.PerWhole() > 1 ? title.Measure.InWords()
            : isUnscaled && title.Scale > 1 ? (title.Has(Term.Millions) ? "millions" : "thousands")
            : null
            where unit is not null && quantities.Length > 0
            select $"{table.Source.At(line.Line)}: the title speaks of {unit}, but {column.Label} states no "
                + "unit, so its numbers were taken as they stand. If they have one, put it in the heading."
        );
    }

    /// <summary>Where some quantities stand and what they are, such as "'Max %' as percentages".</summary>
    public static string Describe(SideColumn column, IEnumerable<Quantity> quantities) =>
        $"{column.Label} as "
        + string.Join(" and ", quantities.Select(one => one.Measure).DefaultIfEmpty().Distinct().Select(Units.InWords));

    public static string Percent(double fraction) => Invariant($"{fraction:0.####%}");

    /// <summary>The least and the greatest of some fractions, as percentages.</summary>
    public static string Range(IEnumerable<double> fractions) =>
        string.Join(" to ", new[] { fractions.Min(), fractions.Max() }.Select(Percent).Distinct());

    private static bool IsLargeAndBare(Quantity one) => one.Measure == Measure.Unstated && Math.Abs(one.Value) > 1;

    private static GridCell WithoutUnit(GridCell cell) =>
        cell.Text is { } text ? cell with { Text = Units.Split(text).Number } : cell;
}
