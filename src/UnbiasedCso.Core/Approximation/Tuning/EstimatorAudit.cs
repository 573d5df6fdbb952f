using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// Whether an estimator can be trusted at a point: its variance is finite, and any truncation is harmless.
/// </summary>
internal static class EstimatorAudit
{
    // Second moments fall as 2^(−rate · level): the rate is 2 for a smooth f, and ½ at a kink. Cost doubles.
    private const double LeastRate = 1.1;
    private const int Span = 3;

    /// <summary>The reason for doubt, if any. After a kink the meter's levels are truncated, if they may be.</summary>
    public static string? Run(GradientMeter meter, Vec xi, Metric metric)
    {
        var estimator = meter.Estimator;
        if (EstimatorTuning.LevelsOf(estimator) is not { } levels)
            return estimator.IsTruncated ? Doubts.Biased(estimator) : null;
        if (levels.Levels.MaxLevel is { } last)
            return last == 0 || ShowsBias(meter, xi, metric, last) ? Doubts.Biased(estimator) : null;
        if (
            !EstimatorTuning.IsAntithetic(estimator)
            || DecayRate(meter, estimator, xi, metric) is not (< LeastRate and var rate)
        )
            return null;

        // A sharp bend looks like a kink until the inner mean is precise enough to resolve it.
        var affordable = Math.Clamp(meter.Budget / meter.RecentCost / 20_000, 1, 16);
        var finer = EstimatorTuning.Resized(estimator, affordable, Tunable.Base | Tunable.Plan) ?? estimator;
        if (DecayRate(meter, finer, xi, metric) >= LeastRate)
        {
            meter.Estimator = EstimatorTuning.Resized(estimator, 4, meter.Settings.Tunable) ?? estimator;
            return null;
        }
        if (meter.Settings.Tunable.HasFlag(Tunable.Levels))
            meter.Estimator = LevelLaw
                .Geometric(1, maxLevel: 4)
                .Match(law => EstimatorTuning.WithLevels(estimator, levels with { Levels = law }), _ => estimator);
        return Doubts.Kink(rate);
    }

    /// <summary>
    /// Draws until the rate is clearly on one side of the least, or about a tenth of the budget is gone. It is null if
    /// every increment is zero.
    /// </summary>
    private static double? DecayRate(GradientMeter meter, IEstimator estimator, Vec xi, Metric metric)
    {
        var limit = meter.Spent + 0.05;
        var sizes = new IncrementSizes([], 0, 0);
        for (var draws = 64; ; draws *= 2)
        {
            var more = IncrementSizes.Measure(meter, estimator, xi, metric, 1 + Span, draws);
            sizes = more with { Draws = [.. sizes.Draws, .. more.Draws] };

            // Near a kink increments are rare and large, so one that has not come yet is no evidence.
            var isSparse = sizes.IsSparse;
            var upper = sizes.Moment(Span) / 4 + sizes.Moment(1 + Span);
            if (!(sizes.Moment(1) + upper > IncrementSizes.Rounding * sizes.Moment(0)))
            {
                if (draws >= 128)
                    return null;
                continue;
            }
            var unseen = isSparse ? sizes.Moment(1) / Math.Max(sizes.Events, 1) : 0;
            var rate = Math.Log2(2 * sizes.Moment(1) / (upper + unseen)) / Span;
            var error = double.Hypot(sizes.RelativeError(1), sizes.RelativeError(1 + Span)) / (Span * Math.Log(2));
            var isClear = Math.Abs(rate - LeastRate) > (isSparse ? 3.5 : 2.5) * error && !(isSparse && error > 0.3);
            if (isClear || draws >= 2048 || (meter.Spent > limit && (!isSparse || draws >= 256)))
                return isClear || !isSparse ? rate : rate - error;
        }
    }

    /// <summary>The levels left out add about as much as the last one, so its mean must be lost in the noise.</summary>
    private static bool ShowsBias(GradientMeter meter, Vec xi, Metric metric, int last)
    {
        var draws = (int)Math.Clamp(meter.Budget / 20.0 / Math.Pow(2, last + 5), 16, 256);
        draws = Math.Min(draws, Math.Max(16, (1 << 15) >> Math.Min(last, 15)));
        var sizes = IncrementSizes.Measure(meter, meter.Estimator, xi, metric, Math.Min(last, 12), draws);
        var top = Moments.Of(sizes.Draws.Select(draw => draw.Length > 1 ? draw[^1] : 0 * draw[0]));
        var negligible = 1e-3 * Math.Sqrt(sizes.Moment(0));
        return top.Count < 2
            || top.Mean.Norm() > 3 * top.StandardError.Norm() + negligible
            || (last < 6 && top.StandardError.Norm() > negligible);
    }
}
