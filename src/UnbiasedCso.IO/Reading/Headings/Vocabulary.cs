namespace UnbiasedCso.IO;

/// <summary>The words that headings are made of, each with its meaning. Case and punctuation do not count.</summary>
/// <param name="entries">Words with spaces between them. A phrase is written as one word.</param>
internal sealed class Vocabulary<T>(params (T Meaning, string Words)[] entries)
    where T : struct
{
    private const int LongestPhrase = 4,
        LongestCompound = 40,
        ShortestPart = 3;

    private readonly Dictionary<string, T> known = entries
        .SelectMany(entry => entry.Words.Split(' '), (entry, word) => (word, entry.Meaning))
        .ToDictionary();

    /// <summary>The meaning of a heading that is one word or phrase.</summary>
    public T? Of(string heading) => Find(Spelling.Key(heading));

    /// <summary>The meaning of each word or phrase of a heading, with null for one that is not known.</summary>
    public IEnumerable<T?> OfEachWord(string heading)
    {
        var words = Spelling.Words(heading);
        for (var at = 0; at < words.Length; )
        {
            var length = Math.Min(LongestPhrase, words.Length - at);
            while (length > 1 && Find(string.Concat(words.AsSpan(at, length))) is null)
                length--;
            foreach (var meaning in Parts(string.Concat(words.AsSpan(at, length))) ?? [null])
                yield return meaning;
            at += length;
        }
    }

    private T? Find(string word) => known.TryGetValue(word, out var meaning) ? meaning : null;

    /// <summary>A word, or the parts of a compound such as "maxweight" or "Mindestgewicht".</summary>
    private T?[]? Parts(string word)
    {
        if (Find(word) is { } whole)
            return [whole];
        if (word.Length > LongestCompound)
            return null;

        // Chinese and Japanese have no spaces between words, and most of their words are two characters long.
        var shortest = char.GetUnicodeCategory(word[0]) == UnicodeCategory.OtherLetter ? 2 : ShortestPart;
        for (var cut = word.Length - shortest; cut >= shortest; cut--)
            if (Find(word[..cut]) is { } first && Parts(word[cut..]) is { } rest)
                return [first, .. rest];
        return null;
    }
}
