using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// A finite sample from an unbiased multilevel estimator is in effect truncated, because it draws no level that is much
/// rarer than one in its size. This class tests whether the levels that it lacks could change its mean.
/// </summary>
public static class UnseenLevels
{
    // Levels beyond this cost too much to look at, so their increments are extrapolated.
    internal const int DeepestLevel = 12;

    // A level counts as seen if the sample should reach it this many times. It then fails to do so 2% of the time.
    private const double FewestExpected = 4;

    // The decay is measured over four levels, and level 0 is not an increment.
    private const int ShallowestLevel = 4;

    // Increments that do not shrink are taken to go on for about ten more levels.
    private const double SlowestDecay = 0.9;

    // A screening is cheap and noisy, so it clears a sample only by a margin. The bounds are in standard errors, and
    // apply to the sum of the absolute increments, which overstates the bias.
    private const int ScreeningRuns = 32;
    private const double ScreeningBound = 1;
    private const int DecidingRuns = 128;
    private const double DecidingBound = 1.5;

    /// <summary>
    /// Whether the unseen increments may add up to more than the standard error. Their sizes are first extrapolated from
    /// shallow levels, which are cheap. Deeper ones are measured only while the doubt remains, since increments often
    /// begin to shrink only once the inner sample is large.
    /// </summary>
    /// <param name="law">The law of the level.</param>
    /// <param name="draws">The size of the sample. One that is too small to see level 3 is not tested.</param>
    /// <param name="measure">
    /// Takes a level and a number of runs. It returns the mean absolute increment of each level up to that one, in
    /// standard errors of the sample.
    /// </param>
    /// <param name="isSuspect">Whether the decay has already been found slow, so that no screening may clear it.</param>
    public static bool MayMatter(LevelLaw law, long draws, Func<int, int, Vec> measure, bool isSuspect = false)
    {
        var firstUnseen = Enumerable
            .Range(0, 64)
            .TakeWhile(level => draws * law.AtLeast(level) >= FewestExpected)
            .Count();
        if (firstUnseen < ShallowestLevel)
            return isSuspect;
        var deepest = Clamp(firstUnseen - 1, ShallowestLevel, DeepestLevel);
        var screened = Enumerable.Sequence(ShallowestLevel, deepest, 2);
        return (
                isSuspect || screened.All(level => SumFrom(firstUnseen, measure(level, ScreeningRuns)) > ScreeningBound)
            )
            && SumFrom(firstUnseen, measure(deepest, DecidingRuns)) > DecidingBound;
    }

    /// <summary>The sum of the sizes from some level on, if they keep falling at their latest rate.</summary>
    private static double SumFrom(int level, Vec sizes)
    {
        var (deep, shallow) = (sizes[^1] + sizes[^2], sizes[^3] + sizes[^4]);
        var decay = double.MinNumber(Sqrt(deep / shallow), SlowestDecay);
        return deep / (1 + decay) * Pow(decay, level - (sizes.Count - 2)) / (1 - decay);
    }
}
