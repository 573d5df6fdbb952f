namespace UnbiasedCso;

/// <summary>Infers the frequency of data from its dates.</summary>
public static class Frequency
{
    internal const int LongestDailySpacing = 4,
        DaysToKnowTheWeek = 56;
    internal const double DaysPerYear = 365.25,
        TradingDaysPerYear = 252;

    // Exchanges close for up to two weeks, as over Eid or the lunar new year.
    private const int LongestClosure = 15;
    private const int ShortestRegime = 8;

    private static readonly double[] UsualFrequencies = [52, 26, 24, 12, 4, 2, 1];

    /// <summary>
    /// Returns the number of periods in a year: 252 for a five-day trading week, 365 if all seven days trade, and
    /// otherwise a number that follows from the spacing of the dates.
    /// </summary>
    public static double PeriodsPerYear(IReadOnlyList<DateOnly> dates)
    {
        var typical = TypicalSpacing(dates);
        var longest = typical <= LongestDailySpacing ? LongestClosure : 1.7 * typical;
        var spacings = Spacings(dates).Where(days => days <= longest).DefaultIfEmpty(1).ToArray();
        var rate = DaysPerYear / spacings.Average();
        if (typical > LongestDailySpacing)
        {
            var nearest = UsualFrequencies.MinBy(usual => Math.Abs(usual / rate - 1));
            return Math.Abs(nearest / rate - 1) < 0.1 ? nearest : rate;
        }

        if (dates.Count > 7 && rate > 0.9 * DaysPerYear)
            return 365;
        var hasFiveDays = Weekdays(dates).Count == 5 && rate > 200;
        return hasFiveDays || spacings.Sum() < DaysToKnowTheWeek ? TradingDaysPerYear : rate;
    }

    /// <summary>A number of periods in words, such as "5 days" or "1 month".</summary>
    public static string Describe(int periods, double periodsPerYear) =>
        Invariant($"{periods} {Period(periodsPerYear)}{(periods == 1 ? "" : "s")}");

    /// <summary>What one period is called: "day", "week", "month", "quarter", "year", or else "period".</summary>
    public static string Period(double periodsPerYear) =>
        periodsPerYear switch
        {
            > 150 => "day",
            52 => "week",
            12 => "month",
            4 => "quarter",
            1 => "year",
            _ => "period",
        };

    /// <summary>
    /// Returns the index of each row whose date is so long after the previous one that rows must be missing.
    /// </summary>
    public static IEnumerable<int> Holes(IReadOnlyList<DateOnly> dates)
    {
        for (var row = 1; row < dates.Count; row++)
        {
            var days = dates[row].DayNumber - dates[row - 1].DayNumber;
            if (days <= LongestDailySpacing)
                continue;

            // The usual spacing comes from earlier dates only, so that a backtest never looks ahead.
            var usual = row == 1 ? days : TypicalSpacing([.. dates.Take(row).TakeLast(22)]);
            if (days > (usual <= LongestDailySpacing ? LongestClosure : 1.7 * usual))
                yield return row;
        }
    }

    /// <summary>The first row, and each later row at which the frequency of the dates changes.</summary>
    internal static IReadOnlyList<int> Regimes(IReadOnlyList<DateOnly> dates)
    {
        static int Kind(int days) =>
            days switch
            {
                <= LongestDailySpacing => 0,
                <= 10 => 1,
                <= 20 => 2,
                <= 45 => 3,
                <= 135 => 4,
                _ => 5,
            };
        var kinds = Spacings(dates).Select(Kind).ToArray();
        var starts = new List<int> { 0 };
        int? current = null;
        for (var row = 0; row + ShortestRegime <= kinds.Length; row++)
        {
            if (kinds[row] == current || kinds.AsSpan(row, ShortestRegime).ContainsAnyExcept(kinds[row]))
                continue;
            if (current is not null)
                starts.Add(row);
            current = kinds[row];
        }

        return starts;
    }

    /// <summary>The days of the week on which these dates often fall.</summary>
    internal static HashSet<DayOfWeek> Weekdays(IEnumerable<DateOnly> dates)
    {
        var counts = dates.CountBy(date => date.DayOfWeek).ToArray();
        return [.. counts.Where(day => 4 * day.Value >= counts.Max(other => other.Value)).Select(day => day.Key)];
    }

    internal static int TypicalSpacing(IReadOnlyList<DateOnly> dates) =>
        dates.Count < 2 ? 1 : Spacings(dates).Order().ElementAt((dates.Count - 2) / 2);

    internal static IEnumerable<int> Spacings(IReadOnlyList<DateOnly> dates) =>
        dates.Zip(dates.Skip(1), (a, b) => b.DayNumber - a.DayNumber);
}
