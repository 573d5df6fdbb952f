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
            if (values.Count == ReadLimits.Dates)
                throw ReadLimits.TooLarge(name, layout.Rows([]).LongCount(), 1);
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
        return SeriesTimes.Arrange(layout, times, values, options.DateOrder, warnings);
    }
}
