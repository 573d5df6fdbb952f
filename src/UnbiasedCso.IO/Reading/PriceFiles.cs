namespace UnbiasedCso.IO;

/// <summary>
/// Reads price files as they are downloaded or saved. It repairs nothing: doubtful data get a warning or an error.
/// </summary>
public static class PriceFiles
{
    /// <summary>Reads files and folders, or standard input for "-", and joins them on date.</summary>
    /// <exception cref="InputFileException">A file cannot be read, or is ambiguous.</exception>
    public static PriceTable Read(IEnumerable<string> paths, ReadOptions? options = null) =>
        Join(InputFiles.Expand(paths).Select(InputFiles.Load), options ?? new());

    /// <summary>
    /// Reads one file's content. The name appears in messages, and names the asset of a single-asset file.
    /// </summary>
    /// <exception cref="InputFileException">It cannot be read, or is ambiguous.</exception>
    public static PriceTable Parse(Stream content, string name, ReadOptions? options = null) =>
        Join([(name, InputFiles.Load(name, content))], options ?? new());

    private static PriceTable Join(IEnumerable<(string Name, ArraySegment<byte> Bytes)> files, ReadOptions options)
    {
        var all = new Sheet<DateOnly>(
            (dates, assets) => ReadLimits.TooLarge("The files together, as far as they were read", dates, assets)
        );
        var sources = new List<SourceSummary>();
        var warnings = new List<string>();
        foreach (var (name, bytes) in files)
        {
            var repeats = -all.Repeats;
            var summaries = new List<SourceSummary>();
            IReadOnlyList<(int, string)> earlierBlock = [];
            foreach (var (source, header, reshaped) in Tables.Of(Source.From(name, bytes, options, warnings)))
            {
                var layout = Layout.Of(source, header, options, warnings);
                if (layout.Columns.Count > 1 && layout.Columns.SequenceEqual(earlierBlock))
                    throw source.Error(
                        "each block has the same columns, and it is unclear which holds the prices. "
                            + "Choose with --column."
                    );
                earlierBlock = layout.Columns;
                if (header.IsAbsent && layout.Columns.Count > 1)
                    warnings.Add($"{name}: it has no header row, so each column was taken for an asset and numbered.");
                var sheet = ReadValues(source, header, layout, options, warnings);
                var dates = DateSpelling.ParseColumn(source, sheet.Keys, options.DateOrder);
                Merge(
                    source,
                    sheet,
                    Midnights.Localise(source, sheet.Keys.Select(key => key.Key), dates, warnings),
                    all
                );
                repeats += sheet.Repeats;
                summaries.Add(
                    layout.Summary with
                    {
                        Layout = reshaped ?? layout.Summary.Layout,
                        Unused = layout.Unused(header),
                    }
                );
            }

            repeats += all.Repeats;
            if (repeats > 0)
                warnings.Add(
                    Invariant($"{name}: {repeats} values repeat an asset and date with the same number, ")
                        + "and were counted once."
                );
            sources.AddRange(summaries.Distinct());
        }

        var rows = Enumerable
            .Range(0, all.Rows.Count)
            .Where(row => all.Rows[row].Length > 0)
            .OrderBy(row => all.Keys[row].Key)
            .ToArray();
        var assets = Enumerable
            .Range(0, all.Assets.Count)
            .ToLookup(asset => rows.Any(row => !double.IsNaN(all.Value(row, asset))));
        if (rows.Length == 0)
            throw new InputFileException(
                $"{sources.FirstOrDefault()?.File ?? "The list of files"}: too few rows: it has no values."
            );
        if (assets[false].Any())
            warnings.Add(
                "Left out, having no values: " + $"{Source.Quote(assets[false].Select(asset => all.Assets[asset]))}."
            );

        int[] kept = [.. assets[true]];
        var table = new PriceTable(
            [.. kept.Select(asset => all.Assets[asset])],
            [.. rows.Select(row => all.Keys[row].Key)],
            [
                .. rows.Select(row =>
                    kept.Length == all.Assets.Count && all.Rows[row].Length == kept.Length
                        ? all.Rows[row]
                        : Array.ConvertAll(kept, asset => all.Value(row, asset))
                ),
            ],
            options.Input,
            sources,
            []
        );
        return table with { Warnings = [.. warnings.Distinct(), .. Meaning.Check(table), .. Anomalies.Of(table)] };
    }

