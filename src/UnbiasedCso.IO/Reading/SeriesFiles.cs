namespace UnbiasedCso.IO;

/// <summary>Reads one series: a column of values, or a time column and values.</summary>
public static class SeriesFiles
{
    /// <summary>Reads a file, or standard input for "-".</summary>
    /// <exception cref="InputFileException">It cannot be read, or is ambiguous.</exception>
    public static SeriesTable Read(string path, ReadOptions? options = null)
    {
        var (name, bytes) = InputFiles.Load(path);
        return Read(name, bytes, options ?? new());
    }

    /// <summary>Reads one file's content. The name appears in messages.</summary>
    /// <exception cref="InputFileException">It cannot be read, or is ambiguous.</exception>
    public static SeriesTable Parse(Stream content, string name, ReadOptions? options = null) =>
        Read(name, InputFiles.Load(name, content), options ?? new());

    private static SeriesTable Read(string name, ArraySegment<byte> bytes, ReadOptions options)
    {
        IReadOnlyList<double>[] covariates =
        [
            .. options.Covariates.Select(column => ReadColumn(name, bytes, options with { Column = column }).Values),
        ];
        return ReadColumn(name, bytes, options) with { Covariates = covariates };
    }

    private static SeriesTable ReadColumn(string name, ArraySegment<byte> bytes, ReadOptions options)
    {
        var warnings = new List<string>();
        var layout = SeriesLayout.Of(Source.From(name, bytes, options, warnings), options, warnings);
        var source = layout.Source;
        var numbers = new NumberReader(layout.Source, options, warnings);
        _ = layout.Rows([]).Any(row => numbers.Observe(row, layout.ValueColumn));
        numbers.Settle();

        var times = new List<(int Line, string Text)>();
        var values = new List<double>();
        foreach (var row in layout.Rows(warnings))
        {
            ReadLimits.CheckShape(name, values.Count + 1, 1);
            values.Add(numbers.Read(row, layout.ValueColumn, layout.ValueName));
            if (layout.TimeColumn is { } time)
                times.Add((row.Line, row[time].ToString()));
        }
        if (values.All(double.IsNaN))
            throw source.Error("it has no values.");
        if (values.Any(value => value is -99.99 or -999 or -9999))
            warnings.Add($"{name}: -99.99, -999 and -9999 are read as numbers. Write NA where a value is missing.");
        if (times.Count == 0)
            return new(values, warnings);
        var ordered = InTimeOrder(source, times, values, options, warnings);
        return new([.. ordered.Select(point => point.Value)], warnings)
        {
            Times = [.. ordered.Select(point => point.Text)],
        };
    }

    /// <summary>Sorts by time. Where whole-numbered times skip a step, the value there is missing.</summary>
    private static List<(string Text, double Value)> InTimeOrder(
        Source source,
        List<(int Line, string Text)> times,
        List<double> values,
        ReadOptions options,
        List<string> warnings
    )
    {
        var dated = times.Count(time => DateSpelling.IsDate(time.Text, headed: false)) > times.Count / 2;
        var dates = dated ? DateSpelling.ParseColumn(source, times, options.DateOrder) : [];
        var monthly =
            dated
            && dates.DistinctBy(date => (date.Year, date.Month)).Count() == dates.Distinct().Count()
            && dates.Length > 2;
        var keys = !dated
            ? times.Select(time => Number(source, time))
            : dates.Select(date => (double)(monthly ? 12 * date.Year + date.Month : date.DayNumber));

        var points = new List<(double Time, double Value, string Text)>();
        foreach (var (key, value, (line, text)) in keys.Zip(values, times).OrderBy(point => point.First))
        {
            if (points.Count == 0 || points[^1].Time != key)
                points.Add((key, value, text));
            else if (points[^1].Value.Equals(value))
                warnings.Add(
                    Invariant($"{source.Name}, line {line}: the row repeats an earlier one, and was counted once.")
                );
            else
                throw source.Error(
                    line,
                    Invariant($"a duplicate time: {Source.Quote(text)} has both {points[^1].Value} and {value}.")
                );
        }

        var steps = points.Zip(points.Skip(1), (a, b) => b.Time - a.Time).ToArray();
        var unit = steps.DefaultIfEmpty(1).Min();
        var isRegular =
            (!dated || monthly || unit >= 7)
            && steps.All(step => double.IsInteger(step) && step % unit == 0)
            && steps.Count(step => step == unit) > steps.Length / 2;
        if (!isRegular && !dated && steps.Any(step => step > 1.4 * unit))
            warnings.Add($"{source.Name}: the times are unevenly spaced, but the rows were taken as equal steps.");
        if (!isRegular || steps.All(step => step == unit))
            return [.. points.Select(point => (point.Text, point.Value))];

        ReadLimits.CheckShape(source.Name, (long)Math.Min(steps.Sum() / unit, 1e15), 1);
        warnings.Add(
            Invariant($"{source.Name}: {steps.Sum() / unit - steps.Length} times have no row, ")
                + "and were taken as missing values."
        );
        return
        [
            (points[0].Text, points[0].Value),
            .. steps.SelectMany(
                (step, i) =>
                    Enumerable
                        .Repeat(("", double.NaN), (int)(step / unit) - 1)
                        .Append((points[i + 1].Text, points[i + 1].Value))
            ),
        ];
    }

    private static double Number(Source source, (int Line, string Text) time) =>
        NumberSpelling.TryParse(time.Text, out var value)
            ? value
            : throw source.Error(time.Line, $"{Source.Quote(time.Text)} is not a time: neither a number nor a date.");
}
