using System.Diagnostics;
using System.Runtime;
using Microsoft.Testing.Platform.Extensions.Messages;

namespace UnbiasedCso.StrykerHost;

/// <summary>A test, with what the host has learnt about its cost and about how often it fails under a mutant.</summary>
internal sealed class TimedTest(string name, Func<bool> passes)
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

    public TestNodeStateProperty RunOriginal() => Run(Timeout.InfiniteTimeSpan);

    /// <summary>
    /// A test first runs once on the original code. That measures it, and it sets the static fields that the test uses,
    /// which would otherwise keep one mutant's values and fail every later one.
    /// </summary>
    public TestNodeStateProperty RunMutated()
    {
        if (seconds is null)
            Control();
        var state = Run(TimeSpan.FromSeconds(1 + Slowdown * seconds!.Value));

        // An aborted test may have left shared state broken.
        if (state is TimeoutTestNodeStateProperty)
            Control();
        (tries, kills) = (Memory * tries + 1, Memory * kills + (state is PassedTestNodeStateProperty ? 0 : 1));
        return state;
    }

    /// <summary>
    /// A host whose test fails without a mutant can judge nothing, so it ends. Stryker then tries the mutant in a new
    /// host, and never counts a lost host as a kill.
    /// </summary>
    private void Control()
    {
        var clock = Stopwatch.StartNew();
        if (MutantSwitch.Off(RunOriginal) is not PassedTestNodeStateProperty)
            Environment.Exit(1);
        seconds = clock.Elapsed.TotalSeconds;
    }

    private TestNodeStateProperty Run(TimeSpan limit)
    {
        using var deadline = new CancellationTokenSource(limit);
        var (clock, hasPassed) = (Stopwatch.StartNew(), false);
        void RunUntilDeadline()
        {
            try
            {
#pragma warning disable SYSLIB0046 // Only an abort stops a mutant that loops, short of ending the process.
                ControlledExecution.Run(() => hasPassed = passes(), deadline.Token);
#pragma warning restore SYSLIB0046
            }
            catch (OperationCanceledException) when (deadline.IsCancellationRequested) { }
        }

        // A new thread inherits no thread-static state from an aborted test.
        var thread = new Thread(RunUntilDeadline);
        thread.Start();
        thread.Join();

        // The first run's time includes compilation.
        if (hasPassed && seconds is { } first)
            seconds = Math.Max(first / 2, Math.Min(first, clock.Elapsed.TotalSeconds));
        return hasPassed ? PassedTestNodeStateProperty.CachedInstance
            : deadline.IsCancellationRequested ? new TimeoutTestNodeStateProperty()
            : new FailedTestNodeStateProperty();
    }
}
