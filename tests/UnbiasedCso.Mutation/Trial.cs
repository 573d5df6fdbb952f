namespace UnbiasedCso.Mutation;

/// <summary>Judges the mutants of one package, in the folder that .ci/mutate has laid out.</summary>
internal static class Trial
{
    // A smaller sample could not fall three standard errors below a threshold.
    private const int FewestJudged = 12;

    public static Score Run(string folder, string assembly, IEnumerable<string> suites, double effort, double seconds)
    {
        string In(string name) => Path.Combine(folder, name);
        var all = Mutant.Read(File.ReadAllText(In("reports/mutation-report.json")));
        var files = File.ReadAllLines(In("files.txt")).Select(Path.GetFullPath).ToHashSet();
        var mutants = all.Where(mutant => files.Contains(mutant.File.Path)).ToList();

        using var sandbox = new Sandbox(assembly, In("scratch"));
        var tests = Survey.Take(suites, sandbox, effort, new(In("survey.jsonl")));
        var unused = tests.Where(test => test.Reply.Ending != Ending.Passed).ToList();
        File.WriteAllLines(In("unused-tests.txt"), unused.Select(test => $"{test.Test} {test.Reply.Ending}"));
        Console.WriteLine(
            Invariant($"{assembly}: {tests.Count - unused.Count} of {tests.Count} tests can judge mutants.")
        );

        var judge = new Judge(sandbox, tests, Survey.Statics(sandbox), effort);
        var deadline = DateTime.UtcNow.AddSeconds(seconds);
        var score = new Score(mutants, Verdicts(judge, mutants, new(In("verdicts.jsonl")), deadline));
        File.WriteAllLines(In("survivors.txt"), score.Survivors());
        var counts = Invariant($"{score.Judged} of {score.Compiled}");
        var row = Invariant(
            $"| `{Path.GetFileName(folder)}` | {score.Percent:0.0}% | {score.PercentOfLines:0}% | {counts} |"
        );
        File.WriteAllLines(In("score.md"), [row]);
        return score;
    }

    /// <summary>Keys are hashes, so their order is random, and a run that is cut short is a fair sample.</summary>
    private static Dictionary<string, Verdict> Verdicts(
        Judge judge,
        List<Mutant> mutants,
        Ledger<Verdict> ledger,
        DateTime deadline
    )
    {
        var verdicts = ledger
            .Read()
            .GroupBy(verdict => verdict.Key)
            .ToDictionary(same => same.Key, same => same.Last());
        var byFile = mutants.ToLookup(mutant => mutant.File.Path);
        var inOrder = mutants.Where(mutant => mutant.Compiles).OrderBy(mutant => mutant.Key, StringComparer.Ordinal);
        foreach (var mutant in inOrder.TakeWhile((_, done) => done < FewestJudged || DateTime.UtcNow < deadline))
        {
            var earlier = verdicts.GetValueOrDefault(mutant.Key);
            var verdict = judge.Try(mutant, byFile[mutant.File.Path], earlier);
            if (verdict != earlier)
                verdicts[mutant.Key] = ledger.Add(verdict);
        }
        return verdicts;
    }
}
