namespace UnbiasedCso.IO;

/// <summary>Reads expected returns, and brings them to fractions by the year.</summary>
internal static class ReturnsReader
{
    private const string Headings = "'asset', then 'return', 'return (%)', 'return (bps)' or 'monthly return (%)'";

    private static readonly (Term Term, string Name, double InAYear)[] Periods =
    [
        (Term.Daily, "day", 252),
        (Term.Weekly, "week", 52),
        (Term.Monthly, "month", 12),
        (Term.Quarterly, "quarter", 4),
    ];

    public static (Dictionary<string, double> Returns, SideFileSummary Summary) Read(SideTable table, Market? market)
    {
        var column = table.Only(Role.Return, "the expected return") ?? Unheaded(table);
        var given = table.ReadFractions(column);
        if (column.Role == Role.Unknown)
        {
            // A word that is not known may be a unit, so the unit must be stated. A number may count periods.
            var hasPeriod =
                column.Heading.Text.Any(char.IsDigit) || Periods.Any(period => column.Heading.Has(period.Term));
            if (hasPeriod || !given.All(one => one.IsFraction))
                throw table.Unclear($"the heading {column.Label} is not understood", Headings);
            table.Warnings.Add(
                $"{table.Source.Name}: the heading {column.Label} is not understood. "
                    + "Its numbers were read as expected returns by the year."
            );
        }

        if (table.Columns.FirstOrDefault(other => !other.IsHeadedAsNames && other.Cells.Any(IsPeriod)) is { } periods)
            throw table.Unclear($"{periods.Label} gives periods, but only a heading can", Headings);

        var (term, name, inAYear) = Periods
            .Where(period => column.Heading.Has(period.Term))
            .FirstOrDefault((Term.Filler, "", 1.0));
        var factor = term == Term.Daily ? Math.Max(inAYear, market?.PeriodsPerYear ?? 0) : inAYear;
        var returns = new Dictionary<string, double>();
        foreach (var one in given)
            if (!returns.TryAdd(table.NameOf(one.Row), factor * one.Value))
                throw table.Source.Error(one.Row.Line, $"{Source.Quote(one.Row.Name)} has two expected returns.");
        if (returns.Count == 0)
            throw table.Source.Error($"it has no number under {column.Label}.");

        var large = given.Where(one => !one.IsFraction && Math.Abs(factor * one.Value) > 1).ToArray();
        if (2 * large.Length > given.Length)
            throw table.Source.Error(
                "most returns exceed 100% a year. Write 0.07, or 7%, for seven percent, "
                    + "or head the column 'return (%)'."
            );
        if (large is [var first, ..])
            table.Warnings.Add(
                $"{table.Source.At(first.Row.Line)}: {Source.Quote(first.Row.Name)} is expected to return "
                    + $"{Quantities.Percent(factor * first.Value)} a year. "
                    + "If the numbers are percentages, head the column 'return (%)'."
            );

        var reading =
            $"{SideTable.Count(returns.Count, "asset")} at {Quantities.Range(returns.Values)} a year, "
            + $"from {Quantities.Describe(column, given)}"
            + (name.Length > 0 ? Invariant($" by the {name}, times {factor:0.#}.") : ".");
        return (returns, table.Summary(SideFileKind.ExpectedReturns, reading, column, table.UnitColumn()));
    }

    private static bool IsPeriod(string cell) => Periods.Any(period => period.Term == SideWords.OfHeadings.Of(cell));

    private static SideColumn Unheaded(SideTable table) =>
        table.Columns.Where(column => column.HasNumbers).ToArray()
            is [{ Role: Role.Unnamed or Role.Unknown or Role.Value } only]
            ? only
            : throw table.Unclear("it is unclear which column holds the expected returns", Headings);
}
