using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>
/// Finds the first row of data in a table of numbers. A damaged first row must not be mistaken for headings.
/// </summary>
internal static partial class FirstRow
{
    /// <summary>
    /// The index of the first row of data, given that of the first valid one. Damaged rows above that are included, so
    /// that reading them reports the error.
    /// </summary>
    public static int Of(Source source, Sample sample, int sound, List<string> warnings)
    {
        if (sound == 0)
            return 0;
        var data = sample[sound].Cells;
        var (line, above) = sample[sound - 1];
        if (Filled(data) == 1 && Filled(above) == 1)
        {
            var isUnderText = sound > 1 && sample[sound - 2].Line + 1 == line;
            if (Fraction().IsMatch(above[0]) && (sound == 1 ? !char.IsLetter(above[0][0]) : isUnderText))
                throw source.Error(line, $"{Source.Quote(above[0])} is neither a number nor a heading.");
            if (isUnderText)
                warnings.Add(
                    Invariant($"{source.Name}, line {line}: {Source.Quote(above[0])} was taken as a heading.")
                );
            return sound;
        }

        var first = sound;
        while (first > 0 && Resembles(sample[first - 1].Cells, data))
            first--;
        if (first == sound || (first > 0 && Filled(sample[first - 1].Cells) >= Filled(data)))
            return first;

        // With no headings above them, such rows may be headings or notes themselves.
        warnings.Add(Invariant($"{source.Name}, line {line}: it resembles the rows below, but was not read as data."));
        return sound;
    }

    public static int Filled(string[] cells) => Array.FindLastIndex(cells, cell => cell.Length > 0) + 1;

    public static bool IsComment(ReadOnlySpan<char> cell) =>
        cell is ['#', ..] && !NumberSpelling.IsMissing(cell) && !NumberSpelling.IsBroken(cell);

    /// <summary>
    /// Whether a row looks like a row of data. Whole numbers can also be headings or company codes, so they count only
    /// in the first column.
    /// </summary>
    private static bool Resembles(string[] row, string[] data) =>
        Enumerable
            .Range(0, Math.Min(row.Length, data.Length))
            .Any(column =>
                DateSpelling.IsDate(data[column], headed: false)
                    ? DateSpelling.IsDate(row[column], headed: false)
                    : NumberSpelling.IsNumber(row[column]) && (column == 0 || Fraction().IsMatch(row[column]))
            );

    [GeneratedRegex(@"\d[.,．]\d")]
    private static partial Regex Fraction();
}
