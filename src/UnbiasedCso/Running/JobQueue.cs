using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace UnbiasedCso;

/// <summary>The jobs of one call to <see cref="ThreadExecutor"/>, which any number of threads take in order.</summary>
internal sealed class JobQueue(int count, Action<int> job)
{
    // Waking a thread takes about a tenth of a millisecond, and a step of the solver may take only one. So a thread
    // polls for this long before it sleeps.
    private static readonly TimeSpan Polling = TimeSpan.FromMilliseconds(0.5);

    private readonly ExecutionContext? caller = ExecutionContext.Capture();
    private readonly ExceptionDispatchInfo?[] failures = new ExceptionDispatchInfo?[count];
    private readonly TaskCompletionSource finished = new();
    private int taken;
    private int unfinished = count;
    private volatile bool hasFailed;

    public bool IsEmpty => Volatile.Read(ref taken) >= failures.Length;

    /// <summary>Whether a condition comes to hold within the time that is worth polling for.</summary>
    public static bool SoonHolds(Func<bool> condition)
    {
        for (var start = Stopwatch.GetTimestamp(); !condition(); Thread.Yield())
            if (Stopwatch.GetElapsedTime(start) > Polling)
                return false;
        return true;
    }

    /// <summary>Runs jobs, under the caller's culture and other context, until all have been taken.</summary>
    public void Drain()
    {
        if (caller is null)
            RunJobs();
        else
            ExecutionContext.Run(caller, _ => RunJobs(), null);
    }

    /// <summary>Waits for the jobs that other threads have taken, and rethrows the first job's exception.</summary>
    public void Join()
    {
        if (!SoonHolds(() => Volatile.Read(ref unfinished) == 0))
            finished.Task.Wait();
        Array.Find(failures, failure => failure is not null)?.Throw();
    }

    private void RunJobs()
    {
        // A failure is read before the next job is taken, so that no job of a lower index is skipped.
        for (
            var skips = hasFailed;
            Interlocked.Increment(ref taken) - 1 is var index && index < failures.Length;
            skips = hasFailed
        )
        {
            try
            {
                if (!skips)
                    job(index);
            }
            catch (Exception exception)
            {
                failures[index] = ExceptionDispatchInfo.Capture(exception);
                hasFailed = true;
            }
            if (Interlocked.Decrement(ref unfinished) == 0)
                finished.SetResult();
        }
    }
}
