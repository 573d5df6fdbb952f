namespace UnbiasedCso.Models.Portfolios;

/// <summary>Holds the names in a mandate to those that exist.</summary>
internal static class Names
{
    private const int LongestCompared = 100;

    public static Fin<Unit> Check(
        IEnumerable<string> used,
        IReadOnlyCollection<string> known,
        string where,
        string kind
    ) =>
        used.Except(known).FirstOrDefault() is { } unknown
            ? Failure.Invalid(
                $"The {where} name '{unknown}', which is no {kind}. Did you mean "
                    + $"'{known.MinBy(name => Distance(name, unknown))}'?"
            )
            : Unit.Default;

    /// <summary>
    /// Levenshtein's, whatever the letter case. A name that only lacks a suffix counts as one edit away.
    /// </summary>
    private static int Distance(string known, string given)
    {
        if (known.StartsWith(given, StringComparison.OrdinalIgnoreCase))
            return Math.Min(1, known.Length - given.Length);
        var letters = given.Take(LongestCompared).Select(char.ToUpperInvariant).ToArray();
        var row = Enumerable.Range(0, letters.Length + 1).ToArray();
        foreach (var letter in known.Take(LongestCompared).Select(char.ToUpperInvariant))
        {
            var above = row;
            row = new int[above.Length];
            row[0] = above[0] + 1;
            for (var j = 1; j < row.Length; j++)
                row[j] = Math.Min(
                    Math.Min(row[j - 1], above[j]) + 1,
                    above[j - 1] + (letter == letters[j - 1] ? 0 : 1)
                );
        }

        return row[^1];
    }
}
