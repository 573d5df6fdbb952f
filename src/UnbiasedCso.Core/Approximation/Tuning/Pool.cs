namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// An estimate of the optimum from consecutive gradients, and the mean point at which they were read.
/// </summary>
internal sealed record PooledBlock(Vec Value, Vec At, double Weight, long Cost)
{
    public static PooledBlock Merge(PooledBlock a, PooledBlock b)
    {
        var share = b.Weight / (a.Weight + b.Weight);
        return new(
            a.Value + share * (b.Value - a.Value),
            a.At + share * (b.At - a.At),
            a.Weight + b.Weight,
            a.Cost + b.Cost
        );
    }
}

/// <summary>The estimates that make the answer. Its errors are batch means, which hold under Markovian Z.</summary>
internal sealed record Pool(ImmutableArray<PooledBlock> Blocks)
{
    public const int FewestBlocks = 16;
    private const int UsualBlocks = 64;

    public static Pool Empty { get; } = new([]);

    public PooledBlock Whole => Blocks.Skip(1).Aggregate(Blocks[0], PooledBlock.Merge);

    public double Weight => Blocks.Sum(block => block.Weight);

    /// <summary>Whether the blocks are long enough to be nearly independent.</summary>
    public bool IsMixed => Blocks.Length >= FewestBlocks && Correlations().Max() <= 0.4;

    /// <summary>The standard error of the mean value, allowing for the correlation of neighbours.</summary>
    public Vec Error => IndependentError().Times(Correlations().Map(rho => Math.Sqrt((1 + rho) / (1 - rho))));

    /// <summary>With more blocks, and without any early ones that disagree with the rest.</summary>
    public Pool With(IEnumerable<PooledBlock> more)
    {
        var pool = new Pool([.. Blocks, .. more]);
        while (pool.Blocks.Length > FewestBlocks && pool.BeginsElsewhere())
            pool = new(pool.Blocks[(pool.Blocks.Length / 4)..]);

        var largest = 1.5 * pool.Weight / UsualBlocks;
        var merged = new List<PooledBlock>();
        foreach (var block in pool.Blocks)
        {
            if (merged.Count > 0 && merged[^1].Weight + block.Weight <= largest)
                merged[^1] = PooledBlock.Merge(merged[^1], block);
            else
                merged.Add(block);
        }
        return new([.. merged]);
    }

    private bool BeginsElsewhere()
    {
        var early = new Pool(Blocks[..(Blocks.Length / 4)]);
        var late = new Pool(Blocks[(Blocks.Length / 4)..]);
        var earlyError = early.IndependentError();
        var lateError = late.Error;
        var ratio = Math.Sqrt(late.Weight / early.Weight);
        var threshold = 3.5 + Math.Sqrt(2 * Math.Log(lateError.Count));
        return (early.Whole.Value - late.Whole.Value)
            .Select(
                (gap, i) => Math.Abs(gap) / double.Hypot(Math.Max(earlyError[i], ratio * lateError[i]), lateError[i])
            )
            .Any(score => score > threshold);
    }

    private Vec[] Residuals()
    {
        var mean = Whole.Value;
        return [.. Blocks.Select(block => Math.Sqrt(block.Weight) * (block.Value - mean))];
    }

    private Vec IndependentError() =>
        Math.Sqrt(Blocks.Length / (Blocks.Length - 1.0) / Weight) * VecAlgebra.RootMeanSquare(Residuals());

    /// <summary>Each coordinate's is the mean of all, unless its own is clearly higher.</summary>
    private Vec Correlations()
    {
        var residuals = Residuals();
        var sizes = VecAlgebra.RootMeanSquare(residuals).Map(size => size > 0 ? size : 1);
        var scaled = residuals.Select(residual => residual.Over(sizes)).ToArray();
        var own = scaled.Skip(1).Select((next, b) => next.Times(scaled[b])).Aggregate((a, b) => a + b) / Blocks.Length;
        var common = Math.Max(0, own.Average() + 1.0 / Blocks.Length);
        var chance = Math.Sqrt((1 + 2 * Math.Log(own.Count)) / Blocks.Length);
        return own.Map(rho => Math.Min(0.95, Math.Max(common, rho - chance)));
    }
}
