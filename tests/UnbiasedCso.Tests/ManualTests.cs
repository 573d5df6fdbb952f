using System.Text.RegularExpressions;

namespace UnbiasedCso.Tests;

/// <summary>Keeps the manual true: its C# is code that UnbiasedCso.Docs.Tests runs, its ucso commands work, and its links lead somewhere.</summary>
public partial class ManualTests : Workspace
{
    private static readonly string[] Pages =
    [
        Path.Combine(Repository, "README.md"),
        .. Directory.GetFiles(Path.Combine(Repository, "docs"), "*.md").Order(),
    ];

    public static TheoryData<string> Commands =>
        [
            .. Blocks("sh")
                .SelectMany(block => block.Split('\n'))
                .Where(line => line.StartsWith("ucso ", StringComparison.Ordinal))
                .Distinct(),
        ];

    [Fact]
    public void Every_csharp_sample_stands_in_a_test()
    {
        static string[] Lines(string code) => [.. code.Split('\n').Select(line => line.Trim()).Where(line => line.Length > 0)];
        var tests = Directory
            .GetFiles(Path.Combine(Repository, "tests/UnbiasedCso.Docs.Tests"), "*.cs")
            .Select(file => string.Join('\n', Lines(File.ReadAllText(file))))
            .ToArray();
        Assert.NotEmpty(Blocks("csharp"));
        Assert.All(Blocks("csharp").Select(Lines), lines =>
        {
            var usings = lines.TakeWhile(line => Using().IsMatch(line)).ToArray();
            Assert.Contains(tests, test =>
                usings.Append(string.Join('\n', lines.Skip(usings.Length))).All(part => test.Contains(part, StringComparison.Ordinal))
            );
        });
    }

    [Theory]
    [MemberData(nameof(Commands))]
    public void Every_command_runs(string command)
    {
        Write("prices.csv", Prices(300, "A", "B", "C", "D", "E"));
        Write("downloads/A.csv", Prices(30, "Close"));
        WriteSeries("series.csv", ReferenceSeries.MaximumAtSigmaZero);
        var outcome = Run(Paths().Replace(command["ucso ".Length..].Split('#')[0], "~/$0"));
        Assert.True(outcome.ExitCode == (command.Contains("as-printed", StringComparison.Ordinal) ? 1 : 0), outcome.Errors);
    }

    [Fact]
    public void Every_link_leads_to_a_file() =>
        Assert.Empty(
            from page in Pages
            from link in Link().Matches(File.ReadAllText(page))
            where !Path.Exists(Path.Combine(Path.GetDirectoryName(page)!, link.Groups[1].Value))
            select $"{page}: {link}"
        );

    private static IEnumerable<string> Blocks(string language) =>
        from page in Pages
        from block in Regex.Matches(File.ReadAllText(page), $"```{language}\n(.*?)```", RegexOptions.Singleline)
        select block.Groups[1].Value;

    [GeneratedRegex(@"^using [\w.]+;$")]
    private static partial Regex Using();

    [GeneratedRegex(@"\w+\.csv|downloads|(?<=--out )\S+")]
    private static partial Regex Paths();

    [GeneratedRegex(@"\]\((?!https:)([^)#]+)")]
    private static partial Regex Link();
}
