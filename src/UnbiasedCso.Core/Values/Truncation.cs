namespace UnbiasedCso.Core.Values;

/// <summary>An assessment of the bias that remains from stopping at a level, after Richardson extrapolation.</summary>
/// <param name="Bias">A bound on the bias.</param>
/// <param name="Significant">
/// The bias for which there is evidence. If it exceeds what is allowed, a deeper level is needed.
/// </param>
/// <param name="HasDecayed">Whether the increments have been seen to shrink. If not, the bound is only a guess.</param>
/// <param name="Undecided">The level whose draws are too few to tell which bound applies, if there is one.</param>
internal sealed record Truncation(double Bias, double Significant, bool HasDecayed, int? Undecided = null)
{
    /// <summary>The lowest top level, which is the first at which two gaps can be compared.</summary>
    public const int ShallowestTop = 3;

    /// <summary>
    /// The distance from the top level to a deeper one, the watched level. That level is sampled too, because the
    /// increments may seem to shrink at one level by accident.
    /// </summary>
    public const int Watched = 2;

    // Over two levels, the mean of |Δ| falls to a quarter for a smooth f or a kink, and to a half for a jump or a
    // chain. The increments count as decaying if this ratio is significantly below the following threshold.
    private const double Decayed = 0.65;

    // The watched level has fewer draws, and need only show that the decay goes on.
    private const double StillDecaying = 0.75;

    // The decay has stalled if |Δ| is significantly above this multiple of what the slower of those rates predicts.
    private const double Slack = 1.1;

    // Below this ratio the increments' variance falls faster than their cost grows.
    private const double Cheap = 0.35;

    // Increments are mostly of one sign if |E[Δ]| / E[|Δ|] is significantly above the first threshold, and of both
    // signs if it is significantly below the second. The two ranges overlap, so enough draws always decide.
    private const double OneSigned = 0.5;
    private const double TwoSigned = 0.75;

    // Until decay is seen, the bias beyond a level is taken to be this many times the level's mean |Δ|.
    private const double Undecayed = 8;

    // The critical value, in standard errors. It is strict, because the tests are repeated in every round and a false
    // alarm doubles the cost.
    private const double Significance = 3;

    /// <param name="levels">The sample at each level.</param>
    /// <param name="top">The deepest level in the estimate.</param>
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

    /// <summary>
    /// The bias bound for the decaying part of the increments. The caller allows for any part that has stalled.
    /// </summary>
    private static Truncation Decaying(IReadOnlyList<LevelSample> levels, int top, double collision)
    {
        var own = levels[top];
        var size = own.Mean(Quantity.Size);

        // Decay that was established at the previous level counts for this one too.
        if (
            !(Excess(own, Decayed) < -Significance)
            && (top == ShallowestTop || !Decaying(levels, top - 1, collision).HasDecayed)
        )
            return new(Undecayed * size, 0, HasDecayed: false, Undecided: top);

        // Extrapolation assumes that the bias halves at each level. If the inner mean has an atom at a kink of f, the
        // bias falls more slowly, and the increments have one sign. An atom near a jump gives increments of both signs,
        // which hide a bias of up to twice their size. Both cases are allowed for wherever deeper levels are cheap.
        var hidden = 2 * (size - Math.Abs(own.Mean(Quantity.Increment)));
        var (bound, upper) = UnderSlowDecay(levels, top);
        double Signs(double share) =>
            (Math.Abs(own.Mean(Quantity.Increment)) - share * size) / own.Error(Quantity.Increment);
        if (Signs(OneSigned) > Significance || Excess(own, Cheap) < -Significance)
            return new(double.Hypot(bound, hidden), Math.Max(upper, hidden), HasDecayed: true);
        if (!(Signs(TwoSigned) < -Significance))
            return new(Math.Max(upper, hidden), 0, HasDecayed: true, Undecided: top);

        // Extrapolation assumes that the inner mean has a smooth density. If Z is discrete, each value near the jump
        // may lie on either side of it, and the errors of these values add up like independent errors.
        var uneven = Math.Min(hidden, Math.Sqrt(size * collision));
        if (
            levels.ElementAtOrDefault(top + Watched) is not { Count: > 0 } watched
            || !(Excess(watched, StillDecaying) < -Significance)
        )
            return new(Undecayed * size, uneven, HasDecayed: true, Undecided: top + Watched);

        // At a jump the increments are mostly noise, and the bias is usually a third of the gap. A significant gap is
        // taken in full as the bias. The previous level's gap guards against one that is small by accident.
        var significant = Math.Max(uneven, Math.Max(Beyond(own, Quantity.Gap), Beyond(own, Quantity.EarlierGap) / 12));
        return new(Math.Max(Math.Abs(own.Mean(Quantity.Gap)) / 3, significant), significant, HasDecayed: true);
    }

    /// <summary>
    /// Tests for stalled decay at deeper levels. It returns the excess of their mean |Δ| over what the top level
    /// predicts, or 0 if that is not significant. A rare inner event makes increments grow, and an atom of the inner
    /// mean near a jump keeps them constant. Deep samples are small, so each is pooled with all deeper ones.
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
    /// Bounds the bias if a part s of the last increment falls only by a factor of √2 per level, which leaves a bias of
    /// √2 s. That part is at most the increment itself, and 4 Δ_l − Δ_{l−2} estimates 2 s. The result is a
    /// root-mean-square bound and an upper confidence limit. Decisions use the limit, since a run would otherwise stop
    /// as soon as noise made the bound small.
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

    /// <summary>The z-score by which the mean of |Δ_l| exceeds a given fraction of the mean of |Δ_{l−2}|.</summary>
    private static double Excess(LevelSample level, double share) =>
        (level.Mean(Quantity.Size) - share * level.Mean(Quantity.EarlierSize))
        / double.Hypot(level.Error(Quantity.Size), share * level.Error(Quantity.EarlierSize));

    /// <summary>
    /// The part of a mean's magnitude that noise does not explain: √(mean² − (2 · standard error)²), or 0.
    /// </summary>
    private static double Beyond(LevelSample level, Quantity gap) =>
        Math.Sqrt(Math.Max(0, Math.Pow(level.Mean(gap), 2) - Math.Pow(2 * level.Error(gap), 2)));
}
