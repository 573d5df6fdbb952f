namespace UnbiasedCso.Mutation;

public sealed class JudgeTests
{
    private static readonly SourceFile File = new("A.cs", "a + b\nc * d\n");
    private static readonly Mutant Minus = new(0, File, 1, 0, 5, "a - b", Compiles: true);
    private static readonly Mutant Over = new(1, File, 2, 6, 11, "c / d", Compiles: true);

    [Fact]
    public void The_cheapest_failing_test_kills()
    {
        var verdict = Try(new((request, _) => request.Mutant == Minus.Id), [Test("slow", 0.5), Test("quick", 0.1)]);
        Assert.Equal((Fate.Killed, "quick"), (verdict.Fate, verdict.Killer!.Method));
    }

    [Fact]
    public void A_test_that_fails_with_no_mutant_kills_nothing() =>
        Assert.Equal(Fate.Survived, Try(new((_, _) => true), [Test("broken", 0.1)]).Fate);

    [Fact]
    public void A_spoilt_worker_kills_nothing()
    {
        var sandbox = new Scripted((_, _) => false) { Spoilt = true };
        Assert.Equal(Fate.Survived, Try(sandbox, [Test("sound", 0.1)]).Fate);
        Assert.False(sandbox.Spoilt);
    }

    [Fact]
    public void A_mutant_survives_once_the_effort_is_spent()
    {
        var sandbox = new Scripted((request, _) => request.Mutant == Minus.Id && request.Test!.Method == "slower");
        Assert.Equal(Fate.Survived, Try(sandbox, [Test("slow", 2), Test("slower", 3)]).Fate);
    }

    [Fact]
    public void A_static_mutant_meets_the_tests_of_its_file_in_a_fresh_worker()
    {
        Baseline[] tests = [Test("neighbour", 0.1, reaches: Over.Id)];
        Assert.Equal(Fate.NotReached, Try(new((_, fresh) => fresh), tests).Fate);
        Assert.Equal(Fate.Killed, Try(new((_, fresh) => fresh), tests, statics: [Minus.Id]).Fate);
    }

    [Fact]
    public void An_earlier_kill_stands_only_while_its_test_still_fails()
    {
        var kill = new Verdict(Minus.Key, Fate.Killed, Test("old", 0).Test, 1, DateTime.UtcNow);
        Assert.Same(kill, Try(new((request, _) => request.Mutant == Minus.Id), [Test("old", 0.1)], kill));
        Assert.Equal(Fate.Survived, Try(new((_, _) => false), [Test("old", 0.1)], kill).Fate);
        Assert.Equal(Fate.Survived, Try(new((_, _) => false), [Test("new", 0.1)], kill).Fate);
    }

    [Fact]
    public void A_crash_is_no_kill()
    {
        var sandbox = new Scripted((request, _) => request.Mutant == Minus.Id) { Failure = Ending.Crashed };
        Assert.Equal(Fate.Survived, Try(sandbox, [Test("crashing", 0.1)]).Fate);
    }

    [Theory]
    [InlineData(100, 100, 90, true)]
    [InlineData(100, 100, 89, false)]
    [InlineData(10_000, 100, 82, true)]
    [InlineData(10_000, 100, 80, false)]
    [InlineData(10_000, 0, 0, false)]
    public void Only_a_sample_may_fall_a_little_short_of_90_percent(int all, int judged, int killed, bool reaches)
    {
        var mutants = Enumerable
            .Range(0, all)
            .Select(id => new Mutant(id, File, 1, 0, 5, Invariant($"{id}"), true))
            .ToList();
        Verdict On(Mutant mutant) =>
            new(mutant.Key, default, mutant.Id < killed ? Test("any", 0).Test : null, 1, default);
        Assert.Equal(
            reaches,
            new Score(mutants, mutants.Take(judged).ToDictionary(mutant => mutant.Key, On)).Reaches(90)
        );
    }

    private static Baseline Test(string name, double seconds, int reaches = 0) =>
        new(new("Suite", "Class", name, 0), "", DateTime.UnixEpoch, new(Ending.Passed, seconds, 1, [reaches]));

    private static Verdict Try(
        Scripted sandbox,
        Baseline[] tests,
        Verdict? earlier = null,
        HashSet<int>? statics = null
    ) => new Judge(sandbox, tests, statics ?? [], effort: 1).Try(Minus, [Minus, Over], earlier);

    private sealed class Scripted(Func<Request, bool, bool> fails) : ISandbox
    {
        public bool Spoilt { get; set; }

        public Ending Failure { get; init; } = Ending.Failed;

        public Reply Run(Request request, double seconds, bool fresh = false) =>
            new(fails(request, fresh) || (Spoilt && !fresh) ? Failure : Ending.Passed, seconds, 1, []);

        public void Discard(bool fresh) => Spoilt &= fresh;
    }
}
