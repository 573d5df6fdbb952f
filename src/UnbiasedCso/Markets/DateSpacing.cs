namespace UnbiasedCso;

/// <summary>The spacing of a series' dates, counted in periods of its own frequency.</summary>
/// <param name="Periods">
/// For each date after the first, the number of periods since the previous date. It is 1 unless dates are missing.
/// </param>
/// <param name="Holidays">
/// The number of weekdays without a date that were taken as market holidays. They do not count as periods.
/// </param>
public sealed record DateSpacing(IReadOnlyList<long> Periods, int Holidays)
{
    // The markets with the most holidays close on about 8% of weekdays, and on up to 10 of them in a row.
    private const double MostHolidayShare = 0.08;
    private const int LongestHoliday = 10;

    // A weekly or monthly date moves by this many days at most when it falls on a holiday or a weekend.
    private const int MostDaysMoved = 3;

    // Steps are capped far beyond the length of any series, so that their sum cannot overflow.
    private const double MostPeriods = 1e13;

    /// <summary>Returns the spacing of some increasing dates, or null if they have no regular frequency.</summary>
    public static DateSpacing? Of(IReadOnlyList<DateOnly> dates)
    {
        double[] days = [.. Frequency.Spacings(dates)];
        double[] months = [.. dates.Zip(dates.Skip(1), (a, b) => 12 * (b.Year - a.Year) + b.Month - a.Month)];
        if (days.Length == 0)
            return new([], 0);
        if (days.Min() > 1 && !months.Contains(0) && OfSteps(months) is { } monthly)
            return monthly;
        if (days.Min() > 1 && OfSteps(days) is { } regular)
            return regular;
        var isDaily =
            Frequency.TypicalSpacing(dates) <= Frequency.LongestDailySpacing
            || 4 * days.Count(step => step <= Frequency.LongestDailySpacing) >= days.Length;
        return isDaily ? Daily(dates) : Rounded(days, Frequency.DaysPerYear / Frequency.PeriodsPerYear(dates));
    }

    /// <summary>
    /// Returns the spacing of times that are these steps apart, in any unit. It is null unless every step is a whole
    /// number and a multiple of the shortest, and at least a quarter of the steps equal the shortest.
    /// </summary>
    public static DateSpacing? OfSteps(IReadOnlyList<double> steps) =>
        steps.DefaultIfEmpty(1).Min() is var unit
        && steps.All(step => double.IsInteger(step) && step % unit == 0)
        && 4 * steps.Count(step => step == unit) >= steps.Count
            ? new([.. steps.Select(step => (long)Math.Min(step / unit, MostPeriods))], 0)
            : null;

    private static DateSpacing? Rounded(double[] days, double period)
    {
        long[] periods = [.. days.Select(step => (long)Math.Round(step / period))];
        var near = days.Where((step, i) => Math.Abs(step - periods[i] * period) <= MostDaysMoved).Count();
        return periods.Min() > 0 && near >= 0.9 * days.Length ? new(periods, 0) : null;
    }

    /// <summary>
    /// The spacing of daily dates, counting only the weekdays on which the series has values. If its week has a weekend
    /// and few days are missing, they are taken as holidays, except in a gap too long for a market closure.
    /// </summary>
    private static DateSpacing Daily(IReadOnlyList<DateOnly> dates)
    {
        var week = WeekOf(dates);
        long Skipped(DateOnly from, DateOnly to) =>
            Enumerable
                .Range(1, to.DayNumber - from.DayNumber - 1)
                .Count(day => week.Contains(from.AddDays(day).DayOfWeek));
        long[] skipped = [.. dates.Zip(dates.Skip(1), Skipped)];
        var holes = Frequency.Holes(dates).Select(row => row - 1).ToHashSet();
        var holidays = skipped.Where((_, step) => !holes.Contains(step)).Sum();
        var isMarket = week.Count is 5 or 6 && holidays <= LongestHoliday + MostHolidayShare * dates.Count;
        return isMarket
            ? new([.. skipped.Select((absent, step) => holes.Contains(step) ? absent + 1 : 1)], (int)holidays)
            : new([.. skipped.Select(absent => absent + 1)], 0);
    }

    /// <summary>
    /// The weekdays on which the series has values. In a short series a weekday may be rare by chance, so a standard
    /// week that fits the dates is used instead.
    /// </summary>
    private static HashSet<DayOfWeek> WeekOf(IReadOnlyList<DateOnly> dates)
    {
        if (dates[^1].DayNumber - dates[0].DayNumber >= Frequency.DaysToKnowTheWeek)
            return Frequency.Weekdays(dates);
        DayOfWeek[][] weekends =
        [
            [DayOfWeek.Saturday, DayOfWeek.Sunday],
            [DayOfWeek.Friday, DayOfWeek.Saturday],
        ];
        var weekend = weekends.FirstOrDefault(days => !dates.Any(date => days.Contains(date.DayOfWeek)), []);
        return [.. Enum.GetValues<DayOfWeek>().Except(weekend)];
    }
}
