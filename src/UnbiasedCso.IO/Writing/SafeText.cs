using System.Net;

namespace UnbiasedCso.IO;

/// <summary>Escapes users' text, so that a terminal, a browser or a spreadsheet cannot interpret it.</summary>
public static class SafeText
{
    /// <summary>
    /// Replaces what a terminal or an XML parser would act on: control characters, direction overrides and unpaired
    /// surrogates.
    /// </summary>
    public static string Printable(string text) =>
        string.Concat(
            text.EnumerateRunes()
                .Select(rune =>
                    Rune.IsControl(rune)
                    || rune.Value
                        is (>= 0x202A and <= 0x202E)
                            or (>= 0x2066 and <= 0x2069)
                            or 0x2028
                            or 0x2029
                            or 0xFFFE
                            or 0xFFFF
                        ? Rune.ReplacementChar
                        : rune
                )
        );

    internal static string Html(string text) => WebUtility.HtmlEncode(Printable(text));

    /// <summary>A CSV cell. A leading apostrophe stops a spreadsheet from running it as a formula.</summary>
    internal static string Csv(string text)
    {
        var printable = Printable(text);
        var cell = printable.TrimStart() is ['=' or '+' or '-' or '@', ..] ? $"'{printable}" : printable;
        return cell.AsSpan().ContainsAny(",;\"") ? $"\"{cell.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : cell;
    }
}
