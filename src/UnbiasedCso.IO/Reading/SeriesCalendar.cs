using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>
/// The times of a series' rows, which are counted from 0. It extends the series' own spacing to rows that the file
/// lacks, such as those of forecasts. It does not know future holidays.
/// </summary>
public sealed partial class SeriesCalendar
{
    private readonly IReadOnlyList<string> texts;
    private readonly double[] positions;
    private readonly bool hasDays;
    private readonly Func<double, double> next;

    // Whether rows are months apart but not on a fixed day of the month, as with the last business day.
    private readonly bool knowsOnlyMonths;

    /// <param name="texts">Each row's time as the file writes it, which is empty for an absent row.</param>
    /// <param name="positions">Each row's day number, clock time or plain number. It is NaN for an absent row.</param>
    /// <param name="hasDays">Whether they are day numbers.</param>
    /// <param name="isRegular">Whether they keep to a spacing.</param>
    internal SeriesCalendar(IReadOnlyList<string> texts, double[] positions, bool hasDays, bool isRegular)
    {
        (this.texts, this.positions, this.hasDays) = (texts, positions, hasDays);
        var known = positions.Index().Where(row => !double.IsNaN(row.Item)).ToArray();
        if (known.Length < 2 || !isRegular)
            next = row => known.Length == 0 ? row + 1 : double.NaN;
        else if (hasDays)
            (next, knowsOnlyMonths) = NextDay([
                .. known.Select(row => (row.Index, DateOnly.FromDayNumber((int)row.Item))),
            ]);
        else
            next = time => time + (known[^1].Item - known[0].Item) / (known[^1].Index - known[0].Index);
    }

    /// <summary>The calendar of a series with no times, whose rows are numbered from 1.</summary>
    public static SeriesCalendar Rows { get; } = new([], [], hasDays: false, isRegular: true);

    /// <summary>Whether the times are dates, and not plain numbers.</summary>
    public bool HasDates => hasDays || ClockZone is not null;

    /// <summary>If the positions are those of <see cref="ClockTimes"/>, their zone. Otherwise it is null.</summary>
    internal string? ClockZone { get; init; }

    /// <summary>A calendar that knows these names of rows, and nothing of their spacing.</summary>
    internal static SeriesCalendar Named(IReadOnlyList<string> texts) =>
        new(texts, [], hasDays: false, isRegular: true);

    /// <summary>
    /// The times of the first rows, in the file's own style. A time is empty if the file lacks that row and its times
    /// are unevenly spaced.
    /// </summary>
    public IReadOnlyList<string> Times(int count) =>
        [
            .. Positions(count)
                .Select((position, row) => row < texts.Count && texts[row] != "" ? texts[row] : Spelled(position)),
        ];

    /// <summary>Their places on a chart, as day numbers or plain numbers. They are NaN where unknown.</summary>
    internal double[] Places(int count) =>
        [.. Positions(count).Select(at => ClockZone is null ? at : at / TimeSpan.MillisecondsPerDay)];

    private double[] Positions(int count)
    {
        var all = new double[count];
        for (var row = 0; row < count; row++)
            all[row] =
                row < positions.Length && !double.IsNaN(positions[row])
                    ? positions[row]
                    : next(row == 0 ? 0 : all[row - 1]);
        return all;
    }

    /// <summary>The rule that the dates keep to: a number of months or of days, or some days of the week.</summary>
    private static (Func<double, double> Next, bool KnowsOnlyMonths) NextDay((int Row, DateOnly Date)[] known)
    {
        var ((firstRow, first), (lastRow, last)) = (known[0], known[^1]);
        var exactDays = (double)(last.DayNumber - first.DayNumber) / (lastRow - firstRow);
        var (days, months) = ((int)Math.Round(exactDays), (int)Math.Round(exactDays * 12 / 365.25));
        var isMonthly =
            months > 0
            && (12 % months == 0 || months % 12 == 0)
            && known.All(one => MonthOf(one.Date) - MonthOf(first) == months * (one.Row - firstRow));
        var isMonthEnd = known.All(one => one.Date.Day == DateTime.DaysInMonth(one.Date.Year, one.Date.Month));

        // A holiday may shift a few dates of a weekly series, including the last, so the commonest phase is used.
        int Phase((int Row, DateOnly Date) one) => one.Date.DayNumber - days * one.Row;
        var (phase, kept) = known.CountBy(Phase).MaxBy(group => group.Value);
        var week = known
            .CountBy(one => one.Date.DayOfWeek)
            .Where(day => day.Value * 20 > known.Length)
            .Select(day => day.Key)
            .ToHashSet();
        double After(DateOnly date) =>
            isMonthly && isMonthEnd ? date.AddDays(1 - date.Day).AddMonths(months + 1).DayNumber - 1
            : isMonthly ? date.AddMonths(months).DayNumber
            : exactDays < 1.9
                ? Enumerable.Range(1, 7).Select(date.AddDays).First(day => week.Contains(day.DayOfWeek)).DayNumber
            : kept >= 0.8 * known.Length ? phase + days * (Math.Round((double)(date.DayNumber - phase) / days) + 1)
            : double.NaN;
        return (
            day =>
                day + 2 * days + 100 < DateOnly.MaxValue.DayNumber
                    ? After(DateOnly.FromDayNumber((int)day))
                    : double.NaN,
            isMonthly && !isMonthEnd && known.Any(one => one.Date.Day != first.Day || first.Day > 28)
        );
    }

    private static int MonthOf(DateOnly date) => 12 * date.Year + date.Month;

    [GeneratedRegex(@"^[0-9]{4}(?<gap>[- ]?[Qq])[1-4]\z")]
    private static partial Regex Quarter();

    [GeneratedRegex(@"^[0-9]{4}-[0-9]{2}\z")]
    private static partial Regex Month();

    /// <summary>Quarters and months keep the file's style. Any other known day is written as in 2024-12-31.</summary>
    private string Spelled(double position)
    {
        if (double.IsNaN(position) || !HasDates)
            return double.IsNaN(position) ? "" : position.ToString("G12", CultureInfo.InvariantCulture);
        if (ClockZone is { } zone)
            return ClockTimes.Spelled(position, zone);
        var date = DateOnly.FromDayNumber((int)position);
        return Quarter().Match(texts[^1]) is { Success: true } quarter
                ? Invariant($"{date.Year}{quarter.Groups["gap"]}{(date.Month + 2) / 3}")
            : knowsOnlyMonths || Month().IsMatch(texts[^1]) ? Invariant($"{date:yyyy-MM}")
            : Invariant($"{date:yyyy-MM-dd}");
    }
}
