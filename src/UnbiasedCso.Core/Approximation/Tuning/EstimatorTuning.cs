using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>Chooses the size of level 0 and the law of the level from the sizes of the increments.</summary>
internal static class EstimatorTuning
{
    // Level 1's second moment over level 0's. At this ratio the higher levels add 70% to the variance and to the cost.
    private const double WantedRatio = 0.04;

    // On a bare kernel the increments stay as noisy as level 0, so a larger base only helps it forget its start.
    private const int LargestChainBase = 32;

    public static Multilevel? LevelsOf(IEstimator estimator) =>
        estimator as Multilevel ?? (estimator as Coupled)?.Levels;

    /// <summary>Whether the increments fall fourfold by level when f is smooth.</summary>
    public static bool IsAntithetic(IEstimator estimator) =>
        LevelsOf(estimator)?.Scheme is AntitheticScheme or CoupledScheme;

    public static IEstimator WithLevels(IEstimator estimator, Multilevel levels) =>
        estimator is Coupled ? new Coupled(levels) : levels;

    /// <summary>The estimator with a larger or smaller level 0, or null if that may not be.</summary>
    public static IEstimator? Resized(IEstimator estimator, double factor, Tunable tunable)
    {
        var levels = LevelsOf(estimator);
        int? Scaled(int size, int least, int most, Tunable needed) =>
            tunable.HasFlag(needed)
            && (int)Math.Clamp(size * factor, least, Math.Max(least, most)) is var next
            && next != size
                ? next
                : null;
        ILevelScheme? scheme = levels?.Scheme switch
        {
            AntitheticScheme s when Scaled(s.Base, 1, 1 << 14, Tunable.Base) is { } size => s with { Base = size },
            SingleChainScheme s when Scaled(s.Base, 1, LargestChainBase, Tunable.Base) is { } size => s with
            {
                Base = size,
            },
            RestartScheme s when Scaled(s.Base, 1, LargestChainBase, Tunable.Base) is { } size => s with
            {
                Base = size,
            },
            CoupledScheme s when tunable.HasFlag(Tunable.Plan) => Scaled(
                s.Plan.Length,
                4 * s.Plan.BurnIn + 1,
                1 << 16,
                Tunable.Plan
            )
                is { } length
                ? s with
                {
                    Plan = s.Plan with { Length = length },
                }
                : null,
            CoupledScheme s when Scaled(s.Base, 1, 1 << 8, Tunable.Base) is { } size => s with { Base = size },
            _ => null,
        };
        return scheme is null ? null : WithLevels(estimator, levels! with { Scheme = scheme });
    }

    /// <summary>Tunes the meter's estimator at a point.</summary>
    public static void Tune(GradientMeter meter, Vec xi, Metric metric, int draws)
    {
        var tunable = meter.Settings.Tunable;
        if (tunable == Tunable.None || LevelsOf(meter.Estimator) is null)
            return;
        var ratio = 0.0;
        for (var tries = 0; tries < 8 && !meter.IsSpent; tries++)
        {
            var sizes = IncrementSizes.Measure(meter, meter.Estimator, xi, metric, lastLevel: 2, draws);
            if (sizes.Draws.IsEmpty)
                return;
            ratio = sizes.Failed > 0 ? 1 : Math.Max(sizes.Moment(1), 4 * sizes.Moment(2)) / sizes.Moment(0);
            ratio = ratio >= 0 ? Math.Min(ratio, 1) : 0;
            var factor =
                ratio > 8 * WantedRatio ? 4
                : ratio > WantedRatio ? 2
                : ratio < WantedRatio / 64 && tries == 0 && sizes.MeanCost > 64 ? 0.5
                : 1;

            // The budget must still pay for enough gradients.
            var isAffordable = factor < 1 || factor * sizes.MeanCost / 4 < meter.Budget / 20_000.0;

            // At a kink a larger base only makes increments rarer, and harder to notice.
            var isFutile = factor > 1 && sizes is { Failed: 0, IsSparse: true, MeanCost: >= 64 };
            if (isFutile || !isAffordable || Resized(meter.Estimator, factor, tunable) is not { } resized)
                break;
            meter.Estimator = resized;
            if (factor < 1)
                return;
        }

        // P(L ≥ l) ∝ √(second moment / cost) is best, but a level that is seldom drawn has too large a weight.
        if (tunable.HasFlag(Tunable.Levels) && IsAntithetic(meter.Estimator) && !meter.Estimator.IsTruncated)
            meter.Estimator = WithLaw(meter.Estimator, Math.Clamp(Math.Sqrt(ratio), 0.1, 0.35), rate: 1.5);
    }

    /// <summary>P(L ≥ l) = share · 2^(−rate (l − 1)).</summary>
    private static IEstimator WithLaw(IEstimator estimator, double share, double rate) =>
        LevelLaw
            .TableWithTail([1 - share, share * (1 - Math.Pow(2, -rate))], rate)
            .Match(law => WithLevels(estimator, LevelsOf(estimator)! with { Levels = law }), _ => estimator);
}
