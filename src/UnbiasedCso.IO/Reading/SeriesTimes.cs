using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>
/// Puts the values of a series in the order of their times, with a missing value where a time has no row.
/// </summary>
internal static partial class SeriesTimes
{
    public static SeriesTable Arrange(
        SeriesLayout layout,
        List<(int Line, string Text)> times,
        SeriesTable table,
        DateOrder? order,
        List<string> warnings
    )
    {
        var source = layout.Source;
        var written = DatesOf(layout, times, order);
        var clock = written is null ? null : ClockTimes.Of(source, times, written);
        var dates =
            written is not null && clock is null
                ? Midnights.Localise(source, times.Select(time => time.Text), written, warnings)
                : null;
        var keys = clock?.Milliseconds
            ?? dates?.Select(date => (double)date.DayNumber)
            ?? times.Select(time => Number(source, time));
        var points = Sorted(source, [.. keys.Zip(Enumerable.Range(0, times.Count), times)], table, warnings);
        var spacing = dates is null
            ? NumberSpacing([.. points.Select(point => point.Time)], source, warnings)
            : DateSpacing.Of([.. dates.Distinct().Order()]);
        if (dates is not null && (spacing is null || HaveAPartWeek(dates)))
            warnings.Add(Uneven(source));

        var steps = spacing?.Periods ?? [.. points.Skip(1).Select(_ => 1L)];
        var absent = steps.Sum() - steps.Count;
        ReadLimits.CheckShape(source.Name, points.Count + absent, 1);
        if (absent > 0)
            warnings.Add(Invariant($"{source.Name}: {absent} times have no row, and were taken as missing values."));
        var filled = points
            .Zip(steps.Prepend(1), (point, periods) => (Point: point, Periods: periods))
            .SelectMany(next =>
                Enumerable.Repeat((Time: double.NaN, Row: -1, Text: ""), (int)next.Periods - 1).Append(next.Point)
            )
            .ToArray();
        double[] InOrder(IReadOnlyList<double> column) =>
            Array.ConvertAll(filled, point => point.Row < 0 ? double.NaN : column[point.Row]);
        string[] texts = [.. filled.Select(point => point.Text)];
        return new(InOrder(table.Values), warnings)
        {
            Covariates = [.. table.Covariates.Select(InOrder)],
            Categories = table.Categories,
            Times = texts,
            Holidays = spacing?.Holidays ?? 0,
            Calendar = new(
                texts,
                [.. filled.Select(point => point.Time)],
                dates is not null,
                isRegular: spacing is not null || (dates is null && IsEven(points))
            )
            {
                ClockZone = clock?.Zone,
            },
        };
    }

    private static bool IsEven(List<(double Time, int Row, string Text)> points) =>
        points.Zip(points.Skip(1), (a, b) => b.Time - a.Time).ToArray() is [_, ..] steps
        && steps.Max() < 1.05 * steps.Min();

    /// <summary>The times as dates, or null if they are plain numbers, such as years or the hours of a day.</summary>
    private static DateOnly[]? DatesOf(SeriesLayout layout, List<(int Line, string Text)> times, DateOrder? order)
    {
        if (DottedMonths(times) is { } months)
            return months;
        if (times.Count(time => DateSpelling.IsDate(time.Text, headed: false)) > times.Count / 2)
            return DateSpelling.ParseColumn(layout.Source, times, order);
        if (!layout.IsHeadedAsDates || !times.All(time => DateSpelling.CountsFromAnEpoch(time.Text)))
            return null;
        var dates = DateSpelling.ParseColumn(layout.Source, times, order);
        return dates.Distinct().Count() == times.DistinctBy(time => time.Text).Count() ? dates : null;
    }

