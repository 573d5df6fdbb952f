namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// The loop over levels that all multilevel schemes share. Level l adds a block of states that brings the total to
/// N_l = base · 2^l.
/// </summary>
internal static class Ladder
{
    /// <summary>Computes Δ_l from Φ, all earlier blocks pooled, the previous block and the new one.</summary>
    public delegate Fin<Vec> Difference(Func<Block, Fin<Vec>> phi, Block earlier, Block previous, Block current);

    public static Fin<Vec> Pooled(Func<Block, Fin<Vec>> phi, Block earlier, Block _, Block current) =>
        from coarse in phi(earlier)
        from fine in phi(earlier + current)
        select fine - coarse;

    public static Fin<Vec> LaterHalf(Func<Block, Fin<Vec>> phi, Block _, Block previous, Block current) =>
        from coarse in phi(previous)
        from fine in phi(current)
        select fine - coarse;

    public static Fin<Vec> Antithetic(Func<Block, Fin<Vec>> phi, Block earlier, Block _, Block current) =>
        !phi(earlier).TryGet(out var first, out var error)
        || !phi(current).TryGet(out var second, out error)
        || !phi(earlier + current).TryGet(out var whole, out error)
            ? error
            : whole.Plus(-0.5, first + second);

    /// <summary>Returns Φ of all blocks so far, concatenated with the antithetic increment.</summary>
    public static Fin<Vec> WholeAndIncrement(Func<Block, Fin<Vec>> phi, Block earlier, Block previous, Block current) =>
        from increment in Antithetic(phi, earlier, previous, current)
        from whole in phi(earlier + current)
        select VecAlgebra.Join([whole, increment]);

    /// <summary>
    /// Whether a scheme's blocks are means of independent, identically distributed terms, so that any
    /// <see cref="Difference"/> can be applied to them.
    /// </summary>
    public static bool IsAntithetic(this ILevelScheme scheme) => scheme is AntitheticScheme or CoupledScheme;

    /// <summary>Runs an antithetic or a coupled scheme with another difference in place of its own.</summary>
    public static Rand<Fin<Increments>> RunWith<TX>(
        this ILevelScheme scheme,
        Difference difference,
        Target<TX> target,
        int first,
        int last
    ) =>
        scheme is CoupledScheme coupled
            ? coupled.Run(target, first, last, difference)
            : ((AntitheticScheme)scheme).Run(target, first, last, difference);

    /// <param name="target">What is estimated.</param>
    /// <param name="levels">The base N_0, and the levels whose increments are wanted.</param>
    /// <param name="difference">How blocks make an increment.</param>
    /// <param name="fill">Adds the block of one level, of size N_l − N_{l−1}, to the tally.</param>
    /// <param name="replay">The replays that the tally uses in place of the target's own functions, if any.</param>
    public static Rand<Fin<Increments>> Climb<TX>(
        Target<TX> target,
        (int Base, int First, int Last) levels,
        Difference difference,
        Action<Tally<TX>, int, long> fill,
        TargetReplay? replay = null
    ) =>
        rng =>
        {
            if (levels.Base < 1)
                return (Failure.Invalid(Invariant($"The base length must be at least 1, not {levels.Base}.")), rng);
            using var tally = new Tally<TX>(target, rng, replay);
            var increments = ImmutableArray.CreateBuilder<Vec>(levels.Last - levels.First + 1);
            Block earlier = default,
                previous = default;
            for (var level = 0; level <= levels.Last; level++)
            {
                fill(tally, level, (long)levels.Base << Math.Max(level - 1, 0));
                var block = tally.TakeBlock();
                if (tally.Failure is { } failure)
                    return (failure, tally.Rng);
                if (level >= levels.First)
                {
                    var result = level == 0 ? tally.Phi(block) : difference(tally.Phi, earlier, previous, block);
                    if (!result.TryGet(out var increment, out var error))
                        return (error, tally.Rng);
                    increments.Add(increment);
                }
                earlier = level == 0 || level == levels.Last ? block : earlier + block;
                previous = block;
            }
            return (new Increments(increments.MoveToImmutable(), tally.Cost), tally.Rng);
        };

    public static Rand<Fin<T>> Lacks<T>(string estimator, string need) => Rand.Fail<T>(Lack(estimator, need));

    public static Failure Lack(string estimator, string need) =>
        Failure.Invalid($"The {estimator} estimator needs {need}, which this problem does not give.");
}
