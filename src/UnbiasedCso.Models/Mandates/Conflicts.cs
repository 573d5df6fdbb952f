namespace UnbiasedCso.Models.Portfolios;

/// <summary>Builds the error message for limits that cannot all hold.</summary>
internal static class Conflicts
{
    private const int MostNamedAlike = 5;

    public static Failure Of(IEnumerable<string> limits) =>
        Failure.Invalid($"These limits cannot all hold: {string.Join("; ", limits)}.");

    /// <summary>Succeeds unless some floors are above their own caps.</summary>
    public static Fin<Unit> Crossed(IEnumerable<(string Name, double Min, double Max)> limits) =>
        limits.Where(limit => limit.Min > limit.Max).ToArray() is [_, ..] crossed
            ? Of(crossed.Select(limit => Describe($"'{limit.Name}'", limit.Min, limit.Max)))
            : Unit.Default;

    public static string Describe(GroupTerms group) => Describe($"group '{group.Name}'", group.Min, group.Max);

    public static string Turnover(Terms terms) => Invariant($"a turnover of at most {terms.MaxTurnover}");

    /// <summary>
    /// Describes the assets' floors and caps that take part in a conflict. If many assets have only the common bound,
    /// they are counted instead of named.
    /// </summary>
    public static IEnumerable<string> Bounds(Terms terms, Func<int, bool> isHeldUp, Func<int, bool> isHeldDown)
    {
        bool IsHeldUp(int i) => terms.Lower[i] > 0 && isHeldUp(i);
        var floor = terms.Lower.Take(terms.Risky).Min();
        return from i in Enumerable.Range(0, terms.Assets.Length)
            where IsHeldUp(i) || (terms.Upper[i] < 1 && isHeldDown(i))
            group $"'{terms.Assets[i]}'" by IsHeldUp(i)
                ? (Min: terms.Lower[i], Max: 1.0)
                : (Min: 0.0, Max: terms.Upper[i]) into alike
            let isCommon = alike.Key.Min > 0 ? alike.Key.Min == floor : alike.Key.Max == terms.Cap
            select Describe(
                isCommon && alike.Count() > MostNamedAlike
                    ? Invariant($"{alike.Count()} assets each")
                    : string.Join(" and ", alike),
                alike.Key.Min,
                alike.Key.Max
            );
    }

    private static string Describe(string what, double min, double max) =>
        min > max || (min > 0 && max < 1) ? Invariant($"{what} from {min:G6} to {max:G6}")
        : min > 0 ? Invariant($"{what} at least {min:G6}")
        : Invariant($"{what} at most {max:G6}");
}
