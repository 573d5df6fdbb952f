using System.Buffers;
using System.Collections.Frozen;

namespace UnbiasedCso.IO;

/// <summary>Parses numbers and missing values, independently of the locale.</summary>
internal static class NumberSpelling
{
    public const string CurrencyNames =
        "$ € £ ¥ ₹ usd eur gbp gbx chf jpy cny hkd cad aud nzd sek nok dkk pln czk huf sar aed inr krw brl mxn zar "
        + "try sgd kr";

    private const int LongestNumber = 64;
    private const string Spaces = " \u00A0\u202F\u2009'’";
    private const NumberStyles Plain =
        NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;

    private static readonly SearchValues<char> PlainCharacters = SearchValues.Create("0123456789.-");

    private static readonly FrozenSet<string>.AlternateLookup<ReadOnlySpan<char>> MissingWords = Words(
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "null",
        "none",
        "nil",
        "missing",
        "#n/a",
        "#na",
        "#n/a n/a",
        "#nv",
        "#n/d",
        "<na>",
        "\\n",
        "nd",
        "-",
        "--",
        "---",
        "–",
        "—",
        ".",
        "..",
        "?"
    );

    private static readonly FrozenSet<string>.AlternateLookup<ReadOnlySpan<char>> CurrencyWords = Words(
        $"{CurrencyNames} kr. zł kč ft fr. rs rs. sr r$ us$ c$ ca$ a$ au$ hk$ nz$ s$".Split(' ')
    );

    private static readonly FrozenSet<string>.AlternateLookup<ReadOnlySpan<char>> InfinityWords = Words(
        "inf",
        "infinity",
        "∞"
    );

    /// <summary>Whether some cells are exactly 0, 1, 2, … or 1, 2, 3, …, as pandas and R number their rows.</summary>
    public static bool AreRowNumbers(IEnumerable<string> cells) =>
        Enumerable.Range(0, 2).Any(start => cells.Index().All(cell => cell.Item == Invariant($"{start + cell.Index}")));

    public static bool IsMissing(ReadOnlySpan<char> cell) => cell.Length <= 8 && MissingWords.Contains(cell);

    public static bool IsNumber(ReadOnlySpan<char> cell) => TryParse(cell, out _);

    /// <summary>Parses with a decimal point if possible, and otherwise with a decimal comma.</summary>
    public static bool TryParse(ReadOnlySpan<char> cell, out double value) =>
        TryParse(cell, '.', out value) || TryParse(cell, ',', out value);

    /// <summary>
    /// Whether a cell is a spreadsheet error or an infinity. It is a bad value, and must not be mistaken for a heading
    /// or a comment.
    /// </summary>
    public static bool IsBroken(ReadOnlySpan<char> cell) =>
        IsSpreadsheetError(cell) || InfinityWords.Contains(cell.TrimStart("+-"));

    /// <summary>#DIV/0! and its like in any language, and a vendor's "#N/A" with a reason.</summary>
    public static bool IsSpreadsheetError(ReadOnlySpan<char> cell) =>
        (cell is ['#', .., '!' or '?'] && !cell.Contains(' '))
        || cell.StartsWith("#N/A ", StringComparison.Ordinal)
        || cell is ['E', 'r', 'r', ':', _, _, _];

    /// <summary>Whether some cells are remarks: more letters than digits, and never a number.</summary>
    public static bool AreRemarks(IEnumerable<string> cells) =>
        cells.Any(cell => !IsMissing(cell))
        && !cells.Any(cell => IsNumber(cell) || IsBroken(cell))
        && cells.Where(cell => !IsMissing(cell)).Sum(cell => cell.Count(char.IsLetter) - cell.Count(char.IsDigit)) >= 0;

    /// <summary>
    /// Reads a finite number with this decimal mark. Thousands marks must stand between whole groups.
    /// </summary>
    public static bool TryParse(ReadOnlySpan<char> cell, char mark, out double value)
    {
        value = 0;
        if (
            mark == '.'
            && !cell.ContainsAnyExcept(PlainCharacters)
            && double.TryParse(cell, Plain, CultureInfo.InvariantCulture, out value)
        )
            return double.IsFinite(value);
        var digits = Undress(cell, out var negative);
        if (digits.IsEmpty || digits.Length > LongestNumber)
            return false;

        var end = digits.IndexOfAny(mark, 'e', 'E') is var at and >= 0 ? at : digits.Length;
        Span<char> plain = stackalloc char[LongestNumber];
        var length = 0;
        var group = 0;
        var grouped = false;
        foreach (var c in digits[..end])
        {
            if (char.IsAsciiDigit(c))
            {
                plain[length++] = c;
                group = group + 1;
            }
            // Groups of two are the Indian lakh and crore.
            else if (
                (c is '.' or ',' || Spaces.Contains(c, StringComparison.Ordinal))
                && (grouped ? group is 2 or 3 : group is >= 1 and <= 3 && plain[0] != '0')
            )
            {
                group = 0;
                grouped = true;
            }
            else
                return false;
        }
        if (grouped && group != 3)
            return false;
        foreach (var c in digits[end..])
            plain[length++] =
                c == mark ? '.'
                : c is '.' or ',' ? '?'
                : c == '−' ? '-'
                : c;
        if (!double.TryParse(plain[..length], Plain, CultureInfo.InvariantCulture, out value))
            return false;
        value = negative ? -value : value;
        return double.IsFinite(value);
    }

    /// <summary>
    /// Strips a sign, accounting brackets, a currency, a percent sign and a spreadsheet's text marker.
    /// </summary>
    private static ReadOnlySpan<char> Undress(ReadOnlySpan<char> cell, out bool negative)
    {
        negative = false;
        var first = cell.IndexOfAnyInRange('0', '9');
        var last = cell.LastIndexOfAnyInRange('0', '9');
        if (first < 0)
            return [];
        if (first > 0 && cell[first - 1] is '.' or ',' && (first == 1 || !char.IsLetter(cell[first - 2])))
            first--;
        ReadOnlySpan<char> before = cell[..first],
            after = cell[(last + 1)..];
        var opens = before.Count('(');
        var closes = after.Count(')');
        var minuses = before.Count('-') + before.Count('−') + before.Count('–') + after.Count('-');
        negative = opens + minuses > 0;
        return
            opens == closes
            && opens + minuses <= 1
            && IsCurrency(before.Trim("(+-−–' \u00A0\u202F"))
            && IsCurrency(after.Trim(")%- \u00A0\u202F"))
            ? cell[first..(last + 1)]
            : [];
    }

    private static bool IsCurrency(ReadOnlySpan<char> text) =>
        text.IsEmpty
        || (text.Length == 1 && char.GetUnicodeCategory(text[0]) == UnicodeCategory.CurrencySymbol)
        || CurrencyWords.Contains(text);

    private static FrozenSet<string>.AlternateLookup<ReadOnlySpan<char>> Words(params string[] words) =>
        words.ToFrozenSet(StringComparer.OrdinalIgnoreCase).GetAlternateLookup<ReadOnlySpan<char>>();
}
