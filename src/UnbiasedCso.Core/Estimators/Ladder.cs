namespace UnbiasedCso.Core.Estimators;

/// <summary>What the schemes share: level l adds a block that brings the total to N_l = base · 2^l.</summary>
internal static class Ladder
{
    /// <summary>Δ_l from all earlier blocks pooled, the block before, and the new block.</summary>
    public delegate Fin<Vec> Difference(Func<Block, Fin<Vec>> phi, Block earlier, Block previous, Block current);

    public static Fin<Vec> Pooled(Func<Block, Fin<Vec>> phi, Block earlier, Block _, Block current) =>
        from fine in phi(earlier + current) from coarse in phi(earlier) select fine - coarse;

    public static Fin<Vec> LaterHalf(Func<Block, Fin<Vec>> phi, Block _, Block previous, Block current) =>
        from fine in phi(current) from coarse in phi(previous) select fine - coarse;

    public static Fin<Vec> Antithetic(Func<Block, Fin<Vec>> phi, Block earlier, Block _, Block current) =>
        from all in phi(earlier + current) from left in phi(earlier) from right in phi(current) select all - 0.5 * (left + right);

    /// <param name="target">What is estimated.</param>
    /// <param name="levels">The base N_0, and the levels whose increments are wanted.</param>
    /// <param name="difference">How blocks make an increment.</param>
    /// <param name="blocks">Makes one block for each size that it is given.</param>
    public static Rand<Fin<Increments>> Climb<TX>(
        Target<TX> target, (int Base, int First, int Last) levels, Difference difference, Func<Tally<TX>, IEnumerable<long>, IEnumerable<Block>> blocks) => rng =>
    {
        if (levels.Base < 1) return (Failure.Invalid(Invariant($"The base length must be at least 1, not {levels.Base}.")), rng);
        var tally = new Tally<TX>(target, rng);
        var sizes = Enumerable.Range(0, levels.Last + 1).Select(level => (long)levels.Base << Math.Max(level - 1, 0));
        Func<Block, Fin<Vec>> phi = block => target.Evaluate(block.Mean);
        var increments = new List<Fin<Vec>>();
        Block earlier = default, previous = default;
        foreach (var (level, block) in blocks(tally, sizes).Index())
        {
            if (tally.Failure is { } failure) return (failure, tally.Rng);
            if (level >= levels.First) increments.Add(level == 0 ? phi(block) : difference(phi, earlier, previous, block));
            (earlier, previous) = (level == 0 ? block : earlier + block, block);
        }
        return (increments.AllOrFirstFailure().Map(values => new Increments(values, tally.Cost)), tally.Rng);
    };

    public static Rand<Fin<T>> Lacks<T>(string estimator, string need) =>
        Rand.Fail<T>(Failure.Invalid($"The {estimator} estimator needs {need}, which this problem does not give."));
}
