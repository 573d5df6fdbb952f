using static UnbiasedCso.IO.FirstRow;

namespace UnbiasedCso.IO;

/// <summary>Which columns of a table hold a series' values and times.</summary>
internal sealed record SeriesLayout(
    Source Source,
    int FirstLine,
    int Width,
    int ValueColumn,
    string ValueName,
    int? TimeColumn
)
{
    /// <summary>Whether the times' heading makes large whole numbers serial days or Unix times.</summary>
    public bool IsHeadedAsDates { get; init; }

    /// <summary>The column of each covariate that was asked for.</summary>
    public IReadOnlyList<int> CovariateColumns { get; init; } = [];

    public static SeriesLayout Of(Source source, ReadOptions options, List<string> warnings)
    {
        static bool IsData(string cell) =>
            NumberSpelling.IsNumber(cell)
            || NumberSpelling.IsMissing(cell)
            || NumberSpelling.IsBroken(cell)
            || DateSpelling.IsDate(cell, headed: false);
        var sample = source.Sample().Where(row => !IsComment(row.Cells[0])).ToList();
        var sound = sample.FindIndex(row =>
            row.Cells.All(IsData)
            || (row.Cells.Any(cell => NumberSpelling.IsNumber(cell)) && IsData(row.Cells[0]) && row.Cells[0].Length > 0)
        );
        if (sound < 0)
            throw sample.Find(row => row.Cells.Any(cell => NumberSpelling.IsNumber(cell)))
                is (var line, [var label, ..])
                ? source.Error(
                    line,
                    $"{Source.Quote(label)} is neither a number nor a whole date. Start each row with its value, or "
                        + "with a time such as 2023-12-31, 2023-12, Dec 2023 or 2023Q4."
                )
                : source.Error("it has no row of numbers.");

        // Under the headings, a row with dashes and no time says that the columns have no units.
        if (
            sound > 0
            && sample.Skip(sound + 1).Any(row => IsData(row.Cells[0]))
            && IsTime(sample[sound - 1].Cells[0])
            && sample[sound].Cells is ["", .. var units]
            && units.All(cell => NumberSpelling.IsMissing(cell))
        )
            sound++;

        var first = FirstRow.Of(source, sample, sound, warnings);
        var rows = sample.Skip(first).Select(row => row.Cells).Where(cells => IsData(cells[0])).ToArray();
        var width = rows.Max(Filled);
        string[] Cells(int column) => [.. rows.Select(cells => Header.Cell(cells, column))];
        bool Runs(int column) => IsMonotone(Cells(column));
        bool IsAsked(string name) => options.Column is { } wanted && Headings.Matches(name, wanted);
        bool Spans(string[] row) => Filled(row) >= width && Filled(row) <= Math.Max(width, rows[0].Length);
        bool IsHeadings(string[] row) =>
            Spans(row)
            && row.Any(cell =>
                options.Column is null
                    ? IsTime(cell) || options.Covariates.Take(1).Any(name => Headings.Matches(cell, name))
                    : IsAsked(cell)
            );
        var header = Header.Find(
            sample,
            new(first, width > 1 && Runs(0) ? 0 : -1, IsHeadings)
            {
                MayPairFields = width > 2 && !sample[..first].Any(row => IsHeadings(row.Cells)),
            }
        );
        var above = header.Names;
        var names = Enumerable.Range(0, width).Select(column => Spans(above) ? above[column] : "").ToArray();
        string Label(int column) =>
            names[column].Length > 0 ? Source.Quote(names[column]) : Invariant($"an unnamed column {column + 1}");

        // 0,42 on a line of its own is one number, unless a header or a rising first column says that it is two.
        var mayBeOneNumber =
            source.Separator == ','
            && width == 2
            && Filled(above) != 2
            && rows.All(cells =>
                cells.Length < 2
                || cells[1].All(c => char.IsAsciiDigit(c) || "eE-+".Contains(c, StringComparison.Ordinal))
            );
        if (
            mayBeOneNumber
            && rows.All(cells =>
                cells[0].All(c => char.IsAsciiDigit(c) || c is '-' or '+' or '−' or '.')
                || NumberSpelling.IsMissing(cells[0])
            )
            && !Runs(0)
        )
            return Of(DelimitedText.Unsplit(source), options, warnings);

        if (width == 1 && first > 0 && IsTime(above[0]) && rows.Length > 2 && Runs(0))
            throw source.Error($"it has times under {Source.Quote(above[0])}, but no values.");

        // A heading such as T or Index names a measurement, and not a time, if its values are neither whole nor in
        // order.
        bool HoldsDates(int column) => Cells(column).All(cell => DateSpelling.IsDate(cell, headed: false));
        bool IsMeasured(int column) =>
            Headings.MayBeAName(names[column])
            && !IsMonotone([.. Cells(column).Distinct()])
            && Cells(column).Any(cell => NumberSpelling.TryParse(cell, out var x) && !double.IsInteger(x));
        var columns = Enumerable.Range(0, width).ToArray();
        var choices = string.Join(", ", columns.Take(30).Select(Label));
        int Named(string name) =>
            columns.Where(column => names[column] == name).ToArray() is [var exact] ? exact
            : columns.Where(column => Headings.Matches(names[column], name)).ToArray() is [var only] ? only
            : throw source.Error($"it has no single column {Source.Quote(name)}. Its columns are {choices}.");
        int[] covariates = [.. options.Covariates.Select(Named)];
        var times = columns
            .Where(column => width > 1 && (HoldsDates(column) || (IsTime(names[column]) && !IsMeasured(column))))
            .OrderBy(column => !HoldsDates(column) || NumberSpelling.IsNumber(Cells(column)[0]))
            .Concat(width > 1 && Runs(0) ? [0] : [])
            .Where(column => !IsAsked(names[column]) && (!covariates.Contains(column) || Runs(column)))
            .Distinct()
            .ToArray();
        var free = columns.Except(covariates).ToArray();
        int[] candidates = options.Column is not null
            ? [.. columns.Where(column => IsAsked(names[column]))]
            : [.. free.Except(times).Where(column => !NumberSpelling.AreRemarks(Cells(column)))];
        if (candidates.Length == 0 && options.Column is null)
            candidates = [.. times.Skip(1).Intersect(free).Where(column => Headings.MayBeAName(names[column]))];
        if (candidates is not [var value])
        {
            var problem = options.Column is null
                ? "it is unclear which column holds the values"
                : $"it has no single column {Source.Quote(options.Column)}";
            throw source.Error($"{problem}. Choose with --column among {choices}.");
        }

        var unused = free.Except([value, .. times.Take(1)]).Where(column => Cells(column).Any(cell => cell != ""));
        if (options.Column is null && unused.Any())
            warnings.Add(
                $"{source.Name}: the values are {Label(value)}. Not used: {string.Join(", ", unused.Select(Label))}."
            );
        return new(
            source,
            sample[first].Line,
            width,
            value,
            names[value].Length > 0 ? names[value] : "the values",
            times.Length > 0 ? times[0] : null
        )
        {
            CovariateColumns = covariates,
            IsHeadedAsDates = times is [var time, ..] && IsTime(names[time]) && !Headings.MayBeAName(names[time]),
        };
    }

    /// <summary>The data rows. Notes may follow the last of them; among them, text is an error.</summary>
    public IEnumerable<RowCursor> Rows(List<string> warnings)
    {
        using var row = Source.Open();
        (int Line, string Text)? note = null;
        var blank = 0;
        var warned = false;
        while (row.MoveNext())
        {
            if (row.Line < FirstLine || IsComment(row[0]))
                continue;
            if (row.IsEmpty && (row.IsBareLine || Width > 1 || row.Count > 1))
            {
                blank = row.Line;
                continue;
            }
            if (!NumberSpelling.IsMissing(row[0]) && IsNote(row))
            {
                note ??= (row.Line, row[0].ToString());
                continue;
            }
            if (note is var (line, text))
                throw Source.Error(line, $"{Source.Quote(text)} is not a number.");
            if (!row.IsEmptyFrom(Width))
                throw Source.WiderThanEarlierRows(row.Line);
            if (blank > 0 && Width == 1 && !warned)
                warnings.Add(
                    Invariant(
                        $"{Source.Name}, line {blank}: empty lines were skipped. Write NA where a value is missing."
                    )
                );
            warned |= blank > 0;
            yield return row;
        }
        if (note is var (last, words))
            warnings.Add(
                Invariant($"{Source.Name}, line {last}: {Source.Quote(words)} after the last value was skipped.")
            );
    }

    private static bool IsTime(string heading) => Headings.Of(heading) == Field.Date;

    private static bool IsNote(RowCursor row) =>
        row[0] is [var start, ..]
        && char.IsLetter(start)
        && !NumberSpelling.IsBroken(row[0])
        && !row.ToArray().Any(cell => NumberSpelling.IsNumber(cell) || DateSpelling.IsDate(cell, headed: false));

    private static bool IsMonotone(string[] cells)
    {
        var times = Array.ConvertAll(cells, cell => NumberSpelling.TryParse(cell, out var x) ? x : double.NaN);
        var steps = times.Zip(times.Skip(1), (a, b) => b - a).ToArray();
        return steps.All(step => step > 0)
            || steps.All(step => step < 0)
            || cells.All(cell => DateSpelling.IsDate(cell, headed: false));
    }
}
