namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The names of some assets or groups. A name matches in any letter case and with any kind of space, as long as only
/// one can be meant.
/// </summary>
public sealed class Names
{
    private const int LongestCompared = 100;

    private readonly ILookup<string, string> byKey;

    /// <summary>Holds these names.</summary>
    public Names(IEnumerable<string> known) => byKey = known.Distinct().ToLookup(Key);

    /// <summary>What two names share if they differ only in letter case and in their spaces.</summary>
    public static string Key(string name) =>
        string.Join(
            ' ',
            name.Replace("\u200B", "", StringComparison.Ordinal)
                .ToUpperInvariant()
                .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
        );

    /// <summary>The name that is meant, or null if none is, or if several could be.</summary>
    public string? Find(string name) =>
        byKey[Key(name)].ToArray() is var matches && matches.Contains(name) ? name
        : matches is [var only] ? only
        : null;

    /// <summary>
    /// Whether a name stands for cash. A word for cash does so even beside a ticker such as CASH, unless it is spelt
    /// exactly as that ticker is.
    /// </summary>
    /// <param name="name">The name.</param>
    /// <param name="isWordForCash">Recognises words for cash. By default the only one is "cash".</param>
    public bool IsCash(string name, Func<string, bool>? isWordForCash = null) =>
        Find(name) != name && (isWordForCash?.Invoke(name) ?? Key(name) == Key(Mandate.Cash));

    /// <summary>
    /// For a name that is not found, a question that follows a sentence: " Did you mean 'AAPL'?". It is empty unless a
    /// name is close.
    /// </summary>
    public string Suggestion(string name)
    {
        var key = Key(name);
        var nearest = byKey.MinBy(known => Distance(known.Key, key));

        // One slip in three letters is still a misspelling, but a name of one letter is close to no other.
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
    /// The edits between two keys, where swapping two neighbours is one. So is a whole suffix, as in "VOD.L".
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
