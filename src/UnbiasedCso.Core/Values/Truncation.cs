namespace UnbiasedCso.Core.Values;

/// <summary>What stopping at a level leaves out, once the leading bias has been extrapolated away.</summary>
/// <param name="Bias">A bound on the bias.</param>
/// <param name="Significant">The bias that speaks against this level, so that a deeper one is needed.</param>
/// <param name="HasDecayed">Whether the increments have been seen to shrink. If not, the bound is only a guess.</param>
/// <param name="Undecided">The level whose draws are too few to tell which bound applies, if there is one.</param>
internal sealed record Truncation(double Bias, double Significant, bool HasDecayed, int? Undecided = null)
{
    /// <summary>The first level that has two gaps to compare.</summary>
    public const int ShallowestTop = 3;

    /// <summary>
    /// Increments may seem to shrink at one level by accident, so one that is this much deeper is watched.
    /// </summary>
    public const int Watched = 2;

    // Over two levels the increments' size falls to a quarter for a smooth f or a kink, and to a half for a jump or a
    // chain. It has decayed if its ratio is significantly below this.
    private const double Decayed = 0.65;

    // The watched level has fewer draws, and need only show that the decay goes on.
    private const double StillDecaying = 0.75;

    // A size that is significantly above this many times what the slowest of those rates predicts has stalled.
    private const double Slack = 1.1;

    // Below this ratio the increments' variance falls faster than their cost grows.
    private const double Cheap = 0.35;

    // Increments are mostly of one sign if their mean is significantly above the first share of their size, and of both
    // if it is below the second. The two overlap, so that enough draws always decide.
    private const double OneSigned = 0.5;
    private const double TwoSigned = 0.75;

    // Until they decay, the increments beyond a level are taken to add up to this many times its own.
    private const double Undecayed = 8;

    // These tests are made in every round, and a false alarm doubles the cost, so they are strict.
    private const double Significance = 3;

    /// <param name="levels">The sample at each level.</param>
    /// <param name="top">The last level that counts.</param>
    /// <param name="collision">The chance that two independent values of Z are equal.</param>
    public static Truncation At(IReadOnlyList<LevelSample> levels, int top, double collision)
    {
        static double Plateau(LevelSample level) =>
            level.Count > 0 && Excess(level, Slack / 2) > Significance
                ? 2 * level.Mean(Quantity.Size) - level.Mean(Quantity.EarlierSize)
                : 0;
        var stalled = Math.Max(levels.Skip(top).Take(Watched + 1).Max(Plateau), StalledDeeper(levels, top));
        var found = Decaying(levels, top, collision);
        return Undecayed * stalled > found.Significant
            ? new(Math.Max(found.Bias, Undecayed * stalled), Undecayed * stalled, HasDecayed: false, found.Undecided)
            : found;
    }

    /// <summary>The bound for the part of the increments that has not stalled.</summary>
    private static Truncation Decaying(IReadOnlyList<LevelSample> levels, int top, double collision)
    {
        var own = levels[top];
        var size = own.Mean(Quantity.Size);

        // A decay that the level before has shown is believed.
        if (
            !(Excess(own, Decayed) < -Significance)
            && (top == ShallowestTop || !Decaying(levels, top - 1, collision).HasDecayed)
        )
            return new(Undecayed * size, 0, HasDecayed: false, Undecided: top);

        // Extrapolation assumes that the bias halves at each level. An atom at a kink makes it fall more slowly, with
        // increments of one sign. An atom near a jump gives increments of both signs, and hides a bias of up to twice
        // their size. Both are allowed for wherever deeper levels are cheap.
        var hidden = 2 * (size - Math.Abs(own.Mean(Quantity.Increment)));
        var (bound, upper) = UnderSlowDecay(levels, top);
        double Signs(double share) =>
            (Math.Abs(own.Mean(Quantity.Increment)) - share * size) / own.Error(Quantity.Increment);
        if (Signs(OneSigned) > Significance || Excess(own, Cheap) < -Significance)
            return new(double.Hypot(bound, hidden), Math.Max(upper, hidden), HasDecayed: true);
        if (!(Signs(TwoSigned) < -Significance))
            return new(Math.Max(upper, hidden), 0, HasDecayed: true, Undecided: top);

        // Extrapolation takes the inner mean to have a smooth density. If Z is discrete, each value near the jump may
        // lie on either side of it, and their errors add up as independent ones do.
        var uneven = Math.Min(hidden, Math.Sqrt(size * collision));
        if (
            levels.ElementAtOrDefault(top + Watched) is not { Count: > 0 } watched
            || !(Excess(watched, StillDecaying) < -Significance)
        )
            return new(Undecayed * size, uneven, HasDecayed: true, Undecided: top + Watched);

        // At a jump the increments are mostly noise, and the bias is usually a third of the gap. A gap that shows is
        // taken for the bias itself, and the gap before guards against one that is small by accident.
        var significant = Math.Max(uneven, Math.Max(Beyond(own, Quantity.Gap), Beyond(own, Quantity.EarlierGap) / 12));
        return new(Math.Max(Math.Abs(own.Mean(Quantity.Gap)) / 3, significant), significant, HasDecayed: true);
    }

