using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>Tests whether the estimates behind an answer were unbiased and had a finite variance.</summary>
internal static class EstimatorAudit
{
    /// <summary>An inner sample of this many draws nearly always holds an event with a chance of 1 in 1,000.</summary>
    public const int DeepSample = 4096;

    public static IEnumerable<Reason> Of(DrawSource source, SolverState state)
    {
        var plan = state.Tuning.Estimators;
        var failures = state.Pool.IsEmpty ? state.Failures : state.Pool.Failures;
        var truncated = plan.Plain.FirstOrDefault(estimator => estimator.IsTruncated);
        return Reasons.Those(
            (!failures.AreNegligibleIn(Math.Max(state.Pool.Count, state.Size)), Reasons.Failed(failures)),
            (HasHeavyInnerTail(source, state), Reasons.HeavyInnerTail),
            (plan.Settings.Decay == Decay.Kink && !plan.IsExtrapolated, Reasons.UnboundedKink),
            (ShallowKink.Remains(source, state), Reasons.ShallowKink),
            (truncated is not null && ShowsBias(source, state), Reasons.Truncated(truncated?.Name))
        );
    }

    /// <summary>
    /// Tests for bias from rare inner events, and returns a plan with a larger inner sample if it finds any, or else
    /// null. If f is a robust loss, a rare inner draw hardly changes the gradient of a small sample, although it moves
    /// the inner mean. Only deep levels would show that, and a short run draws none. So if the gradient jumps or f's
    /// values have outliers, the estimator is compared with a few very large inner samples.
    /// </summary>
    public static EstimatorPlan? AfterRareEvents(DrawSource source, SolverState state)
    {
        var (plan, at) = (state.Tuning.Estimators, state.Parameter);
        var doublings = (int)Math.Log2(DeepSample / source.CostPerDraw);
        if (!plan.IsUnbiased || doublings < 3 || state.Tuning.IsSmooth && !HasOutlyingValues(state.Pool))
            return null;
        var deep = plan.Enlarged(source.Solver, doublings).ByLevel(0);
        if (deep.HasSameSize(plan))
            return null;
        var sample = source.Take(state, Schedule.PilotDraws, draw =>
        {
            var usual = draw.Gradient(at);
            draw.Estimators = deep;
            return state.Tuning.Metric.Whiten(draw.Gradient(at) - usual);
        });
        var rounding = Rounding(state);
        var differs =
            sample.IsUsable
            && Precision.Reached(sample.Mean.Map(Math.Abs), sample.StandardError.Map(error => error + rounding))
                > Schedule.Critical(at.Count);
        return differs ? plan.Enlarged(source.Solver, doublings - 2) : null;
    }

    /// <summary>
    /// Whether the increments shrink so slowly that the levels which the run never drew could move its answer by a
    /// standard error. A run without standard errors has only the decay that tuning measured.
    /// </summary>
    private static bool HasHeavyInnerTail(DrawSource source, SolverState state)
    {
        var (plan, metric, at) = (state.Tuning.Estimators, state.Tuning.Metric, state.Parameter);
        var isSuspect = plan.Settings.Decay == Decay.HeavyTail;
        if (state.Pool.IsEmpty || !plan.IsUnbiased || plan.Settings.Decay == Decay.Kink)
            return isSuspect;
        if (source.Solver.Limits.Count == 0 && source.Solver.Objective.IsLinearAt(state.Inside(at)))
            return false;

        // The answer depends on the gradient of the Lagrangian, and on the value of each active limit.
        int[] active = [.. Enumerable.Range(1, state.Multipliers.Count).Where(j => state.Multipliers[j - 1] > 0)];
        Vec Decisive(Linearisation estimates) =>
            [
                .. metric.Whiten(
                    Linearisation.Lagrangian(estimates.Entries, at.Count + 1, state.Multipliers).Slice(0, at.Count)
                ),
                .. active.Select(estimates.Value),
            ];
        var rounding = Rounding(state);
        var errors = state.Pool.StandardError(Decisive).Map(error => error + rounding);
        Vec Measure(int last, int runs) =>
            source
                .Take(state.Using(plan.ByLevel(last)), runs, draw =>
                {
                    var all = draw.Estimates(at);
                    var levels = all.Chunk(all.Count / (last + 1));
                    return UnseenLevels.Statistic(
                        [.. levels.SelectMany(level => Decisive(new(at, Vec.Own(level))))],
                        errors
                    );
                })
                .Mean;
        return UnseenLevels.MayMatter(Multilevel.Within(plan.Plain[0])!.Levels, state.Pool.Count, Measure, isSuspect);
    }

    /// <summary>A difference between whitened gradients that rounding may explain.</summary>
    private static double Rounding(SolverState state) =>
        1e-6 * Math.Sqrt(state.Tuning.Noise) + 1e-9 * state.Tuning.Metric.Length(state.Parameter);

    private static bool HasOutlyingValues(Average pool)
    {
        var centre = pool.Batches.Select(batch => batch.Fine.Value()).Median();
        double[] squares = [.. pool.Batches.Select(batch => batch.Count * Pow(batch.Fine.Value() - centre, 2))];
        return squares.Average() > OptimumEstimate.LargestDominance * squares.Median();
    }

    /// <summary>
    /// Whether a truncated estimator may be biased. The omitted levels add about as much as the last one, so the last
    /// increment's mean must be indistinguishable from zero. The increments must also have begun to shrink, since
    /// otherwise the inner chain has not yet mixed.
    /// </summary>
    private static bool ShowsBias(DrawSource source, SolverState state)
    {
        var (plan, at) = (state.Tuning.Estimators, state.Parameter);
        if (
            !plan.HasLevels
            || plan.Plain.Min(each => Multilevel.Within(each)!.Levels.MaxLevel) is not (> 0 and var last)
        )
            return true;
        var level = Math.Min(last, UnseenLevels.DeepestLevel);
        var draws = Math.Max(Schedule.Batches, state.Cursor.Draws >> (level + 2));
        var sample = source.Take(state.Using(plan.ByLevel(level)), draws, draw =>
        {
            var all = draw.Estimates(at);
            Vec[] increments =
            [
                .. Enumerable
                    .Range(1, level)
                    .Select(l => state.Tuning.Metric.Whiten(draw.Lagrangian(all, l).Slice(0, at.Count))),
            ];
            return [.. increments[^1], .. increments.Select(increment => increment.Dot(increment))];
        });
        if (!sample.IsUsable)
            return true;

        // One draw has the whitened variance Noise, which sets the scale of the answer's own error.
        var harmless = 0.5 * Math.Sqrt(at.Count * state.Tuning.Noise / state.Cursor.Draws);
        var (mean, error) = (sample.Mean.Slice(0, at.Count).Norm(), sample.StandardError.Slice(0, at.Count).Norm());
        var moments = sample.Mean.Slice(at.Count, level);
        return mean > Schedule.Critical(1) * error + harmless || moments[^1] > moments.Max() / 2 + harmless * harmless;
    }
}
