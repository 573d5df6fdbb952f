using System.Globalization;
using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace UnbiasedCso.Tests;

/// <summary>Output as a person would check it: short, and with numbers that hold at every vector width.</summary>
internal static partial class Transcripts
{
    /// <summary>Long numbers keep four digits, and those that are mere rounding become 0.</summary>
    public static string Rounded(string text) =>
        LongNumber()
            .Replace(text, match =>
                double.Parse(match.Value, CultureInfo.InvariantCulture) is var x && Math.Abs(x) < 1e-6
                    ? "0"
                    : Invariant($"{x:G4}")
            );

    public static string OfFolder(string folder) =>
        string.Concat(
            Directory
                .GetFiles(folder)
                .Order(StringComparer.Ordinal)
                .Select(path => $"--- {Path.GetFileName(path)}\n{OfFile(path)}\n")
        );

    /// <summary>A page's body, with each chart cut to its words and its lines' colours, lengths and ends.</summary>
    public static string OfMarkup(string markup) =>
        Svg()
            .Replace(markup.Split("<body>\n")[^1], match => Chart(XElement.Parse(match.Value)))
            .Replace(Provenance.Version, "VERSION", StringComparison.Ordinal);

    private static string OfFile(string path) =>
        Path.GetExtension(path) switch
        {
            ".csv" when File.ReadAllLines(path) is var lines => string.Join(
                '\n',
                lines.Length > 5 ? [.. lines[..3], Invariant($"… to line {lines.Length}"), lines[^1]] : lines
            ),
            ".html" or ".svg" => OfMarkup(File.ReadAllText(path)),
            _ => "",
        };

    private static string Chart(XElement svg)
    {
        IEnumerable<XElement> All(string name) => svg.Descendants().Where(element => element.Name.LocalName == name);
        static string Line(XElement line)
        {
            var points = Fraction().Replace(line.Attribute("points")!.Value, "").Split(' ');
            var style = line.Attribute("style")!.Value;
            var dashed = style.Contains("dash", StringComparison.Ordinal) ? " dashed" : "";
            return Invariant(
                $"\n    {Colour().Match(style).Value}{dashed}, {points.Length} points from {points[0]} to {points[^1]}"
            );
        }

        var lines = All("polyline").Where(line => Colour().IsMatch(line.Attribute("style")!.Value));
        return $"chart {svg.Attribute("viewBox")!.Value}: {string.Join(" | ", All("text").Select(text => text.Value))}"
            + string.Concat(lines.Select(Line));
    }

    [GeneratedRegex(@"-?\d+(\.\d+)?E[-+]\d+|-?\d+\.\d{6,}")]
    private static partial Regex LongNumber();

    [GeneratedRegex("<svg.*?</svg>", RegexOptions.Singleline)]
    private static partial Regex Svg();

    [GeneratedRegex(@"\.\d+")]
    private static partial Regex Fraction();

    // The grid and the ticks are light grey.
    [GeneratedRegex(@"rgb\((?!211|238)[\d,]+\)")]
    private static partial Regex Colour();
}