    /// <summary>
    /// Months such as 01.2019 and 2019.10, which as decimals would sort wrongly. 2019.1 to 2019.4 may be quarters.
    /// </summary>
    private static DateOnly[]? DottedMonths(List<(int Line, string Text)> times)
    {
        if (!times.All(time => DottedMonth().IsMatch(time.Text)))
            return null;
        var parts = times.ConvertAll(time => DottedMonth().Match(time.Text).Groups);

        // Beside 2019.09, a spreadsheet writes October as 2019.1.
        var width = times.Any(time => time.Text is [_, _, _, _, '.', '0', _]) ? 2 : 1;
        DateOnly[] months =
        [
            .. parts.Select(part => new DateOnly(
                int.Parse(part["year"].Value, CultureInfo.InvariantCulture),
                int.Parse(
                    part["month"].Value is "1" ? "1".PadRight(width, '0') : part["month"].Value,
                    CultureInfo.InvariantCulture
                ),
                1
            )),
        ];
        return months.Any(month => month.Month > 4) || parts.Any(part => part["month"].Length > 1) ? months : null;
    }

    /// <summary>Whether dates keep to two, three or four days of the week, for two weeks or more.</summary>
    private static bool HaveAPartWeek(DateOnly[] dates) =>
        (dates.Max().DayNumber - dates.Min().DayNumber) / 7.0 is >= 2 and var weeks
        && dates.Distinct().Count() > 1.25 * (weeks + 1)
        && dates.DistinctBy(date => date.DayOfWeek).Count() < 5;

    [GeneratedRegex(
        @"^((?<month>0?[1-9]|1[0-2])\.(?<year>(19|20)[0-9]{2})|"
            + @"(?<year>(1[6-9]|20)[0-9]{2})\.(?<month>0?[1-9]|1[0-2]))\z"
    )]
    private static partial Regex DottedMonth();

    private static List<(double Time, int Row, string Text)> Sorted(
        Source source,
        (double Time, int Row, (int Line, string Text) Cell)[] rows,
        SeriesTable table,
        List<string> warnings
    )
    {
        var steps = rows.Zip(rows.Skip(1), (above, below) => below.Time - above.Time).ToArray();
        if (steps.Any(step => step < 0))
            warnings.Add(
                steps.Any(step => step > 0)
                    ? $"{source.Name}: the rows are not in the order of their times, and were sorted."
                    : $"{source.Name}: the latest time comes first, so the rows were read from the last one up."
            );

        var points = new List<(double Time, int Row, string Text)>();
        foreach (var (time, index, (line, text)) in rows.OrderBy(row => row.Time))
        {
            if (points.Count == 0 || points[^1].Time != time)
                points.Add((time, index, text));
            else if (
                table
                    .Covariates.Prepend(table.Values)
                    .FirstOrDefault(column => !column[points[^1].Row].Equals(column[index]))
                is not { } unequal
            )
                warnings.Add($"{source.At(line)}: the row repeats an earlier one, and was counted once.");
            else
                throw source.Error(
                    line,
                    Invariant($"a duplicate time: {Source.Quote(text)} has both ")
                        + Invariant($"{unequal[points[^1].Row]} and {unequal[index]}.")
                );
        }
        return points;
    }

    /// <summary>The spacing of times that are plain numbers, if it is regular.</summary>
    private static DateSpacing? NumberSpacing(double[] times, Source source, List<string> warnings)
    {
        var steps = times.Zip(times.Skip(1), (a, b) => b - a).ToArray();
        if (DateSpacing.OfSteps(steps) is { } regular)
            return regular;
        if (steps.Max() > 1.4 * steps.Min())
            warnings.Add(Uneven(source));
        return null;
    }

    private static string Uneven(Source source) =>
        $"{source.Name}: the times are unevenly spaced, but the rows were taken as equal steps.";

    private static double Number(Source source, (int Line, string Text) time) =>
        NumberSpelling.TryParse(time.Text, out var value)
            ? value
            : throw source.Error(time.Line, $"{Source.Quote(time.Text)} is not a time: neither a number nor a date.");
}
