using System.Globalization;
using System.Runtime.CompilerServices;

namespace UnbiasedCso.Testing;

/// <summary>
/// Snapshots that are quick enough to judge mutants. A run that differs writes its own file beside the verified one.
/// </summary>
internal static class Pinned
{
    /// <summary>Numbers are kept to five digits, which hold at every vector width.</summary>
    public static void Matches(
        string name,
        IEnumerable<double> numbers,
        string words = "",
        [CallerFilePath] string source = ""
    )
    {
        var rounded = numbers.Select(number => number.ToString("G5", CultureInfo.InvariantCulture));
        Reads(name, $"{string.Join(' ', rounded)}\n{words}", source);
    }

    public static void Reads(string name, string text, [CallerFilePath] string source = "")
    {
        var stem = Path.Combine(
            Path.GetDirectoryName(source)!,
            "Snapshots",
            $"{Path.GetFileNameWithoutExtension(source)}.{name}"
        );
        var received = text.ReplaceLineEndings("\n").TrimEnd() + "\n";
        var verified = File.Exists($"{stem}.verified.txt") ? File.ReadAllText($"{stem}.verified.txt") : "";
        if (received != verified && Environment.GetEnvironmentVariable("UCSO_MUTANT") is null)
            File.WriteAllText($"{stem}.received.txt", received);
        Assert.Equal(verified, received);
    }
}
