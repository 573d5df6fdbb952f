using System.Diagnostics;

namespace UnbiasedCso.StrykerHost;

internal enum Outcome
{
    Passed,
    Failed,
    TimedOut,

    /// <summary>The test timed out, and is still running.</summary>
    Hung,
}

/// <summary>A test, with what the host has learnt about its cost and about how often it fails under a mutant.</summary>
internal sealed class TimedTest(Func<bool> passes)
{
    // A mutant has timed out once a test takes this many times as long as on the original code, and a second more.
    private const double Slowdown = 8;

    // Stryker takes mutants in the order of the source, so recent results predict the next one best.
    private const double Memory = 0.9;

    // The guess for a test that has not yet run.
    private const double TypicalSeconds = 0.02;

    private double? seconds;
    private double tries;
    private double kills;

    /// <summary>The expected time for each mutant that this test detects.</summary>
    public double SecondsPerKill => ((seconds ?? TypicalSeconds) + 0.002) * (tries + 1) / (kills + 0.1);

    public Outcome RunOriginal() => Run(null, Timeout.InfiniteTimeSpan);

    /// <summary>
    /// A test first runs once on the original code. That measures it, and it sets the static fields that the test uses,
    /// which would otherwise keep one mutant's values and fail every later one.
    /// </summary>
    public Outcome RunMutated(int mutant)
    {
        // A test that fails without a mutant can judge none. Stryker never counts a lost host as a kill.
        if (seconds is null && RunOriginal() != Outcome.Passed)
            Environment.Exit(1);
        var outcome = Run(mutant, TimeSpan.FromSeconds(1 + Slowdown * seconds!.Value));
        (tries, kills) = (Memory * tries + 1, Memory * kills + (outcome == Outcome.Passed ? 0 : 1));
        return outcome;
    }

    private Outcome Run(int? mutant, TimeSpan limit)
    {
        MutantSwitch.Set(mutant);
        var (clock, hasPassed) = (Stopwatch.StartNew(), false);
        var thread = new Thread(() => hasPassed = passes()) { IsBackground = true };
        thread.Start();

        // Most endless loops end once their mutant is switched off, which saves starting a new host.
        if (!thread.Join(limit))
        {
            MutantSwitch.Set(null);
            return thread.Join(2 * limit) ? Outcome.TimedOut : Outcome.Hung;
        }
        if (!hasPassed)
            return Outcome.Failed;

        // The first run's time includes compilation, so later runs may lower it.
        var elapsed = clock.Elapsed.TotalSeconds;
        seconds = seconds is { } known ? Math.Clamp(elapsed, known / 2, known) : elapsed;
        return Outcome.Passed;
    }
}
