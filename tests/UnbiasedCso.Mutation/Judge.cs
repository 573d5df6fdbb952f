namespace UnbiasedCso.Mutation;

internal enum Fate
{
    Killed,
    TimedOut,
    Survived,
    NotReached,
}

/// <summary>What became of a mutant, by which test, and with how many seconds of tests allowed.</summary>
internal sealed record Verdict(string Key, Fate Fate, TestName? Killer, double Effort, DateTime At)
{
    public bool Detected => Killer is not null;
}

/// <summary>
/// Tries a mutant on the tests that reach it, the likeliest killer for its cost first, until one fails or the effort is
/// spent. A mutant that only a slower test would kill counts as a survivor.
/// </summary>
internal sealed class Judge(ISandbox sandbox, IReadOnlyList<Baseline> tests, IReadOnlySet<int> statics, double effort)
{
    private readonly ILookup<int, Baseline> reaching = (
        from test in tests
        where test.Reply.Ending == Ending.Passed
        from mutant in test.Reply.Reached
        select (mutant, test)
    ).ToLookup(pair => pair.mutant, pair => pair.test);

    private readonly Dictionary<TestName, double> seconds = tests.ToDictionary(
        test => test.Test,
        test => test.Reply.Seconds
    );
    private readonly Dictionary<(string File, TestName Test), (int Tries, int Kills)> form = [];

    /// <summary>
    /// An earlier kill is repeated before it counts, since its test may have been weakened. An earlier survivor meets
    /// only the tests that are new since.
    /// </summary>
    public Verdict Try(Mutant mutant, IEnumerable<Mutant> neighbours, Verdict? earlier)
    {
        var known = reaching[mutant.Id].Where(test => test.Test == earlier?.Killer);
        if (FirstKill(mutant, known, fresh: false) is not null)
            return earlier!;
        var since = earlier is { Detected: false } && earlier.Effort >= effort ? earlier.At : DateTime.MinValue;
        var own = reaching[mutant.Id].ToList();
        var kill = FirstKill(mutant, own.Where(test => test.At > since), fresh: false);
        if (kill is null && statics.Contains(mutant.Id))
        {
            // No survey can tell which tests read a static field, so those of its file are tried, or else all.
            var near = neighbours.SelectMany(other => reaching[other.Id]).Distinct().ToList();
            var tried = near.Count > 0 ? near : tests.Where(test => test.Reply.Ending == Ending.Passed);
            kill = FirstKill(mutant, tried.Where(test => test.At > since), fresh: true);
            sandbox.Discard(fresh: true);
        }
        var spared = own.Count > 0 || statics.Contains(mutant.Id) ? Fate.Survived : Fate.NotReached;
        var spent = since == DateTime.MinValue ? effort : earlier!.Effort;
        return new(mutant.Key, kill?.Fate ?? spared, kill?.Test, spent, DateTime.UtcNow);
    }

    private (Fate Fate, TestName Test)? FirstKill(Mutant mutant, IEnumerable<Baseline> candidates, bool fresh)
    {
        var spent = 0.0;
        foreach (var test in candidates.OrderBy(test => CostOfAKill(mutant, test.Test)))
        {
            if (spent > 0 && spent + seconds[test.Test] > effort)
                continue;
            var ending = fresh ? Run(test, mutant.Id, fresh) : RunWithControl(test, mutant.Id);
            var (tries, kills) = form.GetValueOrDefault((mutant.File.Path, test.Test));

            // A worker can be lost for reasons that have nothing to do with the mutant, so a crash is no kill.
            var isKill = ending is Ending.Failed or Ending.TimedOut;
            form[(mutant.File.Path, test.Test)] = (tries + 1, kills + (isKill ? 1 : 0));
            if (isKill)
                return (ending == Ending.TimedOut ? Fate.TimedOut : Fate.Killed, test.Test);
            spent += seconds[test.Test];
        }
        return null;
    }

    private double CostOfAKill(Mutant mutant, TestName test)
    {
        var (tries, kills) = form.GetValueOrDefault((mutant.File.Path, test));
        return (seconds[test] + 0.005) * (tries + 1) / (kills + 0.2);
    }

    /// <summary>
    /// A failure counts if the test then passes with no mutant. If it does not, some mutant has spoilt the worker, and
    /// a fresh one decides.
    /// </summary>
    private Ending RunWithControl(Baseline test, int mutant)
    {
        var ending = Run(test, mutant, fresh: false);
        if (ending == Ending.Passed || Run(test, Probe.NoMutant, fresh: false) == Ending.Passed)
            return ending;
        sandbox.Discard(fresh: false);
        if (Run(test, Probe.NoMutant, fresh: false) != Ending.Passed)
            return Ending.Passed;
        ending = Run(test, mutant, fresh: true);
        sandbox.Discard(fresh: true);
        return ending;
    }

    private Ending Run(Baseline test, int mutant, bool fresh)
    {
        var request = new Request(test.Test, mutant, Fuel: 10 * test.Reply.Steps + 10_000_000);
        var reply = sandbox.Run(request, 5 + 4 * test.Reply.Seconds, fresh);

        // The survey's time includes compiling.
        if (reply.Ending == Ending.Passed)
            seconds[test.Test] = Math.Min(seconds[test.Test], reply.Seconds);
        return reply.Ending;
    }
}
