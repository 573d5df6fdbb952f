namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// A set of asset or group names with tolerant lookup. A name matches regardless of letter case and spacing, as long as
/// the match is unique.
/// </summary>
public sealed class Names
{
    private const int LongestCompared = 100;

    private readonly ILookup<string, string> byKey;

    /// <summary>Creates the set from the known names.</summary>
    public Names(IEnumerable<string> known) => byKey = known.Distinct().ToLookup(Key);

    /// <summary>
    /// Normalises a name, so that names that differ only in letter case and spacing get the same key.
    /// </summary>
    public static string Key(string name) =>
        string.Join(
            ' ',
            name.Replace("\u200B", "", StringComparison.Ordinal)
                .ToUpperInvariant()
                .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
        );

    /// <summary>Returns the known name that matches, or null if there is no match or it is ambiguous.</summary>
    public string? Find(string name) =>
        byKey[Key(name)].ToArray() is var matches && matches.Contains(name) ? name
        : matches is [var only] ? only
        : null;

    /// <summary>
    /// Whether a name means cash. A word for cash does so even if there is a ticker such as CASH, unless it is spelt
    /// exactly like that ticker.
    /// </summary>
    /// <param name="name">The name.</param>
    /// <param name="isWordForCash">Recognises words for cash. By default the only one is "cash".</param>
    public bool IsCash(string name, Func<string, bool>? isWordForCash = null) =>
        Find(name) != name && (isWordForCash?.Invoke(name) ?? Key(name) == Key(Mandate.Cash));

    /// <summary>
    /// Suggests a close match for an unknown name, as text to append to a message: " Did you mean 'AAPL'?". It is empty
    /// if no name is close.
    /// </summary>
    public string Suggestion(string name)
    {
        var key = Key(name);
        var nearest = byKey.MinBy(known => Distance(known.Key, key));

        // Allow one edit for every three letters, but none for a name of one letter.
        var mostEdits = Math.Min(Math.Max(1, Math.Min(key.Length, LongestCompared) / 3), key.Length - 1);
        return nearest is not null && Distance(nearest.Key, key) <= mostEdits
            ? $" Did you mean {string.Join(" or ", nearest.Select(known => $"'{known}'"))}?"
            : "";
    }

    internal Fin<Unit> Check(IEnumerable<string> used, string where, string kind) =>
        used.FirstOrDefault(name => Find(name) is null) is { } unknown
            ? Failure.Invalid($"The {where} name '{unknown}', which is no {kind}.{Suggestion(unknown)}")
            : Unit.Default;

    /// <summary>
    /// The edit distance between two keys. Swapping adjacent letters counts as one edit, and so does adding a whole
    /// suffix, as in "VOD.L".
    /// </summary>
    private static int Distance(string known, string given)
    {
        static bool Extends(string longer, string shorter) =>
            longer.Length > shorter.Length
            && longer.StartsWith(shorter, StringComparison.Ordinal)
            && !char.IsLetterOrDigit(longer[shorter.Length]);
        if (Extends(known, given) || Extends(given, known))
            return 1;

        var (a, b) = (
            known[..Math.Min(known.Length, LongestCompared)],
            given[..Math.Min(given.Length, LongestCompared)]
        );
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        var above = row;
        for (var i = 0; i < a.Length; i++)
        {
            (var twoAbove, above, row) = (above, row, new int[b.Length + 1]);
            row[0] = i + 1;
            for (var j = 0; j < b.Length; j++)
            {
                row[j + 1] = Math.Min(Math.Min(row[j], above[j + 1]) + 1, above[j] + (a[i] == b[j] ? 0 : 1));
                if (i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j])
                    row[j + 1] = Math.Min(row[j + 1], twoAbove[j - 1] + 1);
            }
        }
        return row[^1];
    }
}
