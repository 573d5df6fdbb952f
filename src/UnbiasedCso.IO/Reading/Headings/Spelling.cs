using System.Text.RegularExpressions;

namespace UnbiasedCso.IO;

/// <summary>Normalises headings and names, so that they compare regardless of how they were typed.</summary>
internal static partial class Spelling
{
    private const string Accented = "àáâãäåąçćčèéêëęěìíîïłñńòóôõöøśšùúûüýźżž％",
        Plain = "aaaaaaaccceeeeeeiiiilnnoooooossuuuuyzzz%";

    /// <summary>The letters and digits, in lower case.</summary>
    public static string Key(string heading) =>
        new([.. heading.Where(char.IsLetterOrDigit).Select(char.ToLowerInvariant)]);

    /// <summary>
    /// The words, numbers and signs, in lower case and without accents. Years and dates are left out.
    /// </summary>
    public static string[] Words(string heading) =>
        [
            .. Word()
                .Matches(PlusOrMinus().Replace(Date().Replace(heading, " "), "±"))
                .Select(word => string.Concat(word.Value.ToLowerInvariant().Select(Unaccented))),
        ];

    /// <summary>
    /// A key that is equal for names that differ only in case, accents, letter width, spaces, underscores and full
    /// stops.
    /// </summary>
    public static string Skeleton(string name) =>
        string.Concat(
            name.Select(letter => letter is >= '！' and <= '～' ? (char)(letter - '！' + '!') : letter)
                .Where(letter =>
                    !char.IsWhiteSpace(letter) && letter is not ('.' or '_' or (>= '\u0300' and <= '\u036F'))
                )
                .Select(letter => Unaccented(char.ToLowerInvariant(letter)))
        );

    private static char Unaccented(char letter) =>
        Accented.IndexOf(letter, StringComparison.Ordinal) is >= 0 and var at ? Plain[at] : letter;

    [GeneratedRegex(@"\p{Lu}?\p{Ll}+|[\p{Lu}\p{Lo}\p{Lm}]+(?!\p{Ll})|[0-9]+|[%％‰<>≤≥±\p{Sc}]")]
    private static partial Regex Word();

    [GeneratedRegex(@"\+ ?/? ?[-−–]|[-−–] ?/ ?\+")]
    private static partial Regex PlusOrMinus();

    [GeneratedRegex(@"[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}|(?<![0-9])(19|20)[0-9]{2}(?![0-9])")]
    private static partial Regex Date();
}
