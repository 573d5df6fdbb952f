using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>
/// Reads the small tables of a mandate, as text or workbooks, with or without a header. Where there is one, its
/// headings say which column is which. A number with a percent sign is a hundredth.
/// </summary>
public static class SideFiles
{
    private const string NameHeadings = "asset ticker symbol name security stock instrument code id isin";

    /// <summary>
    /// Rows of asset and weight, or of asset and amount. Several rows of one asset add up, and a last row called Total
    /// is left out.
    /// </summary>
    /// <exception cref="InputFileException">The file cannot be read.</exception>
    public static IReadOnlyDictionary<string, double> Holdings(string path, ReadOptions? options = null)
    {
        var rows = Numbers(path, options, "weight weights amount marketvalue value holding position share");
        if (rows.Find(row => row.Values[0] is null).Name is { } unknown)
            throw new InputFileException(
                $"{path}: the holding of {Source.Quote(unknown)} is missing. Write 0 if there is none."
            );
        var endsInTotal = rows is [_, .., var last] && Headings.Matches(last.Name, "total");
        return rows.SkipLast(endsInTotal ? 1 : 0)
            .AggregateBy(row => row.Name, 0.0, (sum, row) => sum + (row.Values[0] ?? 0))
            .ToDictionary();
    }

    /// <summary>Rows of asset and return by the year.</summary>
    /// <exception cref="InputFileException">The file cannot be read.</exception>
    public static IReadOnlyDictionary<string, double> ExpectedReturns(string path, ReadOptions? options = null)
    {
        var rows = Numbers(path, options, "return expectedreturn returns mean mu")
            .Where(row => row.Values[0] is not null)
            .ToArray();
        if (rows.CountBy(row => row.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
            throw new InputFileException($"{path}: {Source.Quote(twice)} has two expected returns.");
        if (2 * rows.Count(row => row.Values[0] is < -1 or > 1) > rows.Length)
            throw new InputFileException(
                $"{path}: most returns exceed 100% a year. Write 0.07, or 7%, for seven percent."
            );
        return rows.ToDictionary(row => row.Name, row => row.Values[0].GetValueOrDefault());
    }

    /// <summary>Rows of name, least weight and most weight. An empty cell is no limit.</summary>
    /// <exception cref="InputFileException">The file cannot be read.</exception>
    public static IReadOnlyList<WeightLimit> Limits(string path, ReadOptions? options = null) =>
        [
            .. Numbers(path, options, "min minimum lower minweight floor", "max maximum upper maxweight cap")
                .Select(row => new WeightLimit(row.Name, row.Values[0], row.Values[1])),
        ];

    /// <summary>Rows of asset and group.</summary>
    /// <exception cref="InputFileException">The file cannot be read.</exception>
    public static IReadOnlyList<GroupMember> Groups(string path, ReadOptions? options = null)
    {
        var table = Open(
            path,
            options,
            holdsNumbers: false,
            ["group groups sector industry country region class category"]
        );
        return
        [
            .. table
                .Rows()
                .Where(row => !row[table.Values[0]].IsEmpty)
                .Select(row => new GroupMember(table.NameIn(row), row[table.Values[0]].ToString())),
        ];
    }

    private static List<(string Name, double?[] Values)> Numbers(
        string path,
        ReadOptions? options,
        params string[] headings
    )
    {
        var table = Open(path, options, holdsNumbers: true, headings);
        var numbers = new NumberReader(table.Source, new() { DecimalMark = options?.DecimalMark }, []);
        _ = table.Rows().Any(row => table.Values.Any(column => column >= 0 && numbers.Observe(row, column)));
        numbers.Settle();
        double? Read(RowCursor row, int column)
        {
            if (column >= 0 && NumberSpelling.IsBroken(row[column]))
                throw table.Source.Error(row.Line, $"{Source.Quote(row[column])} is not a number.");
            var value = column < 0 ? double.NaN : numbers.Read(row, column, table.NameIn(row));
            return double.IsNaN(value) ? null
                : row[column].Contains('%') ? value / 100
                : value;
        }

        return
        [
            .. table
                .Rows()
                .Select(row => (table.NameIn(row), Array.ConvertAll(table.Values, column => Read(row, column)))),
        ];
    }

    private static Table Open(string path, ReadOptions? options, bool holdsNumbers, string[] headings)
    {
        var (name, bytes) = InputFiles.Load(path);
        var source = Source.From(name, bytes, new() { Encoding = options?.Encoding, MayLackNumbers = true }, []);

        // A heading stands alone in its row if the names have none.
        bool IsOfTable(string[] row) =>
            row.Count(cell => cell.Length > 0) > 1 || headings.Any(words => Find(row, words) > 0);
        var sample = source.Sample().Where(row => IsOfTable(row.Cells) && !row.Cells[0].StartsWith('#')).ToArray();
        if (sample is not [var (line, first), ..])
            throw source.Error("it needs a name and a value in each row.");

        static int Find(string[] row, string words) =>
            words
                .Split(' ')
                .Select(word => Array.FindIndex(row, cell => Headings.Matches(cell, word)))
                .FirstOrDefault(at => at >= 0, -1);
        var hasNumber = first.Skip(1).Any(cell => NumberSpelling.IsNumber(cell) || NumberSpelling.IsBroken(cell));
        var hasHeader = holdsNumbers ? !hasNumber : Find(first, $"{NameHeadings} {headings[0]}") >= 0;
        if (hasHeader && source.Sample()[^1].Line == line)
            throw source.Error("it has a header, and no row below it.");
        var found = Array.ConvertAll(headings, words => hasHeader ? Find(first, words) : -1);
        var filled = Array.FindIndex(first, cell => cell.Length > 0);
        var names =
            hasHeader && Find(first, NameHeadings) is var headed and >= 0 ? headed
            : found.Contains(filled) ? Math.Max(filled - 1, 0)
            : filled;
        if (found.Any(column => column >= 0))
            return new(source, line, names, found);
        if (sample.Any(row => row.Cells.Skip(names + 1 + headings.Length).Any(cell => NumberSpelling.IsNumber(cell))))
            throw source.Error(
                $"it has more columns than expected. Head the one to read '{headings[0].Split(' ')[0]}'."
            );
        return new(source, hasHeader ? line : line - 1, names, [.. headings.Select((_, i) => names + 1 + i)]);
    }

    /// <summary>A value column is −1 if the header lacks it.</summary>
    private sealed record Table(Source Source, int HeaderLine, int Names, int[] Values)
    {
        public IEnumerable<RowCursor> Rows()
        {
            using var row = Source.Open();
            while (row.MoveNext())
                if (
                    row.Line > HeaderLine
                    && !row[0].StartsWith('#')
                    && Values.Any(column => column >= 0 && !row[column].IsEmpty)
                )
                    yield return row;
        }

        public string NameIn(RowCursor row) =>
            row[Names].IsEmpty
                ? throw Source.Error(row.Line, "the row has a value but no name.")
                : row[Names].ToString();
    }
}
