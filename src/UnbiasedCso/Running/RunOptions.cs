using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models;

namespace UnbiasedCso;

/// <summary>How far a computation has come in its current phase.</summary>
public readonly record struct RunProgress(string Phase, long Done, long Total);

/// <summary>
/// The seed, threads, progress and cancellation of a computation. Only <see cref="Seed"/>, <see cref="TimeLimit"/> and
/// <see cref="Replay"/> can change its result.
/// </summary>
public sealed record RunOptions
{
    /// <summary>The seed of the random numbers.</summary>
    public ulong Seed { get; init; } = 1;

    /// <summary>The most threads to use. Your own lambdas may be called from all of them at once.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Receives progress reports, possibly from any thread.</summary>
    public IProgress<RunProgress>? Progress { get; init; }

    /// <summary>Ends the computation with an <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>
    /// How long a call may take. When the limit passes, the call returns its best result so far, with a warning in its
    /// verdict.
    /// </summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>
    /// Whether functions of <c>Real</c> values are recorded once and then replayed for speed, where that is safe. Set
    /// it to false to have every evaluation call your function, for instance to debug it or to count calls. Results for
    /// the same seed then differ.
    /// </summary>
    public bool Replay { get; init; } = true;

    /// <summary>An executor that runs the jobs in place of this process's threads, such as an MPI cluster.</summary>
    public IExecutor? Executor { get; init; }

    /// <summary>
    /// The random generator for <see cref="Seed"/>, for direct calls to UnbiasedCso.Core and UnbiasedCso.Models.
    /// </summary>
    public Rng Rng => Rng.FromSeed(Seed);

    /// <summary>
    /// The executor for direct calls to UnbiasedCso.Core and UnbiasedCso.Models. It checks for cancellation before each
    /// job.
    /// </summary>
    public IExecutor Jobs => new Cancellable(Executor ?? new ThreadExecutor(Threads), Cancellation);

    internal Observer Observer => (phase, done, total) => Progress?.Report(new(phase, done, total));

    /// <summary>
    /// Returns <see cref="Jobs"/>, wrapped to report progress under this phase name as each job starts.
    /// </summary>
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
