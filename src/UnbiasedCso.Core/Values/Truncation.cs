namespace UnbiasedCso.Core.Values;

/// <summary>What stopping at a level leaves out, once the leading bias has been extrapolated away.</summary>
/// <param name="Bias">A bound on the bias.</param>
/// <param name="Significant">The bias that speaks against this level, so that a deeper one is needed.</param>
/// <param name="HasDecayed">Whether the increments have been seen to shrink. If not, the bound is only a guess.</param>
/// <param name="IsUndecided">Whether more draws at this level are needed to tell which bound applies.</param>
internal sealed record Truncation(double Bias, double Significant, bool HasDecayed, bool IsUndecided = false)
{
    /// <summary>The first level that has two gaps to compare.</summary>
    public const int ShallowestTop = 3;

    // Over two levels the increments' size falls to a quarter for a smooth f or a kink, and to a half for a jump or a
    // chain. It has decayed if its ratio is significantly below the first bound, and stalled if above the second.
    private const double Decayed = 0.8;
    private const double Stalled = 0.6;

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

    public static Truncation At(IReadOnlyList<LevelSample> levels, int top)
    {
        var own = levels[top];
        var (size, earlier) = (own.Mean(Quantity.Size), own.Mean(Quantity.EarlierSize));
        double Excess(double ratio) =>
            (size - ratio * earlier) / double.Hypot(own.Error(Quantity.Size), ratio * own.Error(Quantity.EarlierSize));

        // A rare inner event shows only in large samples, so its increments grow with the level.
        var grown = levels
            .Skip(top + 1)
            .Where(deep =>
                deep.Count > 0
                && deep.Mean(Quantity.Size) - size
                    > Significance * double.Hypot(deep.Error(Quantity.Size), own.Error(Quantity.Size))
            )
            .Select(deep => deep.Mean(Quantity.Size))
            .DefaultIfEmpty()
            .Max();
        if (grown > 0)
            return new(Undecayed * grown, Undecayed * grown, HasDecayed: false);

        // A decay that the level before has shown is believed until this one contradicts it.
        var (isShown, hasStalled) = (Excess(Decayed) < -Significance, Excess(Stalled) > Significance);
        if (!isShown && (hasStalled || top == ShallowestTop || !At(levels, top - 1).HasDecayed))
            return new(Undecayed * size, hasStalled ? Undecayed * size : 0, HasDecayed: false, IsUndecided: true);

        // Extrapolation assumes that the bias halves at each level. An atom at a kink, or a heavy tail, makes it fall
        // more slowly, with increments of one sign. That is allowed for wherever deeper levels are cheap.
        var (bound, upper) = UnderSlowDecay(levels, top, Math.Sqrt(isShown ? Math.Min(2, earlier / size) : 2));
        double Signs(double share) =>
            (Math.Abs(own.Mean(Quantity.Increment)) - share * size) / own.Error(Quantity.Increment);
        if (Signs(OneSigned) > Significance || Excess(Cheap) < -Significance)
            return new(bound, upper, HasDecayed: true);
        if (!(Signs(TwoSigned) < -Significance))
            return new(upper, 0, HasDecayed: true, IsUndecided: true);

        // At a jump the increments are mostly noise, and the bias is usually a third of the gap. A gap that shows is
        // taken for the bias itself, and the gap before guards against one that is small by accident.
        var significant = Math.Max(Beyond(own, Quantity.Gap), Beyond(own, Quantity.EarlierGap) / 12);
        return new(Math.Max(Math.Abs(own.Mean(Quantity.Gap)) / 3, significant), significant, HasDecayed: true);
    }

    /// <summary>
    /// A part s of the last increment that falls by a factor r at each level leaves a bias of s (2 − r) / (r − 1). That
    /// part is at most the increment itself, and it shows in 4 Δ_l − Δ_{l−2} as s (4 − r²). The bound is a root mean
    /// square. The upper confidence limit decides, or a run would stop as soon as noise made the bound small.
    /// </summary>
    private static (double Bound, double Upper) UnderSlowDecay(IReadOnlyList<LevelSample> levels, int top, double rate)
    {
        double Mean(int back) => levels[top - back].Mean(Quantity.Increment);
        double Error(int back) => levels[top - back].Error(Quantity.Increment);

        var (gap, gapError) = (Math.Abs(4 * Mean(0) - Mean(2)), double.Hypot(4 * Error(0), Error(2)));

        // A small sample may hold none of the rare increments, so the level before counts too.
        double Bias(Func<double, double, double> size) =>
            Math.Min(
                Math.Max(size(Math.Abs(Mean(0)), Error(0)), Math.Abs(Mean(1)) / 2),
                size(gap, gapError) / (4 - rate * rate)
            )
            * (2 - rate)
            / (rate - 1);
        return (Bias(double.Hypot), Bias((mean, error) => mean + 2 * error));
    }

    /// <summary>The size of a mean, less the two standard errors that its noise explains.</summary>
    private static double Beyond(LevelSample level, Quantity gap) =>
        Math.Sqrt(Math.Max(0, Math.Pow(level.Mean(gap), 2) - Math.Pow(2 * level.Error(gap), 2)));
}
