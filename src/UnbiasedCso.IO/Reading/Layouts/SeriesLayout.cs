using static UnbiasedCso.IO.FirstRow;

namespace UnbiasedCso.IO;

/// <summary>Where the values and the times of a series stand.</summary>
internal sealed record SeriesLayout(
    Source Source,
    int FirstLine,
    int Width,
    int ValueColumn,
    string ValueName,
    int? TimeColumn
)
{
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
            throw source.Error("it has no row of numbers.");

        var first = FirstRow.Of(source, sample, sound, warnings);
        var rows = sample.Skip(first).Select(row => row.Cells).Where(cells => IsData(cells[0])).ToArray();
        var width = rows.Max(Filled);
        var above = first > 0 ? sample[first - 1].Cells : [];
        var names = Enumerable.Range(0, width).Select(column => Filled(above) == width ? above[column] : "").ToArray();
        bool Runs(int column) => IsMonotone([.. rows.Select(cells => Header.Cell(cells, column))]);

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

        if (width == 1 && first > 0 && Headings.Of(above[0]) == Field.Date && rows.Length > 2 && Runs(0))
            throw source.Error($"it has times under {Source.Quote(above[0])}, but no values.");

        var times = Enumerable
            .Range(0, width)
            .Where(column =>
                width > 1
                && (
                    Headings.Of(names[column]) == Field.Date
                    || rows.All(cells => DateSpelling.IsDate(Header.Cell(cells, column), headed: false))
                )
            )
            .Concat(width > 1 && Runs(0) ? [0] : [])
            .Where(column => options.Column is null || !Headings.Matches(names[column], options.Column))
            .ToArray();
        var candidates = Enumerable
            .Range(0, width)
            .Except(times)
            .Where(column =>
                options.Column is { } wanted
                    ? Headings.Matches(names[column], wanted)
                    : !options.Covariates.Any(name => Headings.Matches(names[column], name))
                        && !NumberSpelling.AreRemarks(rows.Select(cells => Header.Cell(cells, column)))
            )
            .ToArray();
        if (candidates is not [var value])
        {
            var listed = string.Join(
                ", ",
                names
                    .Select((name, i) => name.Length > 0 ? Source.Quote(name) : Invariant($"an unnamed column {i + 1}"))
                    .Take(30)
            );
            var problem = options.Column is null
                ? "it is unclear which column holds the values"
                : $"it has no single column {Source.Quote(options.Column)}";
            throw source.Error($"{problem}. Choose with --column among {listed}.");
        }
        return new(
            source,
            sample[first].Line,
            width,
            value,
            names[value].Length > 0 ? names[value] : "the values",
            times.Length > 0 ? times[0] : null
        );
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
                throw Source.Error(row.Line, "the row has more cells than the rows before it.");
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
