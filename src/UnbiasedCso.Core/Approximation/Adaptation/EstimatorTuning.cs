using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>Chooses the inner sample and the law of the level from the second moments of the increments.</summary>
internal static class EstimatorTuning
{
    /// <summary>The factor by which <see cref="Enlarged"/> multiplies the inner sample.</summary>
    public const int Enlargement = 4;

    // Drawing Z and evaluating f take about as long as this many inner draws.
    private const double OuterCost = 2;

    // With P(L ≥ l) ∝ 2^(−1.5 l), the higher levels contribute a geometric series to both the variance and the cost.
    // This is its sum, 1 / (1 − 2^(−½)).
    private const double Series = 3.4;

    // The largest accepted ratio of level 1's second moment to level 0's. Above it, estimates have heavy tails.
    private const double LargestRatio = 0.04;

    // The inner sample is resized only if variance times cost falls to this fraction, which is more than the pilot's
    // noise explains.
    private const double WorthChanging = 0.88;
    private const int MostChanges = 4;

    // The cost of level 0 beyond which it is not enlarged for efficiency alone. The gain would be small, and the
    // minimum number of draws that every run takes would become expensive.
    private const double LargestForEfficiency = 12;

    private const double LeastShare = 0.07;
    private const double ShareMemory = 0.5;

    // Second moments fall as 2^(−rate · level). The rate is 2 for a smooth f and ½ at a kink, and cost grows at 1.
    private const double LeastRate = 1.1;
    private const int DeepLevel = 4;

    // An inner sample is too large once the budget pays for fewer draws of Z than this.
    private const double FewestDraws = 20_000;

    /// <summary>
    /// The result of a pilot: the mean square of each level's whitened increment, the fraction of level 0's that is due
    /// to inner noise, and the cost of level 0.
    /// </summary>
    private sealed record Increments(Vec Moments, double InnerShare, double Cost, Failures Failures)
    {
        /// <summary>
        /// The solver's <see cref="AdaptiveApproximation.Cheapness"/>. Its square multiplies the relative cost of
        /// drawing Z.
        /// </summary>
        public int Cheapness { get; init; } = 1;

        /// <summary>
        /// The ratio of level 1's second moment to level 0's. The moments fall fourfold per level, so four times level
        /// 2's is another estimate of level 1's, and the larger is used.
        /// </summary>
        public double Ratio => Math.Max(Moments[1], 4 * Moments[2]) / Moments[0] is > 0 and var ratio ? ratio : 0;

        /// <summary>
        /// Variance times cost under the best law of the level, if the inner sample were doubled some times.
        /// </summary>
        public double Work(int doublings)
        {
            var (size, inner) = (Math.ScaleB(1, doublings), Math.Min(InnerShare, 1));
            var variance = 1 - inner + inner / size;
            return Pow(
                Math.Sqrt(variance * (size * Cost + OuterCost * Cheapness * Cheapness))
                    + Series * Math.Sqrt(Ratio * Cost / size),
                2
            );
        }
    }

    public static EstimatorPlan Next(DrawSource source, SolverState state)
    {
        if (!state.Tuning.Estimators.HasLevels)
            return state.Tuning.Estimators;
        for (var changes = 0; changes < MostChanges; changes++)
        {
            var (before, plan) = (state.Tuning.Estimators, Improved(source, state, isFirst: changes == 0));
            state = state.Using(plan);
            if (plan.Settings.Doublings < before.Settings.Doublings + 2)
                break;
        }
        return state.Tuning.Estimators;
    }

    /// <summary>
    /// Returns the plan with a larger inner sample, which tuning may not shrink again. It is null if the
    /// budget or the caller's settings forbid that.
    /// </summary>
    public static EstimatorPlan? Enlarged(AdaptiveApproximation solver, SolverState state, double costPerDraw)
    {
        var plan = state.Tuning.Estimators.Enlarged(solver, int.Log2(Enlargement));
        var isAffordable = costPerDraw * FewestDraws <= solver.BudgetFor(state);
        return isAffordable && !plan.HasSameSize(state.Tuning.Estimators) ? plan : null;
    }

