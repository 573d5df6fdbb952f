namespace UnbiasedCso.Core.Estimators;

/// <summary>Which chains of a pair take the next step.</summary>
internal enum Moving
{
    Neither,
    First,
    Both,
}

/// <summary>
/// The mutable state of two lagged chains, which belongs to one replicate. A subclass reads their states and decides
/// which of them move next. The moves are made by a law's kernels, or for several pairs at once by its
/// <see cref="PairLanes{TX}"/>.
/// </summary>
internal abstract class ChainPair<TX>(Rng rng)
{
    public TX First { get; set; } = default!;

    public TX Second { get; set; } = default!;

    public bool HasMet { get; set; }

    public Rng Rng { get; set; } = rng;

    /// <summary>Runs each pair to its end, in the law's lanes if it has them.</summary>
    public static void Run(InnerLaw<TX> law, IReadOnlyList<ChainPair<TX>> pairs)
    {
        if (law.Lanes is { } lanes)
            lanes.Run(pairs, lanes.AfterStep);
        else
            foreach (var pair in pairs)
                pair.Run(law);
    }

    /// <summary>Decides which chains move next. It is called at the start, and again after each step.</summary>
    public abstract Moving Next();

    public void StartAt(Rand<TX> start)
    {
        (First, Rng) = start(Rng);
        (Second, Rng) = start(Rng);
    }

    /// <summary>Runs it to its end by a law's kernel and its coupling.</summary>
    public void Run(InnerLaw<TX> law)
    {
        StartAt(law.Start);
        while (Next() is var moving and not Moving.Neither)
        {
            if (moving == Moving.First)
                ((First, _, _), Rng) = law.Kernel!(First, Rng);
            else
                ((First, Second, HasMet), Rng) = law.Coupled!(First, Second, Rng);
        }
    }
}

/// <summary>
/// Runs several pairs of a law's chains side by side, in the processor's vector lanes. Each pair draws the same random
/// numbers as under the law's own kernels, and takes the same steps but for rounding.
/// </summary>
public sealed record PairLanes<TX>
{
    /// <summary>
    /// The number of pairs in one job. It exceeds the number of lanes, so that a lane is refilled when its pair ends.
    /// </summary>
    internal const int PairsInJob = 2 * Numerics.Lanes.Width;

    internal PairLanes(Action<IReadOnlyList<ChainPair<TX>>, Action<TX>?> run) => Run = run;

    /// <summary>
    /// A callback that receives the first chain's state after each step. It may throw to end the run.
    /// </summary>
    public Action<TX>? AfterStep { get; init; }

    internal Action<IReadOnlyList<ChainPair<TX>>, Action<TX>?> Run { get; }
}
