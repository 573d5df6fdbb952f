using System.Diagnostics;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso;

/// <summary>The clock of one call that obeys <see cref="RunOptions.TimeLimit"/>. It starts when it is made.</summary>
internal sealed class Deadline
{
    private readonly long started = Stopwatch.GetTimestamp();
    private readonly RunOptions run;

    public Deadline(RunOptions run)
    {
        Failures.Require(!(run.TimeLimit <= TimeSpan.Zero), $"The time limit must be positive, not {run.TimeLimit}.");
        this.run = run;
    }

    /// <summary>Whether the limit has passed on this process's clock.</summary>
    public bool HasPassedHere => run.TimeLimit is { } limit && Stopwatch.GetElapsedTime(started) >= limit;

    /// <summary>The time that is left on this process's clock.</summary>
    public TimeSpan LeftHere => (run.TimeLimit ?? TimeSpan.MaxValue) - Stopwatch.GetElapsedTime(started);

    /// <summary>The warning of a result that the limit cut short.</summary>
    public Reason Reason =>
        new(
            ReasonKind.TimeLimit,
            Invariant($"The time limit of {run.TimeLimit?.TotalSeconds:G4} s ended the run early. Allow more time.")
        );

    /// <summary>
    /// Yields the steps of some work until the time limit passes. On threads, the limit interrupts the current step,
    /// which is discarded. On a cluster, the ranks must agree on where they stop, so they finish that step.
    /// </summary>
    /// <param name="work">The steps, given options whose cancellation includes the limit.</param>
    public IEnumerable<T> Limiting<T>(Func<RunOptions, IEnumerable<T>> work)
    {
        using var interruption = CancellationTokenSource.CreateLinkedTokenSource(run.Cancellation);
        var interrupts = run is { Executor: null, TimeLimit.TotalMilliseconds: < int.MaxValue };
        if (interrupts)
            interruption.CancelAfter(run.TimeLimit!.Value);
        using var steps = work(interrupts ? run with { Cancellation = interruption.Token } : run).GetEnumerator();
        bool Advanced()
        {
            try
            {
                return !HasPassed() && steps.MoveNext();
            }
            catch (OperationCanceledException) when (interruption.IsCancellationRequested)
            {
                run.Cancellation.ThrowIfCancellationRequested();
                return false;
            }
        }

        while (Advanced())
        {
            run.Cancellation.ThrowIfCancellationRequested();
            yield return steps.Current;
        }
    }

    /// <summary>
    /// Whether the limit has passed. One job reads the clock, so that all ranks of a cluster get the same answer.
    /// </summary>
    public bool HasPassed() =>
        run.TimeLimit is not null && run.Jobs.Map<Vec>(1, _ => [HasPassedHere ? 1 : 0], Codec.Vector)[0][0] > 0;
}