    /// <summary>
    /// The size of deeper increments, if that is significantly above what this level's predicts, and otherwise 0. A
    /// rare inner event makes them grow, and an atom of the inner mean near a jump keeps them level. Each deep sample
    /// is small, so all from some level on are tested together.
    /// </summary>
    private static double StalledDeeper(IReadOnlyList<LevelSample> levels, int top)
    {
        var size = Slack * (levels[top].Mean(Quantity.Size) + 2 * levels[top].Error(Quantity.Size));
        var (count, excess, variance, found) = (0L, 0.0, 0.0, 0.0);
        for (var level = levels.Count - 1; level > top; level--)
        {
            if (levels[level] is not { Count: > 0 } deep)
                continue;
            count += deep.Count;
            excess += deep.Count * (deep.Mean(Quantity.Size) - size * Math.Pow(2, (top - level) / 2.0));
            variance += deep.Count * deep.Variance(Quantity.Size);
            found = excess > Significance * Math.Sqrt(variance) ? Math.Max(found, excess / count) : found;
        }
        return found;
    }

    /// <summary>
    /// A part s of the last increment that falls only by √2 at each level leaves a bias of √2 s. That part is at most
    /// the increment itself, and it shows in 4 Δ_l − Δ_{l−2} as 2 s. The bound is a root mean square. The upper
    /// confidence limit decides, or a run would stop as soon as noise made the bound small.
    /// </summary>
    private static (double Bound, double Upper) UnderSlowDecay(IReadOnlyList<LevelSample> levels, int top)
    {
        double Mean(int back) => levels[top - back].Mean(Quantity.Increment);
        double Error(int back) => levels[top - back].Error(Quantity.Increment);
        var (gap, gapError) = (Math.Abs(4 * Mean(0) - Mean(2)), double.Hypot(4 * Error(0), Error(2)));

        // A small sample may hold none of the rare increments, so the level before counts too.
        double Bias(Func<double, double, double> size) =>
            Math.Sqrt(2)
            * Math.Min(Math.Max(size(Math.Abs(Mean(0)), Error(0)), Math.Abs(Mean(1)) / 2), size(gap, gapError) / 2);
        return (Bias(double.Hypot), Bias((mean, error) => mean + 2 * error));
    }

    /// <summary>
    /// By how many standard errors the increments' size exceeds a share of their size two levels before.
    /// </summary>
    private static double Excess(LevelSample level, double share) =>
        (level.Mean(Quantity.Size) - share * level.Mean(Quantity.EarlierSize))
        / double.Hypot(level.Error(Quantity.Size), share * level.Error(Quantity.EarlierSize));

    /// <summary>The size of a mean, less the two standard errors that its noise explains.</summary>
    private static double Beyond(LevelSample level, Quantity gap) =>
        Math.Sqrt(Math.Max(0, Math.Pow(level.Mean(gap), 2) - Math.Pow(2 * level.Error(gap), 2)));
}
