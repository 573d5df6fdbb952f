namespace UnbiasedCso.Core.Execution;

/// <summary>
/// Runs pure jobs, each identified by its index. Results come back in index order, so they do not depend on the
/// executor.
/// </summary>
public interface IExecutor
{
    /// <summary>
    /// The results of <c>job(0)</c> to <c>job(count − 1)</c>. The codec lets them cross between processes.
    /// </summary>
    IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec);
}

/// <summary>Runs jobs one after another on the calling thread.</summary>
public sealed record SerialExecutor : IExecutor
{
    /// <inheritdoc/>
    public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec) =>
        [.. Enumerable.Range(0, count).Select(job)];
}

/// <summary>Runs random work on any executor.</summary>
public static class Executors
{
    /// <summary>
    /// Runs random jobs, each on its own independent stream, and returns their results in index order.
    /// </summary>
    public static Rand<ImmutableArray<T>> Each<T>(
        this IExecutor executor,
        int count,
        Func<int, Rand<T>> job,
        Codec<T> codec
    ) =>
        from family in Rand.Fork
        select executor.Map(count, index => job(index).Run(family.Split(index)), codec).ToImmutableArray();
}
