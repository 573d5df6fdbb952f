namespace UnbiasedCso.IO;

/// <summary>
/// Puts the values of a series in the order of their times, with a missing value where a time has no row.
/// </summary>
internal static class SeriesTimes
{
    public static SeriesTable Arrange(
        SeriesLayout layout,
        List<(int Line, string Text)> times,
        List<double> values,
        DateOrder? order,
        List<string> warnings
    )
    {
        var source = layout.Source;
        var dates = DatesOf(layout, times, order) is { } written
            ? Midnights.Localise(source, times.Select(time => time.Text), written, warnings)
            : null;
        var keys = dates?.Select(date => (double)date.DayNumber) ?? times.Select(time => Number(source, time));
        var points = Sorted(source, keys.Zip(values, times), warnings);
        var spacing = dates is null
            ? NumberSpacing([.. points.Select(point => point.Time)], source, warnings)
            : DateSpacing.Of([.. dates.Distinct().Order()]);
        if (spacing is null && dates is not null)
            warnings.Add(Uneven(source));

        var steps = spacing?.Periods ?? [.. points.Skip(1).Select(_ => 1L)];
        var absent = steps.Sum() - steps.Count;
        ReadLimits.CheckShape(source.Name, points.Count + absent, 1);
        if (absent > 0)
            warnings.Add(Invariant($"{source.Name}: {absent} times have no row, and were taken as missing values."));
        var filled = points
            .Zip(steps.Prepend(1), (point, periods) => (point.Value, point.Text, Periods: periods))
            .SelectMany(next =>
                Enumerable.Repeat((Value: double.NaN, Text: ""), (int)next.Periods - 1).Append((next.Value, next.Text))
            )
            .ToArray();
        return new([.. filled.Select(point => point.Value)], warnings)
        {
            Times = [.. filled.Select(point => point.Text)],
            Holidays = spacing?.Holidays ?? 0,
        };
    }

    /// <summary>The times as dates, or null if they are plain numbers, such as years or the hours of a day.</summary>
    private static DateOnly[]? DatesOf(SeriesLayout layout, List<(int Line, string Text)> times, DateOrder? order)
    {
        if (times.Count(time => DateSpelling.IsDate(time.Text, headed: false)) > times.Count / 2)
            return DateSpelling.ParseColumn(layout.Source, times, order);
        if (!layout.IsHeadedAsDates || !times.All(time => DateSpelling.CountsFromAnEpoch(time.Text)))
            return null;
        var dates = DateSpelling.ParseColumn(layout.Source, times, order);
        return dates.Distinct().Count() == times.DistinctBy(time => time.Text).Count() ? dates : null;
    }

    private static List<(double Time, double Value, string Text)> Sorted(
        Source source,
        IEnumerable<(double Time, double Value, (int Line, string Text) Cell)> rows,
        List<string> warnings
    )
    {
        var points = new List<(double Time, double Value, string Text)>();
        foreach (var (time, value, (line, text)) in rows.OrderBy(row => row.Time))
        {
            if (points.Count == 0 || points[^1].Time != time)
                points.Add((time, value, text));
            else if (points[^1].Value.Equals(value))
                warnings.Add($"{source.At(line)}: the row repeats an earlier one, and was counted once.");
            else
                throw source.Error(
                    line,
                    Invariant($"a duplicate time: {Source.Quote(text)} has both {points[^1].Value} and {value}.")
                );
        }
        return points;
    }

    /// <summary>Whole numbers count periods if every step is a multiple of the least, and a quarter equal it.</summary>
    private static DateSpacing? NumberSpacing(double[] times, Source source, List<string> warnings)
    {
        var steps = times.Zip(times.Skip(1), (a, b) => b - a).ToArray();
        var unit = steps.DefaultIfEmpty(1).Min();
        if (
            steps.All(step => double.IsInteger(step) && step % unit == 0)
            && 4 * steps.Count(step => step == unit) >= steps.Length
        )
            return new([.. steps.Select(step => (long)Math.Min(step / unit, 1e13))], 0);
        if (steps.Any(step => step > 1.4 * unit))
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
