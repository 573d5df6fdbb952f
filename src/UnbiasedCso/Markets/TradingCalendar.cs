namespace UnbiasedCso;

/// <summary>How a market's rows relate to time: how long each period is, and when each asset trades.</summary>
internal sealed class TradingCalendar
{
    private const int LongestHoliday = 3;

    private readonly IReadOnlyList<DateOnly> dates;
    private readonly HashSet<DayOfWeek>?[] weeks;
    private readonly HashSet<int> holes;
    private readonly double[] rates;
    private readonly bool isRegular;
    private readonly List<string> notes = [];

    public TradingCalendar(Alignment table, IReadOnlyList<string> assets)
    {
        dates = table.Dates;
        var hasGaps = dates.Count > 0 && table.Rows.Any(row => row.Any(double.IsNaN));
        weeks = [.. table.Assets.Select(asset => hasGaps ? table.WeekOf(asset) : null)];
        holes = [.. Frequency.Holes(dates)];
        var weekendsDiffer =
            weeks.OfType<HashSet<DayOfWeek>>().Distinct(HashSet<DayOfWeek>.CreateSetComparer()).Count() > 1;
        if (table.Note is not null)
            notes.Add(table.Note);
        if (weekendsDiffer)
            notes.Add("The assets have different weekends. Each one's returns follow its own trading days.");

        rates = new double[table.Rows.Count];
        var starts = Frequency.Regimes(dates);
        foreach (var (start, end) in starts.Zip(starts.Skip(1).Append(rates.Length - 1)))
        {
            var rate = Frequency.PeriodsPerYear([.. dates.Skip(start).Take(end - start + 1)]);

            // Under different weekends there are more rows in a year than any asset has returns.
            rates
                .AsSpan(start == 0 ? 0 : start + 1)
                .Fill(weekendsDiffer ? Math.Min(rate, Frequency.TradingDaysPerYear) : rate);
            if (start > 0)
                notes.Add(
                    Invariant($"The frequency changes on {dates[start]:yyyy-MM-dd}, from ")
                        + Invariant($"{rates[start]:0.#} periods a year to {rate:0.#}. ")
                        + "Returns were rescaled to the latest frequency for the model."
                );
        }

        var holidaysDiffer =
            hasGaps && !weekendsDiffer && Holidays(table) * Frequency.TradingDaysPerYear >= 2 * dates.Count;
        isRegular = notes.Count == 0 && !holidaysDiffer;
        Mismatch = hasGaps ? FindMismatch(table, assets) : null;
    }

    /// <summary>The periods in a year, at the latest frequency.</summary>
    public double PeriodsPerYear => rates[^1];

    public IReadOnlyList<string> Notes => notes;

    /// <summary>
    /// A message about the first asset whose dates cannot be aligned with the others', or null if all can.
    /// </summary>
    public string? Mismatch { get; }

    /// <summary>Whether rows must be missing before this one.</summary>
    public bool FollowsAHole(int row) => holes.Contains(row);

    /// <summary>Whether the row falls on the asset's weekend, so that an empty cell there is no gap.</summary>
    public bool IsWeekend(int row, int asset) => weeks[asset]?.Contains(dates[row].DayOfWeek) == false;

    /// <summary>
    /// The factor that rescales the return ending on a row to the size of a return at the latest frequency.
    /// </summary>
    public double ScaleOf(int row) => Math.Sqrt(rates[row] / PeriodsPerYear);

    /// <summary>
    /// The periods in a year for annualising the last periods. Unless the calendar is regular, it is measured from the
    /// time that they span.
    /// </summary>
    public double PeriodsPerYearOver(int periods)
    {
        var first = dates.Count - 1 - periods;
        return first < 0 || (isRegular && !holes.Any(row => row > first))
            ? PeriodsPerYear
            : periods * Frequency.DaysPerYear / (dates[^1].DayNumber - dates[first].DayNumber);
    }

    /// <summary>
    /// The number of rows that look like a holiday of some assets: over a fifth of them have a short gap there.
    /// </summary>
    private static int Holidays(Alignment table)
    {
        bool HasValue(int row, int asset) =>
            row >= 0 && row < table.Rows.Count && !double.IsNaN(table.Rows[row][asset]);
        bool HasValueFrom(int start, int asset) =>
            Enumerable.Range(start, LongestHoliday).Any(row => HasValue(row, asset));
        bool Rests(int row, int asset) =>
            !HasValue(row, asset) && HasValueFrom(row - LongestHoliday, asset) && HasValueFrom(row + 1, asset);
        return Enumerable
            .Range(0, table.Rows.Count)
            .Count(row => 5 * table.Assets.Count(asset => Rests(row, asset)) > table.Rows[row].Length);
    }

    private static string? FindMismatch(Alignment table, IReadOnlyList<string> assets)
    {
        bool IsNeverInTwoRowsRunning(int asset) =>
            Enumerable
                .Range(1, table.Rows.Count - 1)
                .Count(row => !double.IsNaN(table.Rows[row - 1][asset] + table.Rows[row][asset])) * 20
            < table.DatesOf(asset).Count - 10;
        return table
            .Assets.Where(IsNeverInTwoRowsRunning)
            .Select(asset =>
                Invariant($"Asset '{assets[asset]}' has a value about every ")
                + Invariant($"{Frequency.TypicalSpacing(table.DatesOf(asset))} days, ")
                + "on dates that the other assets do not share, so its returns cannot be aligned with theirs. "
                + "Give all assets at one frequency and on the same weekday, or leave it out."
            )
            .FirstOrDefault();
    }
}
