namespace UnbiasedCso;

/// <summary>
/// A table aligned so that each row is a period that all assets share. Its note says what was changed, if anything.
/// </summary>
internal sealed record Alignment(IReadOnlyList<DateOnly> Dates, IReadOnlyList<double[]> Rows, string? Note = null)
{
    private const int FewestDates = 20,
        ShortestMonth = 25,
        MostDaysApart = 3;

    public static Alignment Of(IReadOnlyList<DateOnly> dates, IReadOnlyList<double[]> rows, InputKind kind)
    {
        var table = new Alignment(dates, rows);
        if (dates.Count < FewestDates || !rows.Any(row => row.Any(double.IsNaN)))
            return table;
        var finest = table
            .Assets.Select(table.DatesOf)
            .Where(own => own.Count > 2)
            .Select(Frequency.TypicalSpacing)
            .DefaultIfEmpty(1)
            .Min();
        return finest > Frequency.LongestDailySpacing ? table.MergeNearRows(finest) : table.FoldExtraDays(kind);
    }

    public IEnumerable<int> Assets => Enumerable.Range(0, Rows[0].Length);

    public IReadOnlyList<DateOnly> DatesOf(int asset) => [.. Dates.Where((_, row) => !double.IsNaN(Rows[row][asset]))];

    /// <summary>The weekdays on which an asset trades, or null if it has too few or too sparse dates to tell.</summary>
    public HashSet<DayOfWeek>? WeekOf(int asset) =>
        DatesOf(asset) is { Count: >= FewestDates } own
        && Frequency.Weekdays(own) is { Count: >= 5 } week
        && Frequency.TypicalSpacing(own) == 1
            ? week
            : null;

    /// <summary>
    /// Merges rows that belong to the same week or month, since markets end these on different days. Rows merge only if
    /// no asset has a value in both.
    /// </summary>
    private Alignment MergeNearRows(int spacing)
    {
        bool ShareAPeriod(DateOnly first, DateOnly later) =>
            spacing >= ShortestMonth
                ? (first.Year, first.Month) == (later.Year, later.Month)
                : later.DayNumber - first.DayNumber <= MostDaysApart;
        var periods = new List<(DateOnly First, DateOnly Last, double[] Values)>();
        foreach (var (date, values) in Dates.Zip(Rows))
        {
            if (
                periods is [.., var last]
                && ShareAPeriod(last.First, date)
                && Assets.All(i => double.IsNaN(values[i] + last.Values[i]))
            )
                periods[^1] = (last.First, date, [.. values.Zip(last.Values, (a, b) => double.IsNaN(a) ? b : a)]);
            else
                periods.Add((date, date, values));
        }

        var widest = periods.Max(period => period.Last.DayNumber - period.First.DayNumber);
        return widest == 0
            ? this
            : new(
                [.. periods.Select(period => period.Last)],
                [.. periods.Select(period => period.Values)],
                Invariant($"Assets end their periods up to {widest} days apart, so {Dates.Count} rows were merged ")
                    + Invariant($"into {periods.Count}, each dated by its last day.")
            );
    }

    /// <summary>
    /// Moves assets that trade on more days of the week than the others onto the others' trading days. Returns on the
    /// dropped days are compounded into the next day that is kept.
    /// </summary>
    private Alignment FoldExtraDays(InputKind kind)
    {
        var weeks = Assets.Select(WeekOf).ToArray();
        var known = weeks.OfType<HashSet<DayOfWeek>>().Distinct(HashSet<DayOfWeek>.CreateSetComparer()).ToArray();
        var busier = Assets.Where(i => weeks[i] is { } week && known.Any(week.IsProperSupersetOf)).ToArray();
        if (busier.Length == 0)
            return this;

        var others = Assets.Except(busier).Where(i => weeks[i] is not null).ToArray();
        var open = others.SelectMany(i => weeks[i]!).ToHashSet();
        var traded = Rows.Select(row => others.Any(i => !double.IsNaN(row[i]))).ToList();
        var (first, last) = (traded.IndexOf(true), traded.LastIndexOf(true));
        int[] kept =
        [
            .. Enumerable
                .Range(0, Dates.Count)
                .Where(row => traded[row] || ((row < first || row > last) && open.Contains(Dates[row].DayOfWeek))),
        ];

        double[] Fold(int row, int previous) =>
            kind == InputKind.Prices || row == previous + 1
                ? Rows[row]
                :
                [
                    .. Assets.Select(i =>
                        Compound(kind, Enumerable.Range(previous + 1, row - previous).Select(day => Rows[day][i]))
                    ),
                ];
        return new(
            [.. kept.Select(row => Dates[row])],
            [.. kept.Zip(kept.Prepend(-1), Fold)],
            Invariant($"{busier.Length} of the assets trade on days when the rest do not. Their ")
                + Invariant($"moves on {Dates.Count - kept.Length} ")
                + "such days were added to the next trading day's."
        );
    }

    private static double Compound(InputKind kind, IEnumerable<double> returns) =>
        returns
            .Where(x => !double.IsNaN(x))
            .DefaultIfEmpty(double.NaN)
            .Aggregate(
                (a, b) =>
                    kind switch
                    {
                        InputKind.LogReturns => a + b,
                        InputKind.PercentReturns => Math.Max(-100, a + b + a * b / 100),
                        _ => Math.Max(-1, a + b + a * b),
                    }
            );
}
