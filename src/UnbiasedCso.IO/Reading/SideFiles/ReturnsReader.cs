namespace UnbiasedCso.IO;

/// <summary>Reads expected returns, and converts them to annual fractions.</summary>
internal static class ReturnsReader
{
    private const string Headings = "'asset', then 'return', 'return (%)', 'return (bps)' or 'monthly return (%)'";

    private static readonly Dictionary<Term, double> PeriodsPerYear = new()
    {
        [Term.Daily] = 252,
        [Term.Weekly] = 52,
        [Term.Monthly] = 12,
        [Term.Quarterly] = 4,
        [Term.Yearly] = 1,
    };

    public static (Dictionary<string, double> Returns, SideFileSummary Summary) Read(SideTable table, Market? market)
    {
        var column = table.Only(Role.Return, "the expected return") ?? Unheaded(table);
        var given = table.ReadFractions(column);
        if (column.Role == Role.Unknown)
        {
            // An unknown word in the heading may be a unit, and a number may count periods. So the heading must have no
            // number, and the values must state their unit.
            var hasPeriod = column.Heading.Text.Any(char.IsDigit) || IsUnderAYear(column.Heading);
            if (hasPeriod || !given.All(one => one.IsFraction))
                throw table.Unclear($"the heading {column.Label} is not understood", Headings);
            table.Warnings.Add(
                $"{table.Source.Name}: the heading {column.Label} is not understood. "
                    + "Its numbers were read as expected returns"
                    + (given.Any(one => IsUnderAYear(one.RowUnit)) ? "." : " by the year.")
            );
        }

        var units = table.UnitColumn();
        if (
            table.Columns.FirstOrDefault(other =>
                other != units && !other.IsHeadedAsNames && other.Cells.Any(IsPeriod)
            ) is
            { } periods
        )
            throw table.Unclear($"{periods.Label} gives periods, but only a heading or a unit can", Headings);

        (string Name, double Factor) Scaling(Quantity one)
        {
            var stated = PeriodOf(table, column, one);
            var inAYear = PeriodsPerYear[stated];
            var factor = stated == Term.Daily ? Math.Max(inAYear, market?.PeriodsPerYear ?? 0) : inAYear;
            return (Frequency.Period(factor), factor);
        }

        double Yearly(Quantity one) => Scaling(one).Factor * one.Value;
        var returns = new Dictionary<string, double>();
        foreach (var one in given)
            if (!returns.TryAdd(table.NameOf(one.Row), Yearly(one)))
                throw table.Source.Error(one.Row.Line, $"{Source.Quote(one.Row.Name)} has two expected returns.");
        if (returns.Count == 0)
            throw table.Source.Error($"it has no number under {column.Label}.");

        var large = given.Where(one => Math.Abs(Yearly(one)) > 1).ToArray();
        if (2 * large.Count(one => !one.IsFraction) > given.Length)
            throw table.Source.Error(
                "most returns exceed 100% a year. Write 0.07, or 7%, for seven percent, "
                    + "or head the column 'return (%)'."
            );
        if (2 * large.Count(one => Scaling(one).Factor > 1) > given.Length)
            throw table.Source.Error(
                "most returns exceed 100% a year once they are multiplied by the periods in a year. "
                    + "Give them by the year, under 'return (% p.a.)'."
            );
        if (large is [var first, ..])
            table.Warnings.Add(
                $"{table.Source.At(first.Row.Line)}: {Source.Quote(first.Row.Name)} is expected to return "
                    + $"{Quantities.Percent(Yearly(first))} a year."
                    + (first.IsFraction ? "" : " If the numbers are percentages, head the column 'return (%)'.")
            );

        var scalings = given.Select(Scaling).Distinct().ToArray();
        var reading =
            $"{SideTable.Count(returns.Count, "asset")} at {Quantities.Range(returns.Values)} a year, "
            + $"from {Quantities.Describe(column, given)}"
            + (
                scalings is [(_, 1)]
                    ? ""
                    : string.Join(", or", scalings.Select(by => Invariant($" by the {by.Name}, times {by.Factor:0.#}")))
            )
            + ".";
        return (returns, table.Summary(SideFileKind.ExpectedReturns, reading, column, units));
    }

    /// <summary>
    /// The period that the heading or the unit states, or else a year. A period in the title is refused, since it may
    /// only say how often forecasts are made.
    /// </summary>
    private static Term PeriodOf(SideTable table, SideColumn column, Quantity one)
    {
        var stated = column.Heading.Periods.Union(one.RowUnit.Periods).ToArray();
        if (stated.Length > 1)
            throw table.Unclear($"the return of {Source.Quote(one.Row.Name)} is given more than one period", Headings);
        if (stated is [var only])
            return only;
        foreach (var (line, cells) in table.Header.Titles)
            if (IsUnderAYear(SideHeading.OfTitle(cells)))
                throw table.Source.Error(
                    line,
                    $"the title names a period, but {column.Label} does not. "
                        + "Put the period in the heading, as in 'monthly return' or 'annual return'."
                );
        return Term.Yearly;
    }

    private static bool IsUnderAYear(SideHeading words) => words.Periods.Any(period => period != Term.Yearly);

    private static bool IsPeriod(string cell) =>
        SideHeading.Of(cell) is var words && !words.Has(null) && IsUnderAYear(words);

    private static SideColumn Unheaded(SideTable table) =>
        table.Columns.Where(column => column.HasNumbers).ToArray()
            is [{ Role: Role.Unnamed or Role.Unknown or Role.Value } only]
            ? only
            : throw table.Unclear("it is unclear which column holds the expected returns", Headings);
}
