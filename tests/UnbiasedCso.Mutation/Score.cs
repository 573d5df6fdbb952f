using System.Text.RegularExpressions;

namespace UnbiasedCso.Mutation;

/// <summary>The verdicts on a package's mutants, of which some may be unjudged.</summary>
internal sealed partial record Score(IReadOnlyList<Mutant> Mutants, IReadOnlyDictionary<string, Verdict> Verdicts)
{
    public int Compiled => Mutants.Count(mutant => mutant.Compiles);

    public int Judged => Tried.Count();

    public double Percent => 100.0 * Tried.Count(mutant => Verdicts[mutant.Key].Detected) / Judged;

    /// <summary>Of the lines where Stryker placed a mutant, the share with one that compiled and was judged.</summary>
    public double PercentOfLines => 100.0 * Lines(Tried) / Lines(Mutants);

    private IEnumerable<Mutant> Tried => Mutants.Where(mutant => mutant.Compiles && Verdicts.ContainsKey(mutant.Key));

    /// <summary>A random sample fails only if it is three standard errors below the threshold.</summary>
    public bool Reaches(double threshold)
    {
        if (Judged == 0)
            return Compiled == 0;
        var unseen = 1 - (double)Judged / Compiled;
        return Percent >= threshold - 3 * Math.Sqrt(threshold * (100 - threshold) / Judged * unseen);
    }

    public IEnumerable<string> Survivors() =>
        from mutant in Tried
        let verdict = Verdicts[mutant.Key]
        where !verdict.Detected
        orderby mutant.File.Path, mutant.Start
        let change = $"{OneLine(mutant.Original)} → {OneLine(mutant.Replacement)}"
        select Invariant($"{mutant.File.Path}:{mutant.Line} {verdict.Fate}: {change}");

    private static int Lines(IEnumerable<Mutant> mutants) =>
        mutants.DistinctBy(mutant => (mutant.File.Path, mutant.Line)).Count();

    private static string OneLine(string code) => Spaces().Replace(code, " ");

    [GeneratedRegex(@"\s+")]
    private static partial Regex Spaces();
}
