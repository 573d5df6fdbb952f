using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Replicates of some quantities, and some of the single draws that went into them.</summary>
internal sealed record MeanSample(Replicates Replicates, Vec[] Draws)
{
    // The draws are scattered over the heap, so they are transposed once for all quantities.
    private readonly Lazy<Vec[]> columns = new(() => Transposed(Draws));

    /// <summary>The single draws, each with every quantity.</summary>
    public Vec[] Draws { get; } = Draws;

    public long Count => Replicates.Moments.Count;

    /// <summary>The single draws of one quantity.</summary>
    public Vec Column(int quantity) => columns.Value[quantity];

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

    private static Vec[] Transposed(Vec[] draws)
    {
        double[][] columns = [.. draws[0].Select(_ => new double[draws.Length])];
        for (var t = 0; t < draws.Length; t++)
        for (var i = 0; i < columns.Length; i++)
            columns[i][t] = draws[t][i];
        return Array.ConvertAll(columns, Vec.Own);
    }
}
