namespace UnbiasedCso.IO;

/// <summary>
/// Reads the numbers of one file, all with the same decimal mark. It first observes cells until one shows which mark
/// that is, and refuses a file in which the mark stays ambiguous.
/// </summary>
internal sealed class NumberReader(Source source, ReadOptions options, List<string> warnings)
{
    private const int MostCodesNamed = 5;

    private readonly HashSet<string> codes = [];
    private char? mark = options.DecimalMark switch
    {
        DecimalMark.Point => '.',
        DecimalMark.Comma => ',',
        _ => null,
    };
    private (int Line, string Cell)? doubtful;
    private bool sawWholeNumber;

    /// <summary>Whether a value was written with a percent sign.</summary>
    public bool SawPercent { get; private set; }

    /// <summary>Whether a value was seen that reads differently with each mark.</summary>
    public bool IsInDoubt => doubtful is not null;

    /// <summary>Examines one cell, and returns whether the decimal mark is now known.</summary>
    public bool Observe(RowCursor row, int column)
    {
        if (mark is not null || row.StoredNumber(column) is not null)
            return mark is not null;
        var cell = row[column];
        var point = NumberSpelling.TryParse(cell, '.', out var withPoint);
        var comma = NumberSpelling.TryParse(cell, ',', out var withComma);
        if (point != comma)
            mark = point ? '.' : ',';
        else if (point && withPoint != withComma)
            doubtful ??= (row.Line, cell.ToString());
        else
            sawWholeNumber |= point;
        return mark is not null;
    }

    /// <summary>Chooses the decimal mark if no cell showed it, as when every number is like 1.234 or 1,234.</summary>
    public void Settle()
    {
        if (mark is not null || doubtful is not var (line, cell))
        {
            mark ??= '.';
            return;
        }

        // In a file separated by semicolons, a comma is usually the decimal mark. But if other values are whole
        // numbers, the mark may separate thousands.
        var hasComma = cell.Contains(',', StringComparison.Ordinal);
        var unclear = hasComma
            ? source.Separator != ';' || sawWholeNumber
            : source.Separator is ';' or '\t' && sawWholeNumber;
        if (unclear)
            throw source.Error(
                line,
                $"{Source.Quote(cell)} may hold a decimal mark or a thousands mark, "
                    + "and no other value shows which. Give --decimal point or --decimal comma."
            );
        if (!hasComma && source.Separator == ';')
            warnings.Add(
                $"{source.Name}: {Source.Quote(cell)} was read with a decimal point. If that marks thousands, "
                    + "give --decimal comma."
            );
        mark = hasComma ? ',' : '.';
    }

    /// <summary>The cell's number, or NaN if it is missing.</summary>
    public double Read(RowCursor row, int column, string label)
    {
        if (row.StoredNumber(column) is { } stored && double.IsFinite(stored))
            return options.Input == InputKind.PercentReturns && row.IsPercent(column) ? 100 * stored : stored;
        var cell = row[column];
        if (NumberSpelling.TryParse(cell, mark ?? '.', out var value))
        {
            SawPercent |= !char.IsAsciiDigit(cell[^1]) && cell.Contains('%');
            return value;
        }
        if (NumberSpelling.IsMissing(cell))
            return double.NaN;
        // CRSP puts a letter for the reason where a return is missing.
        var isLetterCode =
            cell is [>= 'A' and <= 'Z'] && options.Input != InputKind.Prices && Headings.Of(label) == Field.Return;
        if (isLetterCode || NumberSpelling.IsSpreadsheetError(cell))
        {
            if (codes.Add(cell.ToString()) && codes.Count <= MostCodesNamed)
                warnings.Add($"{source.At(row.Line)}: {Source.Quote(cell)} was taken as missing, here and below.");
            return double.NaN;
        }

        var hint = NumberSpelling.IsNumber(cell)
            ? $" with the decimal {(mark == ',' ? "comma" : "point")} that the rest of the file or --decimal sets"
            : "";
        throw source.Error(row.Line, $"{Source.Quote(cell)} under {Source.Quote(label)} is not a number{hint}.");
    }
}
