using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>A time of day, as in 14:30, 2:30 PM or 14:30:00+01:00.</summary>
/// <param name="Minute">The whole minutes since midnight, on its own clock.</param>
/// <param name="Second">The seconds since that minute.</param>
/// <param name="MinutesAhead">How far that clock is ahead of UTC, or 0 if no zone is given.</param>
/// <param name="Zone">The time zone as it is written, or else empty.</param>
internal sealed partial record ClockTime(int Minute, double Second, int MinutesAhead, string Zone)
{
    /// <summary>Reads a time, or returns null if the text is not one.</summary>
    public static ClockTime? Parse(string text)
    {
        var match = Pattern().Match(text);
        double Part(string name) =>
            match.Groups[name] is { Success: true } part ? double.Parse(part.Value, CultureInfo.InvariantCulture) : 0;
        var (hour, half) = (Part("hour"), match.Groups["half"].Value);
        if (!match.Success || (half == "" ? hour + Part("minute") / 60 > 24 : hour is < 1 or > 12))
            return null;
        var hours = half == "" ? hour : hour % 12 + (half is "p" or "P" ? 12 : 0);
        var ahead = (match.Groups["sign"].Value == "-" ? -1 : 1) * (60 * Part("zoneHours") + Part("zoneMinutes"));
        return new((int)(60 * hours + Part("minute")), Part("second"), (int)ahead, match.Groups["zone"].Value);
    }

    [GeneratedRegex(
        @"^(?<hour>[0-9]{1,2}):(?<minute>[0-5][0-9])(:(?<second>[0-5][0-9](\.[0-9]+)?))?(\s?(?<half>[ap])m)?"
            + @"(?<zone> ?(Z|UTC|GMT|(?<sign>[+-])(?<zoneHours>[01][0-9])(:?(?<zoneMinutes>[0-5][0-9]))?))?\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Pattern();
}
