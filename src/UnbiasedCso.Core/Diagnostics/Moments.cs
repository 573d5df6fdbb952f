using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Diagnostics;

/// <summary>
/// The count, mean and summed squared deviations of a sample of vectors, entry by entry. Two sets of moments can be
/// merged without numerical cancellation.
/// </summary>
public sealed record Moments(long Count, Vec Mean, Vec SquaredDeviations)
{
    /// <summary>The moments of an empty sample.</summary>
    public static Moments Empty { get; } = new(0, [], []);

    internal static Codec<Moments> Codec { get; } =
        new(
            (to, moments) => to.Put(moments.Count).Put(moments.Mean).Put(moments.SquaredDeviations),
            from => new((long)from.Number(), from.Vector(), from.Vector())
        );

    /// <summary>The sample variance. It is NaN for a single value.</summary>
    public Vec Variance => SquaredDeviations / (Count - 1);

    /// <summary>The standard error of the mean, if the values are independent.</summary>
    public Vec StandardError => (Variance / Count).Map(Math.Sqrt);

    /// <summary>The moments of these values.</summary>
    public static Moments Of(IEnumerable<Vec> values) =>
        values.Aggregate(Empty, (moments, value) => moments.Add(value));

    /// <summary>The moments with one more value.</summary>
    public Moments Add(Vec value) => Merge(new(1, value, Vec.Zeros(value.Count)));

    /// <summary>The moments of both sets of values.</summary>
    public Moments Merge(Moments other)
    {
        if (Count == 0)
            return other;
        if (other.Count == 0)
            return this;
        var share = (double)other.Count / (Count + other.Count);
        var gap = other.Mean - Mean;
        return new(
            Count + other.Count,
            Mean + share * gap,
            Vec.Tabulate(gap.Count, i =>
                SquaredDeviations[i] + other.SquaredDeviations[i] + Count * share * gap[i] * gap[i]
            )
        );
    }
}
