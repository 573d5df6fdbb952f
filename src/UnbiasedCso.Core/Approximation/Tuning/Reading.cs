using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// Consecutive draws of Z and their streams. Read at two points, it gives both the same random numbers.
/// </summary>
internal sealed record Batch(ImmutableArray<GradientDraw> Draws, Rng Streams);

/// <summary>
/// The mean of the estimates that succeeded in a group of draws, and the first failure among the rest.
/// </summary>
internal sealed record Reading(Vec Mean, int Count, long Cost, int Failed, Failure? Failure)
{
    private static readonly Codec<Fin<Vec>> Outcome = Codec.Vector.OrFailure();

    public static Codec<Reading> Wire { get; } =
        new(
            (to, reading) =>
                to.Put(reading.Mean)
                    .Put(reading.Count)
                    .Put(reading.Cost)
                    .Put(reading.Failed)
                    .Put(Outcome, reading.Failure is null ? Fin<Vec>.Succ([]) : reading.Failure),
            from =>
                new(
                    from.Vector(),
                    from.Count(),
                    (long)from.Number(),
                    from.Count(),
                    from.Take(Outcome).Match(_ => (Failure?)null, Core.Failure.Of)
                )
        );

    public bool IsUsable => Count > Failed;

    public static Reading Merge(IReadOnlyList<Reading> groups)
    {
        var count = groups.Sum(group => group.Count);
        var shares = groups.Where(group => group.Count > 0).Select(group => (double)group.Count / count * group.Mean);
        return new(
            count == 0 ? [] : shares.Aggregate((a, b) => a + b),
            count,
            groups.Sum(group => group.Cost),
            groups.Sum(group => group.Failed),
            groups.Select(group => group.Failure).FirstOrDefault(failure => failure is not null)
        );
    }
}
