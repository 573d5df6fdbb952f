using System.Text.RegularExpressions;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Verification;

namespace UnbiasedCso.Tests;

/// <summary>
/// Keeps the manual true: its C# is code that UnbiasedCso.Docs.Tests runs, its ucso commands work, and its links lead
/// somewhere.
/// </summary>
public partial class ManualTests : Workspace
{
    private static readonly string[] Pages = PagesIn(Repository);

    public static TheoryData<string> Commands =>
        [
            .. Blocks("sh", [.. Pages, .. Release.Folder is { } released ? PagesIn(released) : []])
                .SelectMany(block => block.Split('\n'))
                .Where(line => line.StartsWith("ucso ", StringComparison.Ordinal))
                .Distinct(),
        ];

    [Fact]
    public void Every_csharp_sample_stands_in_a_test()
    {
        // The formatter lays the tests out, so white space and trailing commas do not count.
        static string Bare(string code) => Layout().Replace(code, "");
        var tests = Directory
            .GetFiles(Path.Combine(Repository, "tests/UnbiasedCso.Docs.Tests"), "*.cs")
            .Select(file => Bare(File.ReadAllText(file)))
            .ToArray();
        Assert.NotEmpty(Blocks("csharp", Pages));
        foreach (var block in Blocks("csharp", Pages))
        {
            var usings = Using().Matches(block).Select(line => line.Value);
            var parts = usings.Append(Using().Replace(block, "")).Select(Bare).ToArray();
            Assert.True(tests.Any(test => parts.All(part => test.Contains(part, StringComparison.Ordinal))), block);
        }
    }

    [Theory]
    [MemberData(nameof(Commands))]
    public void Every_command_runs(string command)
    {
        Write("prices.csv", Prices(300, "A", "B", "C", "D", "E"));
        Write("downloads/A.csv", Prices(30, "Close"));
        WriteSeries("series.csv", ReferenceSeries.MaximumAtSigmaZero);
        if (command.Contains("replicates.csv", StringComparison.Ordinal))
            WriteReplicates("replicates.csv");
        var outcome = Run(Paths().Replace(command["ucso ".Length..].Split('#')[0], "~/$0"));
        Assert.True(
            outcome.ExitCode == (command.Contains("as-printed", StringComparison.Ordinal) ? 1 : 0),
            outcome.Errors
        );
    }

    [Fact]
    public void The_toys_stated_gradients_are_their_own()
    {
        var chain = new GaussianChain();
        Vec[] all =
        [
            FiniteChain.TwoState.At(0.7).H,
            Toys.Gaussian(chain).H,
            Toys.Vector(chain).H,
            Toys.InstrumentalVariable(chain).H,
            Toys.Logistic(chain).H,
        ];
        var page = File.ReadAllText(Path.Combine(Repository, "docs/toys.md")).Replace('−', '-');
        Assert.All(all, h =>
            Assert.Contains(
                string.Join(", ", h.Select(value => Invariant($"{value:0.######}"))),
                page,
                StringComparison.Ordinal
            )
        );
    }

    [Fact]
    public void Every_link_leads_to_a_file_and_to_the_heading_that_it_names()
    {
        var broken =
            from page in Pages
            from link in Link().Matches(Prose(page))
            let file = link.Groups["file"].Value
            let target = file == "" ? page : Path.Combine(Path.GetDirectoryName(page)!, file)
            let anchor = link.Groups["anchor"]
            where !Path.Exists(target) || anchor.Success && !Anchors(target).Contains(anchor.Value)
            select $"{page}: {link}";
        Assert.True(!broken.Any(), string.Join('\n', broken));
    }

    [Fact]
    public void Every_kind_of_reason_has_an_entry_among_the_warnings()
    {
        var headings = Headings(Path.Combine(Repository, "docs/warnings.md")).ToArray();
        Assert.All(Enum.GetNames<ReasonKind>(), kind => Assert.Contains($"`{kind}`", headings));
    }

    /// <summary>A page without its blocks of code, in which a bracket is no link and a hash is no heading.</summary>
    private static string Prose(string page) => CodeBlock().Replace(File.ReadAllText(page), "");

    private static IEnumerable<string> Headings(string page) =>
        Heading().Matches(Prose(page)).Select(heading => heading.Groups[1].Value.Trim());

    /// <summary>The anchors that GitHub gives the headings: lower case, no punctuation, hyphens for spaces.</summary>
    private static IEnumerable<string> Anchors(string page) =>
        Headings(page).Select(heading => Punctuation().Replace(heading, "").Replace(' ', '-').ToLowerInvariant());

    private static string[] PagesIn(string root) =>
        [
            Path.Combine(root, "README.md"),
            .. Directory.GetFiles(Path.Combine(root, "docs"), "*.md", SearchOption.AllDirectories).Order(),
        ];

    private static IEnumerable<string> Blocks(string language, string[] pages) =>
        from page in pages
        from block in Regex.Matches(File.ReadAllText(page), $"```{language}\n(.*?)```", RegexOptions.Singleline)
        select block.Groups[1].Value;

    [GeneratedRegex(@",\s*(?=[}\]])|\s")]
    private static partial Regex Layout();

    [GeneratedRegex(@"^using [\w.]+;$", RegexOptions.Multiline)]
    private static partial Regex Using();

    [GeneratedRegex(@"\w+\.csv|downloads|(?<=--out )\S+")]
    private static partial Regex Paths();

    [GeneratedRegex(@"\]\((?!https:)(?<file>[^)#]*)(#(?<anchor>[^)]*))?\)")]
    private static partial Regex Link();

    [GeneratedRegex("```.*?```", RegexOptions.Singleline)]
    private static partial Regex CodeBlock();

    [GeneratedRegex("^#+ (.+)$", RegexOptions.Multiline)]
    private static partial Regex Heading();

    [GeneratedRegex(@"[^\w\- ]")]
    private static partial Regex Punctuation();
}
