namespace UnbiasedCso.IO;

/// <summary>Which cells of a row hold values, and the asset that each belongs to.</summary>
/// <param name="Summary">The layout's name and the column read.</param>
/// <param name="Columns">
/// The value columns, with their assets. In a long file there is one, and the ticker column names the asset.
/// </param>
/// <param name="TickerColumn">In a long file, the column of tickers.</param>
internal sealed record Layout(
    SourceSummary Summary,
    IReadOnlyList<(int Index, string Asset)> Columns,
    int? TickerColumn = null
)
{
    public static Layout Of(Source source, Header header, ReadOptions options, List<string> warnings)
    {
        CheckWidth(source, header);
        var columns = Named(source, header);
        if (header.Tickers is { } tickers)
        {
            var fielded = columns.Select(c => (c.Index, Asset: Header.Cell(tickers, c.Index), c.Name)).ToArray();
            var asked = fielded.Where(c => c.Asset == options.Column).ToArray();
            return asked.Length > 0
                ? ByAsset(source, asked, options with { Column = null })
                : ByAsset(source, fielded, options);
        }
        if (options.Wide)
            return Wide(source, columns);

        if (FindTickers(header, columns, options) is { } ticker)
        {
            var (index, name) = Choose(source, [.. columns.Where(c => c.Index != ticker)], options);
            return new(new(source.Name, "long", name), [(index, name)], ticker);
        }

        if (columns.Where(c => c.Name == options.Column).ToArray() is [var named])
            return Single(source, named);

        var remarks = columns
            .Where(c =>
                NumberSpelling.AreRemarks(header.Rows.Select(row => Header.Cell(row, c.Index)))
                && header.Rows.Length > 1
            )
            .ToArray();
        columns = Without(source, columns, remarks, "holding words and no numbers", warnings);

        var split = (
            from c in columns
            let parts = Headings.Split(c.Name)
            where parts is not null
            select (c.Index, parts.Value.Asset, parts.Value.Field)
        ).ToArray();
        var isBars = Headings.AreOneAssetsFields([.. columns.Select(c => c.Name)]);
        if (!isBars && (split.Length == columns.Length || split.CountBy(c => c.Asset).Any(asset => asset.Value > 1)))
            return ByAsset(
                source,
                [
                    .. split,
                    .. columns
                        .ExceptBy(split.Select(c => c.Index), c => c.Index)
                        .Select(c => (c.Index, c.Name, "Price")),
                ],
                options
            );
        var isNamed = options.Column is not null || (isBars && columns.Any(c => Headings.Of(c.Name) <= Field.Price));
        if (isNamed || (isBars && options.Input != InputKind.Prices))
        {
            var unknown = columns.Where(c => Headings.Of(c.Name) == Field.Other).Select(c => c.Name).ToArray();
            var chosen = Choose(source, columns, options);
            if (options.Column is null && 3 * unknown.Length >= columns.Length && unknown.All(IsLikeATicker))
                warnings.Add(
                    $"{source.Name}: {Source.Quote(chosen.Name)} was read as one asset's values, and "
                        + $"{Source.Quote(unknown)} left out. Give --wide if each column is an asset."
                );
            return Single(source, chosen);
        }
        return options.Input == InputKind.Prices
            ? ByBehaviour(source, new(header, columns), columns, isBars, options, warnings)
            : Wide(source, columns);
    }

    /// <summary>The headings of the columns that give no date, ticker or value.</summary>
    public string[] Unused(Header header) =>
        [
            .. Enumerable
                .Range(0, header.Names.Length)
                .Except([header.KeyColumn, TickerColumn ?? -1, .. Columns.Select(column => column.Index)])
                .Select(column => header.Names[column])
                .Where(name => name.Length > 0)
                .Distinct(),
        ];

    /// <summary>
    /// If no heading names the price, uses the values to tell one asset's open-high-low-close columns from one column
    /// per asset.
    /// </summary>
    private static Layout ByBehaviour(
        Source source,
        Behaviour behaviour,
        (int Index, string Name)[] columns,
        bool isBars,
        ReadOptions options,
        List<string> warnings
    )
    {
        var bars = behaviour.FindBars();
        if (bars.Close is { } close)
        {
            warnings.Add(
                $"{source.Name}: the columns behave as one asset's open, high, low and "
                    + $"close, so {Source.Quote(close.Name)} "
                    + "was read as its close. --column chooses another, and --wide reads them all."
            );
            return Single(source, close);
        }

        return bars.Found || isBars
            ? Single(source, Choose(source, columns, options))
            : Wide(
                source,
                Without(source, columns, behaviour.Volumes, "behaving as volumes do (--wide keeps them)", warnings)
            );
    }

    private static bool IsLikeATicker(string heading) => heading.Any(char.IsUpper) && !heading.Any(char.IsLower);

    private static Layout Single(Source source, (int Index, string Name) column) =>
        new(new(source.Name, "single asset", column.Name), [(column.Index, source.Stem)]);

    private static (int Index, string Name)[] Without(
        Source source,
        (int Index, string Name)[] columns,
        (int Index, string Name)[] unwanted,
        string reason,
        List<string> warnings
    )
    {
        if (unwanted.Length == 0 || unwanted.Length == columns.Length)
            return columns;
        warnings.Add($"{source.Name}: left out, {reason}: " + $"{Source.Quote(unwanted.Select(c => c.Name))}.");
        return [.. columns.Except(unwanted)];
    }

    /// <summary>Refuses too many assets before any column is studied. Each may have several fields.</summary>
    private static void CheckWidth(Source source, Header header)
    {
        const int Tried = 100;
        var names = header.Tickers ?? header.Names;
        if (names.Length <= ReadLimits.Assets)
            return;
        var assets = names.Take(Tried).Select(name => Headings.Split(name)?.Asset ?? name).Distinct().Count();
        if (assets == Tried || names.Length > 8 * ReadLimits.Assets)
            ReadLimits.CheckShape(source.Name, source.RowsAfter(header.LastLine), FirstRow.Filled(names) - 1);
    }

    /// <summary>The columns other than dates, times of day and row numbers.</summary>
    private static (int Index, string Name)[] Named(Source source, Header header)
    {
        var columns = header
            .Names.Index()
            .Where(c =>
                c.Index != header.KeyColumn
                && !(c.Index < header.KeyColumn && (Headings.IsUnnamed(c.Item) || CountsRows(header, c.Index)))
                && c.Item.Length > 0
                && !HoldsTimesOfDay(header, c.Index)
            )
            .ToArray();
        return columns.Length > 0
            ? columns
            : throw source.Error(header.LastLine, "the header names no column besides the dates.");
    }

    private static bool HoldsTimesOfDay(Header header, int column) =>
        header
            .Rows.Take(20)
            .All(row => Header.Cell(row, column) is [>= '0' and <= '2', >= '0' and <= '9', ':', _, _, ..]);

    private static bool CountsRows(Header header, int column) =>
        header.Rows.Length > 1
        && NumberSpelling.AreRowNumbers(header.Rows.Take(20).Select(row => Header.Cell(row, column)));

    private static Layout Wide(Source source, (int Index, string Name)[] columns) =>
        columns.CountBy(c => c.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice
            ? throw source.Error($"two columns are called {Source.Quote(twice)}.")
            : new(new(source.Name, "wide", null), columns);

    /// <summary>
    /// The ticker column of a file in long format: one that is headed as such, or the only text column among three.
    /// </summary>
    private static int? FindTickers(Header header, (int Index, string Name)[] columns, ReadOptions options)
    {
        bool IsWords(int column) =>
            header
                .Rows.Take(5)
                .Select(row => Header.Cell(row, column))
                .Count(cell => !NumberSpelling.IsNumber(cell) && !NumberSpelling.IsMissing(cell))
            > Math.Min(header.Rows.Length, 5) / 2;

        // A column headed ID or CODE holds an asset's prices if its numbers vary and each date has one row.
        bool HoldsPrices(int column) =>
            header.Rows.All(row =>
                Header.Cell(row, column) is var cell
                && (NumberSpelling.IsNumber(cell) || NumberSpelling.IsMissing(cell))
            )
            && header.Rows.DistinctBy(row => Header.Cell(row, header.KeyColumn)).Count() == header.Rows.Length
            && header.Rows.DistinctBy(row => Header.Cell(row, column)).Count() > 1;
        var hasValues = options.Column is not null || columns.Any(c => Headings.Of(c.Name) <= Field.Price);
        var headed = columns
            .Where(c =>
                Headings.Of(c.Name) == Field.Ticker
                && columns.Length > 1
                && (hasValues || IsWords(c.Index))
                && !HoldsPrices(c.Index)
            )
            .OrderBy(c => !(Headings.Matches(c.Name, "ticker") || Headings.Matches(c.Name, "symbol")));
        var lone = columns.Where(c =>
            columns.Length == 2
            && IsWords(c.Index)
            && header.Rows.DistinctBy(row => Header.Cell(row, c.Index)).Count() > 1
        );
        return headed.Concat(lone).Select(c => (int?)c.Index).FirstOrDefault();
    }

    private static Layout ByAsset(Source source, (int Index, string Asset, string Field)[] columns, ReadOptions options)
    {
        var chosen = columns
            .GroupBy(c => c.Asset, c => (c.Index, c.Field))
            .Select(asset => (Asset: asset.Key, Column: Choose(source, [.. asset], options)))
            .ToArray();
        return new(
            new(source.Name, "fields by asset", string.Join(", ", chosen.Select(c => c.Column.Name).Distinct())),
            [.. chosen.Select(c => (c.Column.Index, c.Asset))]
        );
    }

    /// <summary>The named column, or the one best field. Open, high and volume are read only when named.</summary>
    private static (int Index, string Name) Choose(
        Source source,
        (int Index, string Name)[] columns,
        ReadOptions options
    )
    {
        var readable = columns.Where(c =>
            Headings.Of(c.Name) is var field
            && field <= Field.Price
            && (field != Field.Return || options.Input != InputKind.Prices)
        );
        var matches = options.Column is { } wanted
            ? columns.Any(c => c.Name == wanted)
                ? [.. columns.Where(c => c.Name == wanted)]
                : columns.Where(c => Headings.Matches(c.Name, wanted)).ToArray()
            : columns is [var only] && Headings.Of(only.Name) is not (Field.Bar or Field.Volume)
                ? columns
                :
                [
                    .. readable.GroupBy(c => Headings.Of(c.Name)).MinBy(best => best.Key)
                        ?? Enumerable.Empty<(int, string)>(),
                ];
        var problem = options.Column is null
            ? "it is unclear which column holds the prices"
            : $"it has {(matches.Length == 0 ? "no" : "more than one")} column {Source.Quote(options.Column)}";
        return matches.Length == 1
            ? matches[0]
            : throw source.Error(
                $"{problem}. Choose with --column among "
                    + $"{string.Join(", ", columns.Take(30).Select(c => Source.Quote(c.Name)))}, "
                    + "or give --wide if each column is an asset."
            );
    }
}
