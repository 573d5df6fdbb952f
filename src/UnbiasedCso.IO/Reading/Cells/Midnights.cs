namespace UnbiasedCso.IO;

/// <summary>
/// Corrects dates that are local midnights written in UTC, which east of Greenwich fall on the day before. Such a time
/// could also be a market close further west. The reading that puts fewer dates on weekends is chosen.
/// </summary>
internal static class Midnights
{
    private const int Hour = 60;

    /// <summary>The dates, with each local midnight moved to the day that it begins.</summary>
    public static DateOnly[] Localise(Source source, IEnumerable<string> cells, DateOnly[] dates, List<string> warnings)
    {
        var times = cells.Select(TimeOf).ToArray();

        // 12:00 UTC is taken as New Zealand's midnight only if 11:00, its midnight in summer, appears too.
        var earliest = times.Contains((11 * Hour, true)) ? 11 * Hour : 13 * Hour;
        var moved = dates
            .Zip(times, (date, time) => (Date: date, Time: time))
            .GroupBy(row => row.Time, row => row.Date)
            .Where(group => group.Key.Minute >= earliest && IsMidnight(group.Key.Minute, group.Key.IsUtc, [.. group]))
            .Select(group => group.Key)
            .ToHashSet();
        if (moved.Count > 0)
        {
            var hours = moved.Order().Select(time => Invariant($"{time.Minute / Hour}:{time.Minute % Hour:00}"));
            warnings.Add(
                $"{source.Name}: times of {string.Join(" and ", hours)} were read as local midnights written in UTC, "
                    + "and dated the next day."
            );
        }

        return [.. dates.Select((date, row) => moved.Contains(times[row]) ? date.AddDays(1) : date)];
    }

    private static bool IsMidnight(int minute, bool isUtc, DateOnly[] dates)
    {
        // No exchange trades on Saturday, and a few do on Sunday.
        static int Oddness(DateOnly date) =>
            date.DayOfWeek switch
            {
                DayOfWeek.Saturday => 2,
                DayOfWeek.Sunday => 1,
                _ => 0,
            };
        var gain = dates.Average(date => Oddness(date) - Oddness(date.AddDays(1)));
        var isLate = minute >= 22 * Hour;
        var isZone = minute % 30 == 0 || minute == 18 * Hour + 15;
        return isZone && (gain > 0.1 ? isUtc || isLate : gain > -0.1 && isUtc && isLate && minute % Hour == 0);
    }

    /// <summary>The minute of the day, or 0 if there is none or the cell states another zone.</summary>
    private static (int Minute, bool IsUtc) TimeOf(string cell)
    {
        if (DateSpelling.UnixTime(cell) is { } moment)
            return (moment.Second == 0 ? (int)moment.TimeOfDay.TotalMinutes : 0, true);
        return ClockTime.Parse(DateSpelling.TimeOfDay(cell)) is { Second: 0, MinutesAhead: 0 } time
            ? (time.Minute, time.Zone != "")
            : default;
    }
}
