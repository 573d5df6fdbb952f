namespace UnbiasedCso.Mutation;

/// <summary>Judges the mutants of one package, in the folder that .ci/mutate has laid out.</summary>
internal static class Trial
{
    public static Score Run(string folder, string assembly, IEnumerable<string> suites, double effort, int sample)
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
        var score = new Score(mutants, Verdicts(judge, mutants, new(In("verdicts.jsonl")), sample));
        File.WriteAllLines(In("survivors.txt"), score.Survivors());
        var counts = Invariant($"{score.Judged} of {score.Compiled}");
        var row = Invariant(
            $"| `{Path.GetFileName(folder)}` | {score.Percent:0.0}% | {score.PercentOfLines:0}% | {counts} |"
        );
        File.WriteAllLines(In("score.md"), [row]);
        return score;
    }

    /// <summary>Keys are hashes, so their order is random, and the first ones are a fair sample.</summary>
    private static Dictionary<string, Verdict> Verdicts(
        Judge judge,
        List<Mutant> mutants,
        Ledger<Verdict> ledger,
        int sample
    )
    {
        var stored = ledger.Read().ToLookup(verdict => verdict.Key);
        var byFile = mutants.ToLookup(mutant => mutant.File.Path);
        var inOrder = mutants.Where(mutant => mutant.Compiles).OrderBy(mutant => mutant.Key, StringComparer.Ordinal);
        Verdict On(Mutant mutant)
        {
            var earlier = stored[mutant.Key].LastOrDefault();
            var verdict = judge.Try(mutant, byFile[mutant.File.Path], earlier);
            return verdict == earlier ? verdict : ledger.Add(verdict);
        }
        return inOrder.DistinctBy(mutant => mutant.Key).Take(sample).ToDictionary(mutant => mutant.Key, On);
    }
}
