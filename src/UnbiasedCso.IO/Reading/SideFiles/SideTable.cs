using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.IO;

/// <summary>A row of a side file, with the name that it gives.</summary>
internal sealed record SideRow(int Line, string Name, string[] Texts, GridCell[] Cells);

/// <summary>A side file as named rows and headed columns. Each kind's reader picks its columns from it.</summary>
/// <param name="Source">The file.</param>
/// <param name="Header">Its header.</param>
/// <param name="Columns">Every column that has a heading or a cell, other than that of the names.</param>
/// <param name="Rows">The rows of data.</param>
/// <param name="Names">The names that the rows may have, if the market is known.</param>
/// <param name="DecimalMark">The mark that the user gave.</param>
/// <param name="Warnings">What was assumed or left out. The readers add to it.</param>
internal sealed record SideTable(
    Source Source,
    Header Header,
    SideColumn[] Columns,
    SideRow[] Rows,
    Names? Names,
    DecimalMark? DecimalMark,
    List<string> Warnings
)
{
    /// <summary>The column of names.</summary>
    public required SideColumn NameColumn { get; init; }

    public bool IsHeaded => Header.Names.Length > 0;

    /// <param name="path">The file.</param>
    /// <param name="contents">What it holds, in words.</param>
    /// <param name="roles">The headings that mark a header in this kind of file.</param>
    /// <param name="names">The names that the rows may have, if the market is known.</param>
    /// <param name="options">Its encoding and its decimal mark.</param>
    public static SideTable Open(string path, string contents, Role[] roles, Names? names, ReadOptions? options)
    {
        var (name, bytes) = InputFiles.Load(path);
        var warnings = new List<string>();
        var source = Source.From(name, bytes, new() { Encoding = options?.Encoding, SideFile = contents }, warnings);
        var layout = new SideLayout(roles, names);
        var header = layout.FindHeader(source);
        var lines = Load(source, header);
        var texts = Array.ConvertAll(lines, line => line.Texts);
        SideColumn[] columns =
        [
            .. from index in Enumerable.Range(0, texts.Append(header.Names).Max(row => row.Length))
            select new SideColumn(
                index,
                SideHeading.Of(header, index),
                Array.ConvertAll(texts, row => Header.Cell(row, index))
            ),
        ];
        var key = layout.NameColumn(columns);
        if (roles.Contains(columns[key].Role) && (columns[key].HasNumbers || columns[key].Role == Role.Group))
            throw source.Error($"it has no column of names beside {columns[key].Label}.");

        var rows = new List<SideRow>();
        foreach (var line in lines.Select(line => line with { Name = Header.Cell(line.Texts, key) }))
        {
            var filled = line.Texts.Where(cell => cell.Length > 0).ToArray();
            var isNote =
                filled is [var text]
                && !SideLayout.IsValue(text)
                && SideWords.KindOfRow(text) != RowKind.Cash
                && (names is null ? text.Contains(' ', StringComparison.Ordinal) : names.Find(text) is null);
            if (isNote)
                warnings.Add(
                    $"{source.At(line.Line)}: {Source.Quote(filled[0])} is alone in its row, and was skipped."
                );
            else if (header.Names.Length > 0 && line.Texts.Skip(header.Names.Length).Any(SideLayout.IsValue))
                throw source.WiderThanHeader(line.Line);
            else
                rows.Add(line);
        }

        var others = columns
            .Select(column => column with { Cells = [.. rows.Select(row => Header.Cell(row.Texts, column.Index))] })
            .Where(column => column.Index != key && !column.NumbersRows && (column.Index > key || !column.IsEmpty))
            .Where(column => !column.IsEmpty || column.Heading.Text.Length > 0);
        return rows.Count > 0
            ? new(source, header, [.. others], [.. rows], names, options?.DecimalMark, warnings)
            {
                NameColumn = columns[key],
            }
            : throw source.Error("it needs a name and a value in each row.");
    }

    /// <summary>The row's name as the market or the groups spell it.</summary>
    /// <param name="row">A row that has a value.</param>
    /// <param name="kind">What the name should be, in words.</param>
    public string NameOf(SideRow row, string kind = "asset")
    {
        if (row.Name.Length == 0)
            throw Source.Error(row.Line, "the row has a value but no name.");
        if (Names is null)
            return row.Name;
        return Names.Find(row.Name)
            ?? throw Source.Error(
                row.Line,
                $"{Source.Quote(row.Name)} is no {kind}.{Names.Suggestion(row.Name)}"
                    + (
                        !IsHeaded && row == Rows[0] && !row.Texts.Any(SideLayout.IsValue)
                            ? " If this line is a header, head the column of names 'asset'."
                            : ""
                    )
            );
    }

    /// <summary>Whether a name stands for cash, in any of the languages that are known.</summary>
    public bool IsCash(string name) =>
        (Names ?? new([])).IsCash(name, word => SideWords.KindOfRow(word) == RowKind.Cash);

    /// <summary>The same as <see cref="NameOf"/>, where a row that names nothing else may also name cash.</summary>
    public string NameOrCash(SideRow row, string kind = "asset") =>
        Names is not null && IsCash(row.Name) && (row.Name == Mandate.Cash || Names.Find(row.Name) is null)
            ? Mandate.Cash
            : NameOf(row, kind);

    /// <summary>The one column in a role, or null if there is none.</summary>
    public SideColumn? Only(Role role, string what) =>
        Columns.Where(column => column.Role == role).ToArray() switch
        {
            [] => null,
            [var only] => only,
            var several => throw Source.Error(
                $"{Labels(several)} could each be {what}. Keep one, and remove or rename the rest."
            ),
        };

    /// <summary>An error that shows the headings found, and those that would work.</summary>
    public InputFileException Unclear(string problem, string headings) =>
        Source.Error(
            $"{problem}. "
                + (IsHeaded ? $"Its headings are {Labels(Columns.Prepend(NameColumn))}. " : "It has no header. ")
                + $"These would work: {headings}."
        );

    /// <summary>Says what was read, and accounts for every other column and for the lines above the header.</summary>
    public SideFileSummary Summary(SideFileKind kind, string reading, params IEnumerable<SideColumn?> used)
    {
        var unused = Columns.Except(used.OfType<SideColumn>()).ToArray();
        var unknown = unused.Where(column =>
            column
                is { HasNumbers: true }
                    and ({ Role: Role.Unknown } or { Role: Role.Unnamed, Heading.Measure: not Measure.Percent })
        );

        // Any other column of a file of limits may say where, when or whether a limit holds.
        var conditions = unused.Except(unknown).Where(column => kind == SideFileKind.Limits && !column.IsEmpty);
        var respelt = Rows.Where(row =>
                Names?.Find(row.Name) is { } found && found != row.Name && SideWords.KindOfRow(row.Name) is null
            )
            .ToArray();
        var (contents, _) = SideFiles.Describe(kind);
        string[] sentences =
        [
            $"{char.ToUpperInvariant(contents[0])}{contents[1..]} from {Path.GetFileName(Source.Name)}: {reading}",
            respelt is [var first, ..]
                ? $"{Source.Quote(first.Name)} was read as {Source.Quote(Names!.Find(first.Name))}"
                    + (respelt.Length > 1 ? Invariant($", and {respelt.Length - 1} more likewise.") : ".")
                : "",
            unused.Length > 0 ? $"Not used: {Labels(unused)}." : "",
        ];
        return new(
            kind,
            Source.Name,
            string.Join(' ', sentences.Where(sentence => sentence.Length > 0)),
            [
                .. Warnings,
                .. Header
                    .Titles.Where(title => title.Cells.Any(SideLayout.IsValue))
                    .Select(title => $"{Source.At(title.Line)}: it stands above the header, and was not read as data."),
                .. used.Select(column => Header.Cell(Header.Above, column?.Index ?? -1))
                    .Where(top => Header.Cell(Header.Above, 0).Length == 0 && SideHeading.Of(top).Has(null))
                    .Distinct()
                    .Select(top =>
                        $"{Source.Name}: {Source.Quote(top)} above the headings is not understood, and was skipped."
                    ),
                .. unknown.Select(column => $"{Source.Name}: the numbers under {column.Label} were not used."),
                .. conditions.Select(column =>
                    $"{Source.Name}: {column.Label} was not used. Whatever it says, such as "
                    + $"{Source.Quote(column.Cells.Last(cell => cell.Length > 0))}, each row's floor and cap hold as "
                    + "absolute limits on its whole weight."
                ),
            ]
        );
    }

    public static string Labels(IEnumerable<SideColumn> columns) =>
        string.Join(", ", columns.Take(Source.MostListed).Select(column => column.Label));

    public static string Count(int count, string noun) => Invariant($"{count} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>The rows below the header, without comments and repeats of the header.</summary>
    private static SideRow[] Load(Source source, Header header)
    {
        ReadLimits.CheckShape(source.Name, source.RowsAfter(header.LastLine), header.Rows[0].Length);
        var lines = Grid.Load(source)
            .Where(row => row.Line > header.LastLine)
            .Select(row => new SideRow(row.Line, "", Array.ConvertAll(row.Cells, cell => cell.ToString()), row.Cells))
            .Where(row => !FirstRow.IsComment(row.Texts[0]) && !row.Texts.SequenceEqual(header.Names))
            .ToArray();
        return lines.Length > 0 ? lines : throw source.Error("it has a header, and no row below it.");
    }
}