    private static Sheet<string> ReadValues(
        Source source,
        Header header,
        Layout layout,
        ReadOptions options,
        List<string> warnings
    )
    {
        var numbers = new NumberReader(source, options, warnings);
        _ = DataRows
            .Of(source, header, layout, [])
            .Any(row => layout.Columns.Any(column => numbers.Observe(row, column.Index)));
        numbers.Settle();

        var sheet = new Sheet<string>((_, _) => DataRows.TooMany(source, header, layout));
        var columns = layout
            .Columns.Select(column =>
                (
                    column.Index,
                    Label: column.Asset,
                    Scale: ScaleOf(source, header, column.Index, options.Input, warnings),
                    Asset: layout.TickerColumn is null ? sheet.Column(column.Asset) : -1
                )
            )
            .ToArray();
        var unnamed = Enumerable
            .Range(0, header.Names.Length)
            .Where(column => column > header.KeyColumn && header.Names[column].Length == 0)
            .ToArray();
        var meaning = new Meaning(source, options.Input);
        foreach (var row in DataRows.Of(source, header, layout, warnings))
        {
            foreach (var column in unnamed)
                if (!row[column].IsEmpty)
                    throw source.Error(row.Line, Invariant($"column {column + 1} has values but no name."));
            var at = sheet.Row(row[header.KeyColumn].ToString(), row.Line);
            foreach (var (index, label, scale, known) in columns)
            {
                var value = numbers.Read(row, index, label);
                var asset =
                    layout.TickerColumn is { } ticker && !row[ticker].IsEmpty ? sheet.Column(row[ticker]) : known;
                if (double.IsNaN(value) || meaning.IsMissingCode(value))
                    continue;
                if (asset < 0)
                    throw source.Error(row.Line, "the row has a value but no ticker.");
                value = row.IsPercent(index) ? value : value * scale;
                meaning.Note(value, row.Line, sheet.Assets[asset], sheet.Keys[at].Key);
                if (!sheet.TrySet(at, asset, value))
                    throw Conflict(
                        source,
                        row.Line,
                        sheet.Assets[asset],
                        sheet.Keys[at].Key,
                        sheet.Value(at, asset),
                        value
                    );
            }
        }
        meaning.Conclude(numbers.SawPercent, warnings);
        return sheet;
    }

    /// <summary>The factor that converts a column of returns from the unit in its heading to that of --input.</summary>
    private static double ScaleOf(Source source, Header header, int column, InputKind kind, List<string> warnings)
    {
        var stated = kind == InputKind.Prices ? Measure.Unstated : header.MeasureOf(column);
        var wanted = kind == InputKind.PercentReturns ? Measure.Percent : Measure.Unstated;
        if (stated == wanted || stated is not (Measure.Percent or Measure.BasisPoints))
            return 1;
        warnings.Add($"{source.Name}: the returns that are headed as {stated.InWords()} were read as such.");
        return wanted.PerWhole() / stated.PerWhole();
    }

    private static void Merge(Source source, Sheet<string> sheet, DateOnly[] dates, Sheet<DateOnly> all)
    {
        var columns = sheet.Assets.Select(asset => all.Column(asset)).ToArray();
        foreach (var (row, date) in dates.Index())
        {
            var at = all.Row(date, sheet.Keys[row].Line);
            for (var asset = 0; asset < columns.Length; asset++)
            {
                if (!all.TrySet(at, columns[asset], sheet.Value(row, asset)))
                    throw Conflict(
                        source,
                        sheet.Keys[row].Line,
                        sheet.Assets[asset],
                        sheet.Keys[row].Key,
                        all.Value(at, columns[asset]),
                        sheet.Value(row, asset)
                    );
            }
            sheet.Rows[row] = [];
        }
    }

    private static InputFileException Conflict(
        Source source,
        int line,
        string asset,
        string date,
        double first,
        double second
    ) =>
        source.Error(
            line,
            Invariant($"a duplicate date: {Source.Quote(asset)} has both {first} and {second} on {date}. ")
                + "Each asset may have one value a day."
        );
}
