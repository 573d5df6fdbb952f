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

    // For a smooth f and a light tail, the increments halve at each level. If shallow ones fall more slowly than this,
    // some part of them may not be falling at all.
    private const double RegularDecay = 0.6;

    // The screening takes one run for this many draws of the sample, within the two limits. The upper one is likely to
    // include a value of Z that has a chance of 1 in 100. The deciding test takes twice as many, and at least 128.
    private const int DrawsPerRun = 32;
    private const int FewestRuns = 32;
    private const int MostRuns = 256;
    private const int FewestDeciding = 128;

    /// <summary>
    /// Whether the unseen increments may add up to more than the standard error. Their sizes are first extrapolated
    /// from shallow levels, which are cheap. If that leaves a doubt, the deepest level that the sample saw decides,
    /// since increments often begin to shrink only once the inner sample is large.
    /// </summary>
    /// <param name="law">The law of the level.</param>
    /// <param name="draws">The size of the sample. One that is too small to see level 3 is not tested.</param>
    /// <param name="measure">
    /// Takes a level and a number of runs. It returns the mean of <see cref="Statistic"/> over that many runs of the
    /// scheme up to that level, or an empty vector if they all failed.
    /// </param>
    /// <param name="isSuspect">Whether the decay was already found slow, which skips the shallow test.</param>
    public static bool MayMatter(LevelLaw law, long draws, Func<int, int, Vec> measure, bool isSuspect = false)
    {
        var firstUnseen = Enumerable
            .Range(0, 64)
            .TakeWhile(level => draws * law.AtLeast(level) >= FewestExpected)
            .Count();
        if (firstUnseen < ShallowestLevel)
            return isSuspect;
        var runs = (int)Clamp(draws / DrawsPerRun, FewestRuns, MostRuns);
        double Unseen(int last, int count, double trustedDecay)
        {
            if (measure(last, count) is not { Count: > 0 } found)
                return 0;
            Vec worst = [.. found.Chunk(found.Count / (2 * last + 2)).Select(coordinates => coordinates.Max())];
            var (sizes, squares) = (worst.Slice(0, last + 1), worst.Slice(last + 1, last + 1));

            // The squares give more weight to rare large increments, which may fall more slowly than the common ones.
            var decay = Max(DecayOf(sizes), Sqrt(DecayOf(squares)));
            return SumFrom(firstUnseen, sizes, decay < trustedDecay ? decay : SlowestDecay)
                + Enumerable
                    .Range(1, Min(last, firstUnseen - 1))
                    .Sum(level => Missed(sizes[level], squares[level], draws * law.AtLeast(level)));
        }
        var deepest = Clamp(firstUnseen - 1, ShallowestLevel, DeepestLevel);
        return (isSuspect || Unseen(ShallowestLevel, runs, RegularDecay) > 1)
            && Unseen(deepest, Max(2 * runs, FewestDeciding), SlowestDecay) > 1;
    }

    /// <summary>What one run measures: its absolute increments in standard errors, then their squares.</summary>
    /// <param name="increments">The increments of the levels from 0 on, concatenated.</param>
    /// <param name="errors">The standard error of each coordinate of the sample's mean.</param>
    public static Vec Statistic(Vec increments, Vec errors)
    {
        var sizes = Vec.Tabulate(increments.Count, i =>
            errors[i % errors.Count] is > 0 and var error ? Abs(increments[i]) / error : 0
        );
        return [.. sizes, .. sizes.Select(size => size * size)];
    }

    /// <summary>
    /// The expected part of a level's size that a sample misses although it draws that level. If only a share of the
    /// runs have a large increment, as when it needs a rare Z, that share is about size² / square.
    /// </summary>
    private static double Missed(double size, double square, double timesDrawn) =>
        size > 0 ? size * Exp(-timesDrawn * size * size / square) : 0;

    /// <summary>The factor by which a moment falls at each level, over the last four levels.</summary>
    private static double DecayOf(Vec moments) => Sqrt((moments[^1] + moments[^2]) / (moments[^3] + moments[^4]));

    /// <summary>The sum of the sizes from some level on, if they keep falling by this factor at each level.</summary>
    private static double SumFrom(int level, Vec sizes, double decay) =>
        (sizes[^1] + sizes[^2]) / (1 + decay) * Pow(decay, level - (sizes.Count - 2)) / (1 - decay);
}