    private static EstimatorPlan Improved(DrawSource source, SolverState state, bool isFirst)
    {
        var (plan, settings) = (state.Tuning.Estimators, state.Tuning.Estimators.Settings);
        var found = Measure(source, state, last: 2, Math.Clamp(state.Size / 160, Schedule.PilotDraws, 1024));

        // The decay costs more to measure, so that waits until the run is long or the inner sample keeps growing.
        var keepsGrowing = found.Ratio > LargestRatio && settings.Doublings >= 4;
        if (keepsGrowing && state.Iterations == 0 && !found.Failures.IsCurable)
            return plan;
        if (plan.IsUnbiased && (isFirst && state.Size >= Schedule.FewestDraws || keepsGrowing))
            settings = settings with { Decay = DecayAt(source, state) };

        var wanted =
            found.Failures.IsCurable ? 2
            : settings.Decay == Decay.Kink ? AtKink(state, found, isFirst)
            : settings.Decay == Decay.HeavyTail ? (isFirst ? 2 : 0)
            : found.Ratio > LargestRatio ? (found.Ratio > 8 * LargestRatio ? 2 : 1)
            : found.Cost > LargestForEfficiency * found.Cheapness && found.Work(-1) >= found.Work(0) ? 0
            : found.Work(2) < WorthChanging * found.Work(1) ? 2
            : found.Work(1) < WorthChanging * found.Work(0) ? 1
            : found.Work(-1) < WorthChanging * found.Work(0)
            && settings.Doublings > settings.LeastDoublings
            && settings.Share <= LeastShare
            && found.Ratio < LargestRatio / 64
                ? -1
            : 0;
        var affordable =
            Math.Log2(source.Solver.BudgetFor(state) / FewestDraws / found.Cost) - (plan.IsExtrapolated ? 1 : 0);
        var change = (int)Math.Min(wanted, Math.Max(affordable, 0));

        // P(L ≥ l) ∝ √(second moment / cost) is optimal, but a level that is seldom drawn gets too large a weight.
        // Increments have heavy tails and a pilot usually underestimates their moments, so P(L ≥ 1) falls only
        // gradually.
        var share = Math.Max(Math.Sqrt(found.Ratio), ShareMemory * settings.Share) * Pow(2, -change / 2.0);
        settings = settings with { Share = Math.Clamp(share, LeastShare, new EstimatorSettings().Share) };
        var resized = EstimatorPlan.For(source.Solver, settings with { Doublings = settings.Doublings + change });
        return resized.HasSameSize(plan) ? EstimatorPlan.For(source.Solver, settings) : resized;
    }

    /// <summary>
    /// The number of doublings of the inner sample when f has a kink. The sample grows as the square root of the
    /// epoch's draws, so that the bias vanishes faster than the noise. It grows sooner if the bias bound is large
    /// beside the noise.
    /// </summary>
    private static int AtKink(SolverState state, Increments found, bool isFirst)
    {
        var room = Math.Log2(state.Size) / 2 - 1.5 - state.Tuning.Estimators.Settings.Doublings;
        var forBias = isFirst && state.Estimate is { } estimate ? Math.Log2(estimate.BiasToNoise) + 1 : 0;
        return (int)Math.Clamp(Math.Max(forBias, found.Ratio > LargestRatio ? room : 0), 0, 2);
    }

    private static Decay DecayAt(DrawSource source, SolverState state)
    {
        if (state.Tuning is { IsSmooth: false, Estimators.Settings.Decay: Decay.Kink })
            return Decay.Kink;

        // At a kink few draws have a non-zero increment, so more draws are needed.
        var fewest = (state.Tuning.IsSmooth ? 1 : 4) * Schedule.PilotDraws;
        var draws = Math.Clamp(state.Size / 512, fewest, 1024);

        // Increments that are zero but for rounding have no rate.
        bool IsSlow(long count)
        {
            var moments = Measure(source, state, DeepLevel, count).Moments;
            var (shallow, deep) = (moments[1] + 2 * moments[2], moments[DeepLevel - 1] + 2 * moments[DeepLevel]);
            return deep > 1e-20 * moments[0] && Math.Log2(shallow / deep) / (DeepLevel - 2) < LeastRate;
        }

        // One large increment can fake a slow decay, so a heavy tail is believed only once a larger sample agrees.
        // That sample may cost half as much as the epoch, since a false alarm makes the epoch four times as costly.
        var wasHeavy = state.Tuning.Estimators.Settings.Decay == Decay.HeavyTail;
        var larger = Math.Clamp(state.Size / 32, 2 * fewest, 2048);
        var isSlow = state.Tuning.IsSmooth ? (wasHeavy || IsSlow(draws)) && IsSlow(larger) : IsSlow(draws);
        return !isSlow ? Decay.Fast
            : state.Tuning.IsSmooth ? Decay.HeavyTail
            : Decay.Kink;
    }

    private static Increments Measure(DrawSource source, SolverState state, int last, long draws)
    {
        var (at, plan) = (state.Parameter, state.Tuning.Estimators);
        double Square(Vec gradient) => Pow(state.Tuning.Metric.Whiten(gradient.Slice(0, at.Count)).Norm(), 2);
        var levels = source.Take(state.Using(plan.ByLevel(last)), draws, draw =>
            draw.Estimates(at) is var all ? Vec.Tabulate(last + 1, level => Square(draw.Lagrangian(all, level))) : []
        );
        if (levels.Count == 0)
            return new(Vec.Zeros(last + 1), 0, 1, levels.Failures);

        // Two replicates for one Z differ by inner noise alone.
        var pairs = source.Take(state.Using(plan.ByLevel(0)), Schedule.PilotDraws, draw =>
        {
            var (first, second) = (draw.Gradient(at), draw.Gradient(at, replicate: 1));
            return [Square(first - second), Square(first) + Square(second)];
        });
        var innerShare = pairs.Count > 0 && pairs.Mean[1] > 0 ? pairs.Mean[0] / pairs.Mean[1] : 0;

        // If Z is a Markov chain, level 0's moment is its long-run variance, of which inner noise is a smaller
        // fraction.
        var outer = Math.Max(
            levels.Mean[0],
            source.Solver.Objective.IsMarkovian && !state.Pool.IsEmpty
                ? state.Pool.Variances(state.Tuning.Metric).Average()
                : 0
        );
        return new(
            [outer, .. levels.Mean.Skip(1)],
            outer > 0 ? innerShare * levels.Mean[0] / outer : 0,
            Math.ScaleB((double)levels.Cost / draws, -last),
            levels.Failures
        )
        {
            Cheapness = source.Solver.Cheapness,
        };
    }
}
