namespace UnbiasedCso.IO;

/// <summary>The times of a series that has several rows a day, such as an hourly one.</summary>
/// <param name="Milliseconds">Each row's time since the start of day number 0, on the clock of the latest row.</param>
/// <param name="Zone">That row's time zone as the file writes it, such as "+01:00", or else empty.</param>
internal sealed record ClockTimes(double[] Milliseconds, string Zone)
{
    /// <summary>
    /// Reads the times of day, or returns null for a daily series. A few dates that repeat at another time are more
    /// likely mistakes in a daily series, so at least a quarter of the times must fall on an earlier one's date.
    /// </summary>
    public static ClockTimes? Of(Source source, IReadOnlyList<(int Line, string Text)> cells, DateOnly[] dates)
    {
        string[] written = [.. cells.Select(cell => DateSpelling.TimeOfDay(cell.Text))];
        if (4 * dates.Distinct().Count() > 3 * dates.Zip(written).Distinct().Count())
            return null;

        var times = cells.Select((cell, row) => Read(source, cell, dates[row], written[row])).ToArray();
        if (Array.FindIndex(times, time => (time.Zone == "") != (times[0].Zone == "")) is var odd and >= 0)
            throw source.Error(cells[odd].Line, "some times have a time zone and others have none. Give all or none.");
        var latest = times.MaxBy(time => time.Local - time.Offset);
        return new([.. times.Select(time => time.Local - time.Offset + latest.Offset)], latest.Zone);
    }

    /// <summary>Writes a time as in 2024-12-31 23:30, with its seconds if it has any, and then the zone.</summary>
    public static string Spelled(double milliseconds, string zone)
    {
        if (milliseconds / TimeSpan.MillisecondsPerDay >= DateOnly.MaxValue.DayNumber)
            return "";
        var time = new DateTime((long)Math.Round(milliseconds) * TimeSpan.TicksPerMillisecond);
        var format = time is { Second: 0, Millisecond: 0 } ? "yyyy-MM-dd HH:mm" : "yyyy-MM-dd HH:mm:ss.FFF";
        return time.ToString(format, CultureInfo.InvariantCulture) + zone;
    }

    /// <summary>A row's time on its own clock, and how far that clock is ahead of UTC, both in milliseconds.</summary>
    private static (double Local, double Offset, string Zone) Read(
        Source source,
        (int Line, string Text) cell,
        DateOnly date,
        string time
    )
    {
        // Spreadsheets write midnight as a bare date.
        var clock = ClockTime.Parse(time == "" ? "0:00" : time)
            ?? throw source.Error(
                cell.Line,
                $"{Source.Quote(cell.Text)} has no time of day that can be read. Write it as 14:30, 2:30 PM or "
                    + "14:30:00+01:00."
            );
        var minutes = 24.0 * 60 * date.DayNumber + clock.Minute;
        return (60_000 * minutes + Math.Round(1000 * clock.Second), 60_000 * clock.MinutesAhead, clock.Zone);
    }
}
