using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>Parses dates. The date is taken as written, whatever time of day follows it.</summary>
internal static partial class DateSpelling
{
    private const int DaysFrom1900To1904 = 1462;

    private static readonly string[][] Months =
    [
        ["january", "januar", "janvier", "enero"],
        ["february", "februar", "février", "febrero"],
        ["march", "märz", "mrz", "mars", "marzo"],
        ["april", "avril", "abril"],
        ["may", "mai", "mayo"],
        ["june", "juni", "juin", "junio"],
        ["july", "juli", "juillet", "julio"],
        ["august", "août", "agosto"],
        ["september", "septembre", "septiembre"],
        ["october", "oktober", "octobre", "octubre"],
        ["november", "novembre", "noviembre"],
        ["december", "dezember", "décembre", "diciembre"],
    ];

    /// <summary>
    /// Whether a cell is a date in any order of day, month and year. Bare years, spreadsheet serial days and Unix times
    /// count only under a date heading.
    /// </summary>
    public static bool IsDate(string cell, bool headed) =>
        Enum.GetValues<DateOrder>().Any(order => Parse(cell, order, headed) is not null);

    /// <summary>Whether a cell could be a serial day or a Unix time.</summary>
    public static bool CountsFromAnEpoch(string cell) => Serial().IsMatch(cell) || UnixTime(cell) is not null;

    /// <summary>The time of day that follows a cell's date, as it is written. It is empty if there is none.</summary>
    public static string TimeOfDay(string cell) => Time().Match(cell).Groups["time"].Value;

    /// <summary>Whether most of these dates come after the one above them.</summary>
    public static bool Rise(IReadOnlyList<string> cells)
    {
        var dates = Enum.GetValues<DateOrder>()
            .Select(order => cells.Select(cell => Parse(cell, order, headed: true)).OfType<DateOnly>().ToArray())
            .MaxBy(reading => reading.Length)!;
        return dates.Zip(dates.Skip(1), (above, below) => below.CompareTo(above)).Sum() >= 0;
    }

    /// <summary>A Unix time in seconds, or in thousandths, millionths or billionths of one, by its size.</summary>
    public static DateTime? UnixTime(string cell)
    {
        if (!Epoch().IsMatch(cell))
            return null;
        var count = double.Parse(cell, CultureInfo.InvariantCulture);
        while (count is >= 1e11 and < 1e19)
            count /= 1000;
        return count is >= 1e8 and < 1e10 ? DateTime.UnixEpoch.AddSeconds(Math.Floor(count + 1e-4)) : null;
    }

    /// <summary>Reads a whole column in the one order that fits all of it.</summary>
    public static DateOnly[] ParseColumn(Source source, IReadOnlyList<(int Line, string Text)> cells, DateOrder? given)
    {
        int DaysLate(string text) => source.CountsFrom1904 && Serial().IsMatch(text) ? DaysFrom1900To1904 : 0;
        DateOnly?[] Read(DateOrder order) =>
            [.. cells.Select(cell => Parse(cell.Text, order, headed: true)?.AddDays(DaysLate(cell.Text)))];
        var readings = (given is { } only ? [only] : Enum.GetValues<DateOrder>())
            .Select(order => (Order: order, Dates: Read(order)))
            .ToList();
        var best = readings.MinBy(reading => reading.Dates.Count(date => date is null));
        if (Array.IndexOf(best.Dates, null) is var bad and >= 0)
        {
            var inOrder = IsDate(cells[bad].Text, true)
                ? $" in the order {Name(best.Order)}, which the other rows or --date-order set"
                : "";
            throw source.Error(cells[bad].Line, $"{Source.Quote(cells[bad].Text)} is not a date{inOrder}.");
        }

        // Dotted dates are never month first. A two-digit year comes first only if that brings the dates closer
        // together.
        static int Span(DateOnly?[] dates) => (dates.Max()?.DayNumber - dates.Min()?.DayNumber) ?? 0;
        var rival = readings.FirstOrDefault(other =>
            !other.Dates.Contains(null)
            && !other.Dates.SequenceEqual(best.Dates)
            && (
                other.Order == DateOrder.Ymd
                    ? Span(other.Dates) < Span(best.Dates)
                    : !cells.All(cell => Dotted().IsMatch(cell.Text))
            )
        );
        if (rival.Dates is null)
            return [.. best.Dates.Select(date => date.GetValueOrDefault())];

        var at = best.Dates.TakeWhile((date, row) => date == rival.Dates[row]).Count();
        throw source.Error(
            cells[at].Line,
            Invariant($"{Source.Quote(cells[at].Text)} may be {best.Dates[at]:yyyy-MM-dd} or ")
                + Invariant($"{rival.Dates[at]:yyyy-MM-dd}, and no other date shows which. ")
                + Invariant($"Give --date-order {Name(best.Order)} or --date-order {Name(rival.Order)}.")
        );
    }

