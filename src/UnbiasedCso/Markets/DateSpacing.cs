namespace UnbiasedCso;

/// <summary>How the dates of one series lie on their calendar.</summary>
/// <param name="Periods">
/// For each date but the first, the periods since the one before: 1 unless some are absent.
/// </param>
/// <param name="Holidays">
/// The weekdays without a date that were taken as a market's holidays, and so as no periods.
/// </param>
public sealed record DateSpacing(IReadOnlyList<long> Periods, int Holidays)
{
    // The markets with the most holidays close on about 8% of weekdays, and on up to 10 of them in a row.
    private const double MostHolidayShare = 0.08;
    private const int LongestHoliday = 10;

    // A weekly or monthly date moves by this many days at most when it falls on a holiday or a weekend.
    private const int MostDaysMoved = 3;

    /// <summary>The spacing of some rising dates, or null if they keep to no frequency.</summary>
    public static DateSpacing? Of(IReadOnlyList<DateOnly> dates)
    {
        long[] days = [.. Frequency.Spacings(dates)];
        long[] months = [.. dates.Zip(dates.Skip(1), (a, b) => 12 * (b.Year - a.Year) + b.Month - a.Month)];
        if (days.Length == 0)
            return new([], 0);
        if (days.Min() > 1 && !months.Contains(0) && Multiples(months) is { } monthly)
            return monthly;
        if (days.Min() > 1 && Multiples(days) is { } regular)
            return regular;
        var isDaily =
            Frequency.TypicalSpacing(dates) <= Frequency.LongestDailySpacing
            || 4 * days.Count(step => step <= Frequency.LongestDailySpacing) >= days.Length;
        return isDaily ? Daily(dates) : Rounded(days, Frequency.DaysPerYear / Frequency.PeriodsPerYear(dates));
    }

    /// <summary>Steps that are all multiples of the least, which a quarter or more of them equal.</summary>
    private static DateSpacing? Multiples(long[] steps) =>
        steps.Min() is var unit
        && steps.All(step => step % unit == 0)
        && 4 * steps.Count(step => step == unit) >= steps.Length
            ? new([.. steps.Select(step => step / unit)], 0)
            : null;

    private static DateSpacing? Rounded(long[] days, double period)
    {
        long[] periods = [.. days.Select(step => (long)Math.Round(step / period))];
        var near = days.Where((step, i) => Math.Abs(step - periods[i] * period) <= MostDaysMoved).Count();
        return periods.Min() > 0 && near >= 0.9 * days.Length ? new(periods, 0) : null;
    }

    /// <summary>
    /// Only the days of the series' own week count. If that has a weekend, and few enough of its days are absent, they
    /// are holidays, except in a gap that is too long for any closure.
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

    /// <summary>Over a short span a weekday may be rare by chance, so the week is the usual one that fits.</summary>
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
