using System.CommandLine.Parsing;
using System.Globalization;

namespace UnbiasedCso.Cli;

/// <summary>Builds options of the kinds that recur.</summary>
internal static class Flag
{
    public static Option<T> Number<T>(string name, string description, T fallback) =>
        new(name)
        {
            Description = description,
            DefaultValueFactory = _ => fallback,
            HelpName = "N",
        };

    public static Option<T?> Optional<T>(string name, string description)
        where T : struct => new(name) { Description = description, HelpName = "N" };

    /// <summary>One of some words, in any letter case. Absent, it is the type's default.</summary>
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

    /// <summary>Several words with commas between them.</summary>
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
