using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace UnbiasedCso.Tests;

public partial class ArchitectureTests
{
    private const BindingFlags Declared =
        BindingFlags.DeclaredOnly | BindingFlags.Static | BindingFlags.Instance | BindingFlags.Public;

    private static readonly Assembly[] Pure =
    [
        typeof(Vec).Assembly,
        typeof(Models.Observer).Assembly,
        typeof(Verification.Suite).Assembly,
    ];
    private static readonly Assembly[] Plain =
    [
        typeof(Solver).Assembly,
        typeof(PriceFiles).Assembly,
        typeof(Mpi.Cluster).Assembly,
    ];

    [Fact]
    public void The_pure_projects_use_no_clock_io_threads_or_hidden_randomness()
    {
        Assert.Empty(Pure.SelectMany(Effects));
        Assert.Contains("System.IO.File", Effects(typeof(PriceFiles).Assembly));
    }

    [Fact]
    public void The_pure_projects_have_no_mutable_statics() =>
        Assert.Empty(
            from type in Pure.SelectMany(assembly => assembly.GetTypes())
            where !type.FullName!.Contains('<') && !type.IsDefined(typeof(CompilerGeneratedAttribute))
            from field in type.GetFields(BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic)
            where
                !(field.IsLiteral || field.IsInitOnly)
                || field.FieldType.IsArray
                || field.FieldType.Namespace == "System.Collections.Generic"
            select $"{type}.{field.Name}"
        );

    [Fact]
    public void The_facades_signatures_show_no_functional_types()
    {
        static IEnumerable<string> Functional(Assembly assembly) =>
            assembly
                .GetExportedTypes()
                .SelectMany(type => type.GetMembers(Declared))
                .Select(member => member.ToString()!)
                .Where(signature => signature.Contains("LanguageExt", StringComparison.Ordinal));
        Assert.Empty(Plain.SelectMany(Functional));
        Assert.NotEmpty(Functional(Pure[0]));
    }

    private static string[] Effects(Assembly assembly)
    {
        using var file = new PEReader(File.OpenRead(assembly.Location));
        var metadata = file.GetMetadataReader();
        return
        [
            .. metadata
                .TypeReferences.Select(metadata.GetTypeReference)
                .Select(type => $"{metadata.GetString(type.Namespace)}.{metadata.GetString(type.Name)}")
                .Where(name => Effect().IsMatch(name)),
        ];
    }

    [GeneratedRegex(
        @"^System\.(IO\.|Net\.|Threading\.|Random$|DateTime|TimeProvider|Console$|"
            + @"Guid$|Diagnostics\.(Stopwatch|Process)|Linq\.Parallel)"
    )]
    private static partial Regex Effect();
}
