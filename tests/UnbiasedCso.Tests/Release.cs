using System.Text.RegularExpressions;

namespace UnbiasedCso.Tests;

/// <summary>
/// The latest release, once .ci/release has built it, and what counts as a break of its command line.
/// </summary>
public static partial class Release
{
    // A better sampler may move a seeded result this far. Another unit, sign or definition moves it further.
    private const double SampledTolerance = 0.3;

    // Prose, and figures that describe a sampler's own luck or tuning. Only their kind is promised.
    private static readonly string[] Free =
    [
        "warnings",
        "detail",
        "about",
        "optimality_gap",
        "ess",
        "rhat",
        "chain_weight_distance",
        "volatility_step",
        "angle_step",
        "standard_error",
        "monte_carlo_error",
        "mean_cost",
        "bias",
        "detectable_bias",
        "differences",
        "model_probabilities",
    ];

    // Fields that no sampler touches.
    private static readonly string[] Exact =
    [
        "settings",
        "equal",
        "values",
        "observations",
        "periods_per_year",
        "exact_score",
        "replicates",
        "runs",
        "iterations",
        "assets",
    ];

    public static string? Folder { get; } = Environment.GetEnvironmentVariable("UCSO_RELEASE");

    /// <summary>Each flag and each of its choices that the new help lacks.</summary>
    public static IEnumerable<string> MissingFlags(string released, string current) =>
        Flags(released).Except(Flags(current));

    /// <summary>
    /// Each field that is gone, is of another kind, or has another value. New fields and entries are welcome.
    /// </summary>
    public static IEnumerable<string> Breaks(JsonElement released, JsonElement current, string path = "")
    {
        var names = path.Split('.');
        var isFree = names.Intersect(Free).Any();
        if (released.ValueKind != current.ValueKind)
            return [$"{path} was {released} and is {current}"];
        return released.ValueKind switch
        {
            JsonValueKind.Object => released
                .EnumerateObject()
                .Where(field => field.Name != "iterations" || !IsExactFit(current))
                .SelectMany(field =>
                    current.TryGetProperty(field.Name, out var now)
                        ? Breaks(field.Value, now, $"{path}.{field.Name}")
                        : [$"{path}.{field.Name} is gone"]
                ),
            JsonValueKind.Array when names[^1] == "warnings" => [],
            JsonValueKind.Array when names[^1] is "checks" or "files" => released
                .EnumerateArray()
                .Where(entry => current.EnumerateArray().All(now => Breaks(entry, now, path).Any()))
                .Select(entry => $"{path} lacks {entry}"),
            JsonValueKind.Array when released.GetArrayLength() == current.GetArrayLength() => Enumerable
                .Range(0, released.GetArrayLength())
                .SelectMany(i => Breaks(released[i], current[i], path)),
            JsonValueKind.Number when isFree || IsNear(released.GetDouble(), current.GetDouble(), names) => [],
            JsonValueKind.String when isFree => [],
            _ => JsonElement.DeepEquals(released, current) ? [] : [$"{path} was {released} and is {current}"],
        };
    }

    /// <summary>Such a fit's iterations count the steps of its search, which a better search may change.</summary>
    private static bool IsExactFit(JsonElement result) =>
        result.TryGetProperty("iterations", out _)
        && result.TryGetProperty("method", out var method)
        && method.GetString() is "kalman" or "grid";

    private static bool IsNear(double released, double current, string[] names) =>
        Math.Abs(current - released)
        <= (names.Intersect(Exact).Any() ? 1e-9 : SampledTolerance) * Math.Abs(released)
            + (names.Contains("weights") ? 0.02 : 0);

    private static IEnumerable<string> Flags(string help) =>
        from flag in Flag().Matches(help)
        from choice in flag.Groups[2].Value.Contains('|')
            ? flag.Groups[2].Value.Split('|')
            : [flag.Groups[2].Success ? "VALUE" : ""]
        select $"{flag.Groups[1]} {choice}";

    [GeneratedRegex(@"^  (--[\w-]+)(?: <([^>]+)>)?", RegexOptions.Multiline)]
    private static partial Regex Flag();
}

public sealed class WithReleaseTheoryAttribute : TheoryAttribute
{
    public WithReleaseTheoryAttribute() =>
        Skip = Release.Folder is null ? "Run .ci/release, and set UCSO_RELEASE to artifacts/release." : null;
}
