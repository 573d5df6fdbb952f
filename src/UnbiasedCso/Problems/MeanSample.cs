using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Replicates of some quantities, and some of the single draws that went into them.</summary>
internal sealed record MeanSample(Replicates Replicates, Vec[] Draws)
{
    public long Count => Replicates.Moments.Count;

    /// <summary>The single draws of one quantity.</summary>
    public Vec Column(int quantity) => Vec.Tabulate(Draws.Length, t => Draws[t][quantity]);

    /// <summary>Both samples, with each replicate of equal weight.</summary>
    public MeanSample And(MeanSample other) =>
        new(TimedSample.Merge(Replicates, other.Replicates), [.. Draws, .. other.Draws]);

    /// <summary>Both samples, with each sample of equal weight whatever its size.</summary>
    public MeanSample Averaged(MeanSample other)
    {
        var (first, second, both) = (Replicates.Moments, other.Replicates.Moments, And(other));
        var variance = 0.25 * (first.Variance / first.Count + second.Variance / second.Count);
        var moments = both.Replicates.Moments with
        {
            Mean = 0.5 * (first.Mean + second.Mean),
            SquaredDeviations = both.Count * (both.Count - 1.0) * variance,
        };
        return both with { Replicates = both.Replicates with { Moments = moments } };
    }
}
