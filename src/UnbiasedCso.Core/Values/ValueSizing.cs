using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Values;

/// <summary>Chooses the levels of the next round of <see cref="NestedValue"/>, and the draws at each.</summary>
internal static class ValueSizing
{
    /// <summary>The largest allowed bias, as a fraction of the wanted error.</summary>
    public const double BiasShare = 0.5;

    // A round multiplies the work so far by a factor between these. If Z comes from a chain, the factor is at least 2,
    // since only long batches reveal the autocorrelation.
    private const double LeastGrowth = 1.25;
    private const double MostGrowth = 4;

    // Overshooting the estimated work by this factor saves a round if the variance was slightly underestimated.
    private const double Surplus = 1.1;

    // The limits on the draws in one round. That for a chain is lower, because all its values of Z are held in memory.
    private const double MostDraws = 1 << 30;
    private const double MostChainDraws = 1 << 21;

    // The share of the work that goes to the watched level, beyond the top.
    private const double WatchedShare = 1.0 / 8;

    private const int FirstDraws = 512;

    /// <summary>A chain needs more batches, because its standard error comes from their spread.</summary>
    public static int Batches(NestedValue value) => (value.Oracle.IsMarkovian ? 2 : 1) * Approximation.Schedule.Batches;

    /// <summary>
    /// Plans the next round. It returns the state to continue from, the plan, and the number of draws that each batch
    /// makes at each level.
    /// </summary>
    public static (ValueState State, LevelPlan Plan, int[] Counts) Next(NestedValue value, ValueState state)
    {
        var batches = Batches(value);
        if (state.Levels.IsEmpty)
            return (state, new(0, Truncation.ShallowestTop), [FirstDraws / batches, 1, 1, 1]);

        // A round aims at most to halve the error so far, so that a run can end after any round.
        var levels = state.Levels;
        var aim = ValueChecks.HasSpentEffort(value, state)
            ? ValueChecks.Rough(value, state)
            : Math.Max(ValueChecks.Wanted(value, state), state.Noise / 2);
        var top = TopFor(state, aim);
        if (WithRowsSummed(value, state, top) is { } summed)
            return Next(value, summed);

        var bias = Math.Min(state.Truncation.Bias, BiasShare * aim);
        var noise = Math.Sqrt((aim * aim - bias * bias) / state.Inflation);
        var plan = LevelPlan.Cheapest(levels, top, noise);
        var missing = Missing(value, state, plan, aim, Surplus * plan.WorkFor(levels, noise));
        var share = Math.Min(
            (value.Budget - state.Cost) / missing.Sum(more => more.Value * LevelPlan.CostAt(levels, more.Key)),
            (value.Oracle.IsMarkovian ? MostChainDraws : MostDraws) / missing.Values.Sum()
        );
        int Count(int level) =>
            missing.TryGetValue(level, out var more)
                ? (int)Math.Max(1, Math.Ceiling(Math.Min(share, 1) * more / batches))
            : state.IsWarmingUp || level >= levels.Length ? 1
            : 0;
        return (
            state,
            plan,
            [.. Enumerable.Range(0, 1 + Math.Max(missing.Keys.Max(), DeepestProbe(value, state))).Select(Count)]
        );
    }

    /// <summary>
    /// The deepest level at which a few draws look for rare inner events. Its inner sample nearly always contains an
    /// event of probability 1 in 1,000. These draws take at most half of the budget.
    /// </summary>
    public static int DeepestProbe(NestedValue value, ValueState state)
    {
        var cost = Math.Min(EstimatorAudit.DeepSample, value.Budget / (4.0 * Batches(value)));
        return value.Effort is null ? (int)Math.Log2(cost * state.Levels[0].Count / state.Levels[0].Cost) : 0;
    }

    /// <summary>
    /// The largest number of terms for which an exact sum is no costlier than the sampling, up to and including the
    /// next round.
    /// </summary>
    public static double WorthSumming(NestedValue value, ValueState state, int[] counts) =>
        state.Levels.IsEmpty
            ? value.Effort ?? 2.0 * EstimatorAudit.DeepSample * Batches(value)
            : state.Cost
                + Batches(value) * counts.Select((count, level) => count * LevelPlan.CostAt(state.Levels, level)).Sum();

    /// <summary>
    /// The bias that is allowed for a target error. A bias as small as rounding error is always allowed.
    /// </summary>
    public static double Allowed(ValueState state, double aim) =>
        Math.Max(BiasShare * aim, ValueState.Rounding * double.Hypot(state.Value, state.Deviation));

    /// <summary>The first level, from the present top on, whose draws do not show too large a bias.</summary>
    private static int TopFor(ValueState state, double aim)
    {
        var top = state.Plan.Top;
        while (
            state.Levels.ElementAtOrDefault(top)?.Count > 0
            && Truncation.At(state.Levels, top, state.Collision).Significant > Allowed(state, aim)
        )
            top++;
        return top;
    }

    /// <summary>
    /// The further draws to make at each level of a plan, given an estimate of the total work that it needs.
    /// </summary>
    private static Dictionary<int, double> Missing(
        NestedValue value,
        ValueState state,
        LevelPlan plan,
        double aim,
        double needed
    )
    {
        var (levels, isDeeper) = (state.Levels, plan.Top > state.Plan.Top);
        var undecided = !isDeeper && state.Truncation.Bias > Allowed(state, aim) ? state.Truncation.Undecided : null;

        // A round that adds a level, or resolves an undecided one, need not grow the sample. A run that is precise
        // enough but has not ended needs a much larger sample.
        var growth =
            value.Oracle.IsMarkovian ? 2
            : isDeeper || undecided is not null ? 0
            : state.Error <= ValueChecks.Wanted(value, state) ? 2
            : LeastGrowth;
        var work = Math.Max(growth * plan.WorkDone(levels), Math.Min(needed, MostGrowth * state.Plan.WorkDone(levels)));

        long Drawn(int level) => levels.ElementAtOrDefault(level)?.Count ?? 0;
        var (missing, watched) = (plan.Missing(levels, work), plan.Top + Truncation.Watched);
        var lacking = WatchedShare * work / LevelPlan.CostAt(levels, watched) - Drawn(watched);
        if (lacking >= Batches(value) || undecided == watched)
            missing[watched] = Math.Max(lacking, 0);

        // Warm-up draws will be discarded, so they are replaced. An undecided level at least doubles its draws.
        return missing.ToDictionary(
            more => more.Key,
            more =>
                Math.Max(
                    more.Value + (state.IsWarmingUp ? Drawn(more.Key) : 0),
                    more.Key == undecided ? Drawn(more.Key) : 0
                )
        );
    }

    /// <summary>
    /// A state that restarts the run with exact inner sums, if the inner data have no more rows than the top level
    /// would draw. Otherwise it is null.
    /// </summary>
    private static ValueState? WithRowsSummed(NestedValue value, ValueState state, int top)
    {
        if (
            Multilevel.Within(value.EstimatorFor(state))?.Scheme is not AntitheticScheme { SumsSmallData: true } scheme
            || value.Oracle.InnerRows(value.Xi) is not { } rows
        )
            return null;
        var doublings = (int)Math.Ceiling(Math.Log2((double)rows / AntitheticScheme.RowsForEachDraw / scheme.Base));
        var summed = state with { Doublings = state.Doublings + doublings, Levels = [] };
        return
            doublings > 0
            && rows <= Math.ScaleB(scheme.Base, top)
            && !Equals(value.EstimatorFor(summed), value.EstimatorFor(state))
            ? summed
            : null;
    }
}
