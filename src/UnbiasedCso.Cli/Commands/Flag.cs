using System.CommandLine.Parsing;
using System.Globalization;

namespace UnbiasedCso.Cli;

/// <summary>Builds options of the kinds that recur.</summary>
internal static class Flag
{
    private static readonly (string Suffix, double PerWhole)[] Suffixes = [("%", 100), ("bps", 10_000), ("bp", 10_000)];

    public static Option<T> Number<T>(string name, string description, T fallback) =>
        new(name)
        {
            Description = description,
            DefaultValueFactory = _ => fallback,
            HelpName = "N",
        };

    public static Option<T?> Optional<T>(string name, string description)
        where T : struct => new(name) { Description = description, HelpName = "N" };

    /// <summary>A fraction, which may also be written as 10% or 50bps.</summary>
    /// <param name="name">The flag.</param>
    /// <param name="description">Its help, with its default.</param>
    /// <param name="perWhole">
    /// The number of the flag's own units in 100%: 10,000 for a flag that counts basis points.
    /// </param>
    public static Option<double?> Fraction(string name, string description, double perWhole = 1) =>
        new(name)
        {
            Description = description,
            HelpName = "N",
            CustomParser = result =>
            {
                var word = result.Tokens[0].Value.Trim();
                var (suffix, parts) = Suffixes
                    .Where(unit => word.EndsWith(unit.Suffix, StringComparison.OrdinalIgnoreCase))
                    .FirstOrDefault(("", perWhole));
                if (
                    !double.TryParse(
                        word[..^suffix.Length],
                        NumberStyles.Float,
                        CultureInfo.InvariantCulture,
                        out var number
                    )
                )
                    result.AddError($"{name} takes a number such as 0.1, 10% or 50bps, not '{word}'.");
                return parts > perWhole ? number / (parts / perWhole) : number * (perWhole / parts);
            },
        };

    public static Option<string> File(string name, string description) =>
        new(name) { Description = description, HelpName = "FILE" };

    /// <summary>
    /// An option that takes one of some words, in any letter case. If it is absent, its value is the type's default.
    /// </summary>
    public static Option<T> Choice<T>(
        string name,
        string description,
        params IEnumerable<(string Word, T Value)> choices
    ) =>
        new(name)
        {
            Description = description,
            HelpName = string.Join('|', choices.Select(choice => choice.Word)),
            CustomParser = result => Match(result, name, result.Tokens[0].Value, choices),
        };

    /// <summary>An option that takes a list separated by commas.</summary>
    public static Option<T[]> List<T>(
        string name,
        string description,
        string example,
        Func<ArgumentResult, string, T> parse
    ) =>
        new(name)
        {
            Description = description,
            HelpName = example,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result =>
                [
                    .. result
                        .Tokens[0]
                        .Value.Split(',', StringSplitOptions.TrimEntries)
                        .Select(word => parse(result, word)),
                ],
        };

    /// <summary>Refuses what the parser would misread: 2,5 as 25, and the next flag as this one's value.</summary>
    public static Option Guarded(Option option)
    {
        var type = Nullable.GetUnderlyingType(option.ValueType) ?? option.ValueType;
        option.Validators.Add(result =>
        {
            foreach (var word in result.Tokens.Select(token => token.Value))
            {
                if (type == typeof(double) && word.Contains(',', StringComparison.Ordinal))
                    result.AddError($"{option.Name} takes a number with a decimal point and no comma, not '{word}'.");
                else if (type == typeof(string) && word.StartsWith("--", StringComparison.Ordinal))
                    result.AddError($"{option.Name} needs a value, but is followed by the flag {word}.");
            }
        });
        return option;
    }

    public static T Match<T>(
        ArgumentResult result,
        string name,
        string word,
        IEnumerable<(string Word, T Value)> choices
    )
    {
        var match = choices.FirstOrDefault(choice => choice.Word.Equals(word, StringComparison.OrdinalIgnoreCase));
        if (match.Word is null)
            result.AddError($"{name} takes {string.Join(", ", choices.Select(choice => choice.Word))}; not '{word}'.");
        return match.Value;
    }

    public static double ParseNumber(ArgumentResult result, string name, string word)
    {
        if (!double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out var number))
            result.AddError($"{name} takes numbers, not '{word}'.");
        return number;
    }
}
