using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models;

namespace UnbiasedCso;

/// <summary>How far a computation has come in its current phase.</summary>
public readonly record struct RunProgress(string Phase, long Done, long Total);

/// <summary>
/// How a computation is run. Of these settings only the seed, a time limit and Replay change its result.
/// </summary>
public sealed record RunOptions
{
    /// <summary>The seed.</summary>
    public ulong Seed { get; init; } = 1;

    /// <summary>The most threads to use. Your own lambdas may be called from all of them at once.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Is told of progress, possibly from any thread.</summary>
    public IProgress<RunProgress>? Progress { get; init; }

    /// <summary>Ends the computation with an <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>
    /// How long a call may take. It then returns its best result so far, with a verdict that says so.
    /// </summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>
    /// Whether functions of Reals are recorded once and replayed, where that is safe. Set it to false to have every
    /// evaluation call your function, as a debugger or a counter needs. Seeded results then differ.
    /// </summary>
    public bool Replay { get; init; } = true;

    /// <summary>Runs the jobs instead of this process's threads, as a cluster does.</summary>
    public IExecutor? Executor { get; init; }

    /// <summary>The generator of the seed, for calls into the pure packages.</summary>
    public Rng Rng => Rng.FromSeed(Seed);

    /// <summary>The executor for calls into the pure packages. It heeds the cancellation.</summary>
    public IExecutor Jobs => new Cancellable(Executor ?? new ThreadExecutor(Threads), Cancellation);

    internal Observer Observer => (phase, done, total) => Progress?.Report(new(phase, done, total));

    /// <summary>The same executor, reporting each job as it starts.</summary>
    public IExecutor CountedJobs(string phase) => Progress is null ? Jobs : new Counted(Jobs, Progress, phase);

    private sealed class Cancellable(IExecutor inner, CancellationToken token) : IExecutor
    {
        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec) =>
            inner.Map(
                count,
                index =>
                {
                    token.ThrowIfCancellationRequested();
                    return job(index);
                },
                codec
            );
    }

    private sealed class Counted(IExecutor inner, IProgress<RunProgress> progress, string phase) : IExecutor
    {
        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec) =>
            inner.Map(
                count,
                index =>
                {
                    progress.Report(new(phase, index, count));
                    return job(index);
                },
                codec
            );
    }
}
