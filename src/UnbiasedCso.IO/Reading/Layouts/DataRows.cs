namespace UnbiasedCso.IO;

/// <summary>Walks the data rows of a file's first table, past blank lines, notes and repeated headers.</summary>
internal static class DataRows
{
    public static IEnumerable<RowCursor> Of(Source source, Header header, Layout layout, List<string> warnings)
    {
        using var row = source.Open();
        var width = FirstRow.Filled(header.Names);
        int? note = null,
            firstShort = null;
        while (row.MoveNext())
        {
            if (row.Line <= header.LastLine || row.IsEmpty || (row[0] is ['#', ..] && !IsDated(row, header)))
                continue;
            if (IsDated(row, header))
            {
                if (!row.IsEmptyFrom(Math.Max(width, header.KeyColumn + 1)))
                    throw source.WiderThanHeader(row.Line);
                if (note is { } line)
                    warnings.Add($"{source.At(line)}: a line of text among the data was skipped.");
                note = null;
                firstShort = firstShort ?? (row.Count <= layout.Columns[^1].Index ? row.Line : null);
                yield return row;
                continue;
            }

            var repeatsHeader = layout.Columns.All(column =>
                row[column.Index].SequenceEqual(header.Names[column.Index])
            );
            if (!repeatsHeader && layout.Columns.Any(column => NumberSpelling.IsNumber(row[column.Index])))
                throw source.Error(
                    row.Line,
                    row[header.KeyColumn].IsEmpty
                        ? "the row has values but no date."
                        : $"{Source.Quote(row[header.KeyColumn])} is not a date."
                );
            if (
                note is not null
                && layout.Columns.All(column => !row[column.Index].IsEmpty)
                && (repeatsHeader || layout.Columns.Count > 2)
            )
            {
                warnings.Add($"{source.At(row.Line)}: a second table starts here. Only the first was read.");
                break;
            }
            if (!repeatsHeader)
                note ??= row.Line;
        }
        if (firstShort is { } cut)
            warnings.Add(
                $"{source.At(cut)}: the row is shorter than the header, "
                    + "and the rest was taken as missing. Is the file cut off?"
            );
    }

    /// <summary>The error for a table that exceeds the size limits, with its full counts of dates and assets.</summary>
    public static InputFileException TooMany(Source source, Header header, Layout layout)
    {
        if (layout.TickerColumn is not { } ticker)
            return ReadLimits.TooLarge(source.Name, Of(source, header, layout, []).LongCount(), layout.Columns.Count);
        int Distinct(int column) =>
            Of(source, header, layout, []).Select(row => row[column].ToString()).Distinct().Count();
        return ReadLimits.TooLarge(source.Name, Distinct(header.KeyColumn), Distinct(ticker));
    }

    /// <summary>
    /// Whether a row has a date. A cell of digits without words counts as one, and is reported later if it is invalid.
    /// </summary>
    private static bool IsDated(RowCursor row, Header header)
    {
        var cell = row[header.KeyColumn];
        return (cell is [>= '0' and <= '9', ..] && !cell.ContainsAnyInRange('a', 'z'))
            || DateSpelling.IsDate(cell.ToString(), headed: true);
    }
}
