using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Estimators;

/// <summary>Independent replicates, summarised.</summary>
public sealed record Replicates(Moments Moments, long Cost)
{
    // The grouping depends only on the count, so the result is bit-identical on every executor.
    private const int MostGroups = 4096;

    internal static readonly Codec<Fin<Replicates>> Wire = new Codec<Replicates>(
        (to, group) => to.Put(Moments.Codec, group.Moments).Put(group.Cost),
        from => new(from.Take(Moments.Codec), (long)from.Number())
    ).OrFailure();

    /// <summary>The cost of an average replicate.</summary>
    public double MeanCost => (double)Cost / Moments.Count;

    /// <summary>
    /// Runs replicate i on stream i and reduces in order. If any fails, the first failure is the result.
    /// </summary>
    public static Rand<Fin<Replicates>> Run(Rand<Fin<Estimate>> replicate, long count, IExecutor executor) =>
        InBatches(Batch.Of(replicate), count, executor);

    /// <summary>Does the same as <see cref="Run"/> for replicates that are computed several at a time.</summary>
    public static Rand<Fin<Replicates>> InBatches(Batch<Fin<Estimate>> replicates, long count, IExecutor executor) =>
        count < 1
            ? Rand.Fail<Replicates>(Failure.Invalid(Invariant($"At least one replicate is needed, not {count}.")))
            : from family in Rand.Fork
            let groups = (int)Math.Min(replicates.Calls(count), MostGroups)
            let start = (Func<long, long>)(g => Math.Min(count, g * replicates.Calls(count) / groups * replicates.Size))
            select executor
                .Map(groups, g => Group(replicates.On(family, start(g), start(g + 1))), Wire)
                .AllOrFirstFailure()
                .Map(all => all.Aggregate((a, b) => new(a.Moments.Merge(b.Moments), a.Cost + b.Cost)));

    /// <summary>The mean of some replicates and their whole cost, as one estimate.</summary>
    public static Rand<Fin<Estimate>> Mean(Rand<Fin<Estimate>> replicate, long count, IExecutor executor) =>
        from result in Run(replicate, count, executor)
        select result.Map(all => new Estimate(all.Moments.Mean, all.Cost));

    private static Fin<Replicates> Group(IEnumerable<Fin<Estimate>> replicates)
    {
        var total = new Replicates(Moments.Empty, 0);
        foreach (var replicate in replicates)
        {
            if (!replicate.TryGet(out var estimate, out var error))
                return error;
            total = new(total.Moments.Add(estimate.Value), total.Cost + estimate.Cost);
        }
        return total;
    }
}
