using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>The times of a series that has several rows a day, such as an hourly one.</summary>
/// <param name="Milliseconds">Each row's time since the start of day number 0, on the clock of the latest row.</param>
/// <param name="Zone">That row's time zone as the file writes it, such as "+01:00", or else empty.</param>
internal sealed partial record ClockTimes(double[] Milliseconds, string Zone)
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
        var match = Time().Match(time == "" ? "0:00" : time);
        double Part(string name) =>
            match.Groups[name] is { Success: true } part ? double.Parse(part.Value, CultureInfo.InvariantCulture) : 0;
        var (hour, half) = (Part("hour"), match.Groups["half"].Value);
        if (!match.Success || (half == "" ? hour + Part("minute") / 60 > 24 : hour is < 1 or > 12))
            throw source.Error(
                cell.Line,
                $"{Source.Quote(cell.Text)} has no time of day that can be read. Write it as 14:30, 2:30 PM or "
                    + "14:30:00+01:00."
            );

        var hours = half == "" ? hour : hour % 12 + (half is "p" or "P" ? 12 : 0);
        var seconds = (24.0 * date.DayNumber + hours) * 3600 + 60 * Part("minute");
        var ahead = (match.Groups["sign"].Value == "-" ? -1 : 1) * (60 * Part("zoneHours") + Part("zoneMinutes"));
        return (1000 * seconds + Math.Round(1000 * Part("second")), 60_000 * ahead, match.Groups["zone"].Value);
    }

    [GeneratedRegex(
        @"^(?<hour>[0-9]{1,2}):(?<minute>[0-5][0-9])(:(?<second>[0-5][0-9](\.[0-9]+)?))?(\s?(?<half>[ap])m)?"
            + @"(?<zone> ?(Z|UTC|GMT|(?<sign>[+-])(?<zoneHours>[01][0-9])(:?(?<zoneMinutes>[0-5][0-9]))?))?\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Time();
}