    private static string Name(DateOrder order) => order.ToString().ToLowerInvariant();

    private static DateOnly? Parse(string cell, DateOrder order, bool headed)
    {
        if (cell.Length is < 4 or > 64)
            return null;
        if (headed && UnixTime(cell) is { } moment)
            return DateOnly.FromDateTime(moment);
        if (Digits().Match(cell) is { Success: true } bare)
            return FromDigits(bare.Groups[1].Value, headed);
        if (Quarter().Match(cell) is { Success: true } quarter)
            return Date(Number(quarter.Groups["year"].Value), 3 * Number(quarter.Groups["quarter"].Value) - 2, 1);

        var text = Weekday().Replace(Time().Replace(cell.TrimStart('\''), ""), "");
        if (!Parts().IsMatch(text))
            return Digits().IsMatch(text) ? FromDigits(text, headed) : null;
        var parts = Part().Matches(text).Select(match => match.Value).ToArray();
        var numbers = parts.Where(part => char.IsAsciiDigit(part[0])).ToArray();
        var month = parts.Except(numbers).Select(MonthOf).ToArray();
        return (month, numbers) switch
        {
            ([], [{ Length: 4 } y, var m, var d]) => Date(Number(y), Number(m), Number(d)),
            ([], [var a, var b, var c]) when a.Length <= 2 => order switch
            {
                DateOrder.Dmy => Date(Year(c), Number(b), Number(a)),
                DateOrder.Mdy => Date(Year(c), Number(a), Number(b)),
                _ => Date(Year(a), Number(b), Number(c)),
            },

            // 2020.01 is as likely a price, so a month needs another mark than a point.
            ([], [{ Length: 4 } y, var m]) when headed || text.AsSpan().ContainsAny('-', '/') => Date(
                Number(y),
                Number(m),
                1
            ),
            ([], [var m, { Length: 4 } y]) when headed || text.AsSpan().ContainsAny('-', '/') => Date(
                Number(y),
                Number(m),
                1
            ),
            ([var m], [{ Length: 4 } y, var d]) => Date(Number(y), m, Number(d)),
            ([var m], [var d, var y]) => Date(Year(y), m, Number(d)),
            ([var m], [{ Length: 4 } y]) => Date(Number(y), m, 1),
            _ => null,
        };
    }

    private static DateOnly? FromDigits(string digits, bool headed)
    {
        var value = long.Parse(digits.Split('.')[0], CultureInfo.InvariantCulture);
        return digits.Split('.')[0].Length switch
        {
            8 => Date((int)(value / 10_000), (int)(value / 100 % 100), (int)(value % 100)),
            6 => Date((int)(value / 100), (int)(value % 100), 1),
            4 when headed => Date((int)value, 1, 1),
            5 when headed => new DateOnly(1899, 12, 30).AddDays((int)value),

            _ => null,
        };
    }

    private static int MonthOf(string word) =>
        word.Length < 3
            ? 0
            : 1
                + Array.FindIndex(Months, names =>
                    names.Any(name => name.StartsWith(word, StringComparison.OrdinalIgnoreCase))
                );

    private static int Number(string digits) => int.Parse(digits, CultureInfo.InvariantCulture);

    private static int Year(string digits) =>
        digits.Length == 2 ? Number(digits) + (Number(digits) < 50 ? 2000 : 1900) : Number(digits);

    private static DateOnly? Date(int year, int month, int day) =>
        year is >= 1500 and <= 2300 && month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month)
            ? new(year, month, day)
            : null;

    [GeneratedRegex(@"^([0-9]{4,13})(\.0+)?\z")]
    private static partial Regex Digits();

    [GeneratedRegex(@"^([0-9]{9,19}(\.[0-9]+)?|[0-9](\.[0-9]+)?[eE]\+?[0-9]{1,2})\z")]
    private static partial Regex Epoch();

    [GeneratedRegex(@"^[0-9]{5}(\.0+)?\z")]
    private static partial Regex Serial();

    [GeneratedRegex(@"^((?<year>[0-9]{4})[- ]?[Qq](?<quarter>[1-4])|[Qq](?<quarter>[1-4])[-/ ]?(?<year>[0-9]{4}))\z")]
    private static partial Regex Quarter();

    [GeneratedRegex(
        @"(,?\s+|T)(?<time>[0-9]{1,2}:[0-9]{2}.*)\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Time();

    [GeneratedRegex(
        @"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|(?<=[0-9])(st|nd|rd|th)\b",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Weekday();

    [GeneratedRegex(@"^(?>[0-9]{1,4}(?![0-9])|\p{L}+)(?:[-/.,\s]*(?>[0-9]{1,4}(?![0-9])|\p{L}+)){1,2}\.?\z")]
    private static partial Regex Parts();

    [GeneratedRegex(@"[0-9]+|\p{L}+")]
    private static partial Regex Part();

    [GeneratedRegex(@"^[0-9]{1,2}\.")]
    private static partial Regex Dotted();
}
