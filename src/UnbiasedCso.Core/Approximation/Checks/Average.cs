using MathNet.Numerics.Statistics;
using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>The mean iterate and the mean estimates over consecutive draws.</summary>
/// <param name="Count">The draws.</param>
/// <param name="Fine">The means.</param>
/// <param name="Coarse">At a kink, the mean estimates from half as many inner draws. Otherwise the same means.</param>
internal sealed record BatchMean(long Count, Linearisation Fine, Vec Coarse)
{
    public static BatchMean Of(Sample sample, Vec at, int parts)
    {
        var size = sample.Mean.Count / parts;
        return new(sample.Count, new(at, sample.Mean.Slice(0, size)), sample.Mean.Slice((parts - 1) * size, size));
    }

    public BatchMean Merge(BatchMean other)
    {
        Vec Between(Vec own, Vec others) => own + (double)other.Count / (Count + other.Count) * (others - own);
        return new(
            Count + other.Count,
            new(Between(Fine.At, other.Fine.At), Between(Fine.Entries, other.Fine.Entries)),
            Between(Coarse, other.Coarse)
        );
    }
}

/// <summary>The Polyak–Ruppert average of the iterates and of their gradients, kept as batch means.</summary>
/// <param name="Batches">The batches, in order.</param>
/// <param name="Failures">The draws that are missing from them.</param>
internal sealed record Average(ImmutableArray<BatchMean> Batches, Failures Failures)
{
    // The oldest batches, up to this fraction of all draws, are dropped. They are the smallest and the farthest from
    // the optimum, so they add more bias than precision.
    private const double ForgottenShare = 0.03;

    public static Average Empty { get; } = new([], Failures.None);

    public bool IsEmpty => Batches.IsEmpty;

    public long Count => Batches.Sum(batch => batch.Count);

    public BatchMean Mean => Batches.Skip(1).Aggregate(Batches[0], (all, batch) => all.Merge(batch));

    /// <summary>The later half of the batches, which leaves out the initial transient.</summary>
    public Average Tail => this with { Batches = Batches[(Batches.Length / 2)..] };

    /// <summary>
    /// For each batch, an estimate of the long-run variance of one draw's whitened gradient. The change in the gradient
    /// that is due to the iterates' movement is subtracted first. Deviations are taken from the median, so that one
    /// outlying batch does not affect the others.
    /// </summary>
    public Vec Variances(Metric metric)
    {
        var origin = Batches[^1].Fine.At;
        Vec[] residuals =
        [
            .. Batches.Select(batch =>
                metric.Whiten(batch.Fine.Gradient()) - metric.Coordinates(batch.Fine.At - origin)
            ),
        ];
        var centre = Vec.Tabulate(origin.Count, i => residuals.Select(residual => residual[i]).Median());
        return Vec.Tabulate(residuals.Length, b => Batches[b].Count * Pow((residuals[b] - centre).Norm(), 2));
    }

    /// <summary>The batch-means standard error of the mean of a linear function of the estimates.</summary>
    public Vec StandardError(Func<Linearisation, Vec> function)
    {
        var mean = function(Mean.Fine);
        return VecAlgebra.RootMeanSquare([
                .. Batches.Select(batch => Sqrt(batch.Count) * (function(batch.Fine) - mean)),
            ]) / Sqrt(Count);
    }

    /// <summary>Adds one step to the batch with this index, which is the last one or a new one.</summary>
    public Average Add(BatchMean step, long batch) =>
        this with
        {
            Batches =
                batch >= Batches.Length
                    ? Batches.Add(step)
                    : Batches.SetItem(Batches.Length - 1, Batches[^1].Merge(step)),
        };

    public Average With(Failures more) => more.Count == 0 ? this : this with { Failures = Failures.And(more) };

    /// <summary>This average and a later one together, in at most twice as many batches as an epoch has.</summary>
    public Average Then(Average later)
    {
        var forgotten = ForgottenShare * (Count + later.Count);
        var kept = Batches.Where((_, b) => Batches[..(b + 1)].Sum(batch => batch.Count) > forgotten).ToImmutableArray();
        var all = kept.AddRange(later.Batches);
        while (all.Length > 2 * Schedule.Batches)
        {
            var b = Enumerable.Range(0, all.Length - 1).MinBy(i => all[i].Count + all[i + 1].Count);
            all = all.SetItem(b, all[b].Merge(all[b + 1])).RemoveAt(b + 1);
        }
        return new(all, Failures.And(later.Failures));
    }
}
