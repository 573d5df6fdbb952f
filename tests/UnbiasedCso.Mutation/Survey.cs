using System.Text.RegularExpressions;

namespace UnbiasedCso.Mutation;

/// <summary>How a test ran with no mutant, and which mutants it reached. Its source is a hash of its file.</summary>
internal sealed record Baseline(TestName Test, string Source, DateTime At, Reply Reply);

/// <summary>Runs each test once, to learn what it reaches and what it costs.</summary>
internal static class Survey
{
    // A test beyond these limits is too slow to run for every mutant.
    private const long MostSteps = 1_000_000_000;
    private const double MostEfforts = 10;

    private const double SecondsForStatics = 20;

    /// <summary>A suite is a test project's folder, which a colon and a pattern for its classes may follow.</summary>
    public static IReadOnlyList<Baseline> Take(
        IEnumerable<string> suites,
        ISandbox sandbox,
        double effort,
        Ledger<Baseline> ledger
    )
    {
        var known = ledger.Read().ToLookup(baseline => (baseline.Test, baseline.Source));
        Reply Time(TestName test) => sandbox.Run(new(test, Probe.NoMutant, MostSteps, true), MostEfforts * effort);
        Baseline Run(TestName test, string source) =>
            known[(test, source)].LastOrDefault() ?? ledger.Add(new(test, source, DateTime.UtcNow, Time(test)));
        return [.. suites.SelectMany(Tests).Select(found => Run(found.Test, found.Source))];
    }

    /// <summary>The mutants that run when the static fields are set.</summary>
    public static IReadOnlySet<int> Statics(ISandbox sandbox)
    {
        var reply = sandbox.Run(new(null, Probe.NoMutant, MostSteps, Survey: true), SecondsForStatics, fresh: true);
        sandbox.Discard(fresh: true);
        return reply.Reached.ToHashSet();
    }

    private static IEnumerable<(TestName Test, string Source)> Tests(string suite)
    {
        var (folder, pattern) = suite.Split(':') is [var before, var after] ? (before, after) : (suite, "");
        var sources = Directory
            .GetFiles(folder, "*.cs", SearchOption.AllDirectories)
            .Order()
            .Select(File.ReadAllText)
            .ToList();
        return from test in new Suites().List(Path.GetFileName(folder))
            where Regex.IsMatch(test.Class, pattern)
            let source = sources.Where(text => text.Contains($" {test.Method}(", StringComparison.Ordinal))
            select (test, Mutant.Hash(string.Concat(source)));
    }
}
