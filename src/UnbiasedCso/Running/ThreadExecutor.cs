using System.Runtime.ExceptionServices;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso;

/// <summary>
/// An executor that runs jobs on this process's threads. It hands them out one at a time, since random levels make
/// their costs very uneven.
/// </summary>
public sealed class ThreadExecutor : IExecutor
{
    private readonly int threads;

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
        var failures = new ExceptionDispatchInfo?[count];
        var taken = -1;
        var failed = false;
        void Work(int worker)
        {
            while (!Volatile.Read(ref failed) && Interlocked.Increment(ref taken) is var index && index < count)
            {
                try
                {
                    results[index] = job(index);
                }
                catch (Exception exception)
                {
                    failures[index] = ExceptionDispatchInfo.Capture(exception);
                    Volatile.Write(ref failed, true);
                }
            }
        }

        if (Math.Min(threads, count) <= 1)
            Work(0);
        else
            Parallel.For(0, Math.Min(threads, count), Work);
        Array.Find(failures, failure => failure is not null)?.Throw();
        return results;
    }
}
