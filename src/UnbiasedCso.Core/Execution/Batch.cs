namespace UnbiasedCso.Core.Execution;

/// <summary>
/// A random computation that is quickest when several independent runs of it are made in one call. The result of each
/// run depends on its own stream alone.
/// </summary>
/// <param name="Size">The largest number of runs in one call.</param>
/// <param name="Run">Maps a list of random streams to the result of one run on each.</param>
public sealed record Batch<T>(int Size, Func<IReadOnlyList<Rng>, IReadOnlyList<T>> Run)
{
    /// <summary>
    /// Performs <paramref name="count"/> runs, with run i on stream i. Each call of <see cref="Run"/> is one job for
    /// the executor.
    /// </summary>
    public Rand<ImmutableArray<T>> Each(int count, IExecutor executor, Codec<T> codec) =>
        from family in Rand.Fork
        let jobs = executor.Map(
            (int)Calls(count),
            job => On(family, (long)job * Size, Math.Min(count, (job + 1L) * Size)).ToImmutableArray(),
            codec.Many()
        )
        select jobs.SelectMany(results => results).ToImmutableArray();

    /// <summary>The number of calls that this many runs need.</summary>
    internal long Calls(long count) => (count + Size - 1) / Size;

    /// <summary>
    /// The results on the child streams of a generator, from start up to but excluding end. The calls are made lazily.
    /// </summary>
    internal IEnumerable<T> On(Rng family, long start, long end)
    {
        for (var first = start; first < end; first += Size)
        {
            var streams = new Rng[Math.Min(Size, end - first)];
            for (var i = 0; i < streams.Length; i++)
                streams[i] = family.Split(first + i);
            var results = Run(streams);
            for (var i = 0; i < results.Count; i++)
                yield return results[i];
        }
    }
}

/// <summary>Builds batches.</summary>
public static class Batch
{
    /// <summary>Wraps a random computation as a batch that does one run in each call.</summary>
    public static Batch<T> Of<T>(Rand<T> one) =>
        new(1, streams => streams is [var only] ? new[] { one.Run(only) } : [.. streams.Select(rng => one.Run(rng))]);
}
