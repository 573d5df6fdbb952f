using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace UnbiasedCso.Tests;

public class BoundaryTests : Workspace
{
    private static readonly Assembly[] Shipped =
    [
        typeof(Vec).Assembly,
        typeof(Models.Observer).Assembly,
        typeof(Verification.Suite).Assembly,
        typeof(Solver).Assembly,
        typeof(PriceFiles).Assembly,
        typeof(Mpi.Cluster).Assembly,
        typeof(Cli.Tool).Assembly,
    ];

    private static readonly string[] StateSpaceFolders = ["UnbiasedCso.Models/StateSpace", "UnbiasedCso/Series"];
    private static readonly string[] FinanceFolders =
    [
        "UnbiasedCso.Models/Volatility",
        "UnbiasedCso.Models/Portfolios",
        "UnbiasedCso.Models/Backtests",
        "UnbiasedCso/Markets",
    ];

    [Fact]
    public void The_only_shipped_friend_is_the_facade_of_the_models() =>
        Assert.Equal(
            ["UnbiasedCso.Models to UnbiasedCso"],
            from assembly in Shipped
            from friend in assembly.GetCustomAttributes<InternalsVisibleToAttribute>()
            where Shipped.Any(other => other.GetName().Name == friend.AssemblyName)
            select $"{assembly.GetName().Name} to {friend.AssemblyName}"
        );

    [Fact]
    public void References_point_only_down_the_layers() =>
        Assert.Empty(
            from layer in Shipped.Index()
            from reference in layer.Item.GetReferencedAssemblies()
            where Shipped.Skip(layer.Index).Any(above => above.GetName().Name == reference.Name)
            select $"{layer.Item.GetName().Name} to {reference.Name}"
        );

    [Fact]
    public void State_space_code_and_finance_code_do_not_name_each_other()
    {
        Assert.Empty(Uses(StateSpaceFolders, FinanceFolders));
        Assert.Empty(Uses(FinanceFolders, StateSpaceFolders));
        Assert.NotEmpty(Uses(["UnbiasedCso.Cli/Commands"], FinanceFolders));
    }

    [Fact]
    public void No_line_is_over_120_columns_not_even_a_comment_or_a_string_that_the_formatter_leaves() =>
        Assert.Empty(
            from file in Sources(".", "../tests", "../properties")
            from line in File.ReadLines(file).Index()
            where line.Item.Length > 120
            select $"{file}:{line.Index + 1}"
        );

    /// <summary>The other side's namespaces and, where a namespace is shared, its types.</summary>
    private static IEnumerable<string> Uses(string[] users, string[] folders)
    {
        var names = (
            from file in Sources(folders)
            let code = File.ReadAllText(file)
            let space = Regex.Match(code, @"^namespace (.*);", RegexOptions.Multiline).Groups[1].Value
            from name in space == "UnbiasedCso"
                ? Regex
                    .Matches(code, @"^\w.*?(?:class|record|struct|enum|interface) ([A-Z]\w*)", RegexOptions.Multiline)
                    .Select(type => type.Groups[1].Value)
                : [space["UnbiasedCso.".Length..], space["UnbiasedCso.Models.".Length..] + "."]
            select Regex.Escape(name)
        ).Distinct();
        var pattern = new Regex($@"\b({string.Join('|', names)})\b");
        return from file in Sources(users)
            from line in File.ReadLines(file)
            where !line.TrimStart().StartsWith("//", StringComparison.Ordinal) && pattern.IsMatch(line)
            select $"{file}: {line}";
    }

    private static IEnumerable<string> Sources(params string[] folders) =>
        from folder in folders
        from file in Directory.GetFiles(Path.Combine(Repository, "src", folder), "*.cs", SearchOption.AllDirectories)
        where !file.Split(Path.DirectorySeparatorChar).Contains("obj")
        select file;
}
