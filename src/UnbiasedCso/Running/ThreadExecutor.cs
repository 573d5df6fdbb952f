using UnbiasedCso.Core.Execution;

namespace UnbiasedCso;

/// <summary>
/// An executor that runs jobs on this process's threads. It hands them out one at a time, since random levels make
/// their costs very uneven.
/// </summary>
public sealed class ThreadExecutor : IExecutor
{
    private readonly int threads;
    private JobQueue? latest;
    private int workers;

    /// <summary>An executor with at most this many threads.</summary>
    public ThreadExecutor(int threads) =>
        this.threads =
            threads >= 1
                ? threads
                : throw new InvalidInputException(Invariant($"At least 1 thread is needed, not {threads}."));

    /// <inheritdoc/>
    /// <remarks>If jobs throw, the exception of the lowest index is rethrown as it is.</remarks>
    public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec)
    {
        var results = new T[count];
        var queue = new JobQueue(count, index => results[index] = job(index));
        if (Math.Min(threads, count) > 1)
        {
            Interlocked.Exchange(ref latest, queue);
            while (TryAddWorker(Math.Min(threads, count) - 1))
                ThreadPool.UnsafeQueueUserWorkItem(executor => executor.Serve(), this, preferLocal: false);
        }
        queue.Drain();
        Interlocked.CompareExchange(ref latest, null, queue);
        queue.Join();
        return results;
    }

    private bool HasJobs => Volatile.Read(ref latest) is { IsEmpty: false };

    private bool TryAddWorker(int most)
    {
        for (var seen = Volatile.Read(ref workers); seen < most; seen = Volatile.Read(ref workers))
            if (Interlocked.CompareExchange(ref workers, seen + 1, seen) == seen)
                return true;
        return false;
    }

    /// <summary>Runs the jobs of one call after another, for as long as the calls follow each other closely.</summary>
    private void Serve()
    {
        do
        {
            while (JobQueue.SoonHolds(() => HasJobs))
                Volatile.Read(ref latest)?.Drain();
            Interlocked.Decrement(ref workers);

            // A call that came just before the decrement has counted on this worker.
        } while (HasJobs && TryAddWorker(threads - 1));
    }
}
