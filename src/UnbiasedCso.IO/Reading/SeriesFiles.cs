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
        var warnings = new List<string>();
        var layout = SeriesLayout.Of(Source.From(name, bytes, options, warnings), options, warnings);
        SeriesColumn Covariate(string heading, int column) =>
            new(layout.Source, column, heading, options, warnings)
            {
                IsCategorical =
                    options.Categorical is null ? false
                    : options.Categorical.Contains(heading) ? true
                    : null,
            };
        SeriesColumn[] columns =
        [
            new(layout.Source, layout.ValueColumn, layout.ValueName, options, warnings) { IsCategorical = false },
            .. options.Covariates.Zip(layout.CovariateColumns, Covariate),
        ];
        _ = layout.Rows([]).Any(row => columns.Count(column => column.Observe(row)) == columns.Length);
        Array.ForEach(columns, column => column.Settle());

        var times = new List<(int Line, string Text)>();
        var values = columns[0].Values;
        foreach (var row in layout.Rows(warnings))
        {
            if (values.Count == ReadLimits.Dates)
                throw ReadLimits.TooLarge(name, layout.Rows([]).LongCount(), 1);
            Array.ForEach(columns, column => column.Add(row));
            if (layout.TimeColumn is { } time)
                times.Add((row.Line, row[time].ToString()));
        }
        if (values.All(double.IsNaN))
            throw layout.Source.Error("it has no values.");
        if (columns.Any(column => column.Values.Any(value => value is -99.99 or -999 or -9999)))
            warnings.Add($"{name}: -99.99, -999 and -9999 are read as numbers. Write NA where a value is missing.");
        var table = new SeriesTable(values, warnings)
        {
            Covariates = [.. columns.Skip(1).Select(column => column.Values)],
            Categories = [.. columns.Skip(1).Select(column => column.Categories)],
        };
        return times.Count == 0 ? table : SeriesTimes.Arrange(layout, times, table, options.DateOrder, warnings);
    }
}
