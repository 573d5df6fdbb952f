using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Values;

/// <summary>
/// Estimates a nested expectation at one ξ, by multilevel Monte Carlo in rounds. If f jumps, no randomised level gives
/// both finite variance and finite cost. The levels are therefore truncated where the bias is well below the wanted
/// error, and a bound on that bias is included in the standard error.
/// </summary>
/// <param name="Oracle">The source of draws for the expectation. The last entry of its estimates must be f.</param>
/// <param name="Xi">The parameter ξ at which the expectation is evaluated.</param>
public sealed record NestedValue(Oracle Oracle, Vec Xi)
{
    internal const Tunable Resizable = Tunable.Base | Tunable.Plan;

    /// <summary>
    /// The standard error wanted. Null asks for 1% of the value, or 0.3% of f's standard deviation if that is more.
    /// </summary>
    public double? Tolerance { get; init; }

    /// <summary>An approximate limit on the run's total number of inner draws and kernel steps.</summary>
    public long Budget { get; init; } = 500_000_000;

    /// <summary>
    /// Set this to ask for only a rough value. After this many inner draws and kernel steps, the run accepts any
    /// standard error, provided that the bias is bounded. Such a run does not look for rare inner events.
    /// </summary>
    public long? Effort { get; init; }

    /// <summary>
    /// Lazily yields the estimate after each round. The last item is either a failure, or the final estimate with its
    /// verdict.
    /// </summary>
    public IEnumerable<Fin<ValueEstimate>> Steps(Rng rng, IExecutor executor)
    {
        if (Tolerance is { } tolerance && !(tolerance > 0 && double.IsFinite(tolerance)))
        {
            yield return Failure.Invalid(Invariant($"The tolerance must be positive and finite, not {tolerance}."));
            yield break;
        }

        // Without an antithetic scheme, a chain's increments are noisy whatever f is. Their size then says nothing
        // about values of Z near a jump, so the collision probability is not used.
        var isAntithetic = Multilevel.Within(Oracle.Estimator)?.Scheme.IsAntithetic() is true;
        for (
            var state = new ValueState(Oracle.Start(rng.Split(-1)), isAntithetic ? Oracle.Collision(rng.Split(-2)) : 0);
            ;

        )
        {
            // Choose the levels, and the draws at each.
            var (sized, plan, counts) = ValueSizing.Next(this, state);
            if (Oracle.Table is { } table && table.IsSumOfAtMost(ValueSizing.WorthSumming(this, sized, counts), Xi))
            {
                yield return Summed(table, state, executor);
                yield break;
            }

            // Draw.
            if (!Drawn(sized, plan, counts, rng, executor).TryGet(out state!, out var error))
            {
                yield return error;
                yield break;
            }
            if (state.Levels.IsEmpty)
                continue;

            // Report the estimate, and decide whether to stop.
            var hasEnded = ValueChecks.HasEnded(this, state);
            yield return ValueChecks.Estimate(this, state, hasEnded);
            if (hasEnded)
                yield break;
        }
    }

    internal IEstimator EstimatorFor(ValueState state) =>
        EstimatorPlan.Resized(Oracle.Estimator, state.Doublings, Resizable);

    private Fin<ValueState> Drawn(ValueState state, LevelPlan plan, int[] counts, Rng rng, IExecutor executor)
    {
        var batches = ValueSizing.Batches(this);
        var (draws, next) = state.Outer.Take(batches * counts.Sum());
        var round = ValueRound.Of(draws, EstimatorFor(state), Xi, (batches, counts), rng.Split(state.Draws), executor);
        var after = state with
        {
            Outer = next,
            Draws = state.Draws + batches * counts.Sum(),
            Cost = state.Cost + round.Levels.Sum(level => level.Cost),
        };

        // Dropping a failed draw would bias the mean, so the run restarts with a larger inner sample.
        if (round.Failures is { Count: > 0 } failures)
        {
            var larger = after with { Doublings = state.Doublings + 2, Levels = [] };
            return failures.IsCurable && after.Cost < Budget && !Equals(EstimatorFor(larger), EstimatorFor(state))
                ? larger
                : new Failure(failures.Kind, failures.Message);
        }

        var (correlation, inflation) = Oracle.IsMarkovian ? round.Dependence(plan) : (0, 1);
        var kept = state.IsWarmingUp ? [] : state.Levels;
        var fresh = plan.WorkDone(round.Levels) / plan.WorkDone(ValueRound.Merged(kept, round.Levels));
        after = after with
        {
            Levels = ValueRound.Merged(kept, round.Levels),
            Plan = plan,
            Correlation = correlation,
            Inflation = double.Lerp(state.Inflation, inflation, fresh),
        };
        return after with { IsWarmingUp = Oracle.IsMarkovian && (state.Draws == 0 || after.IsCorrelated) };
    }

    private Fin<ValueEstimate> Summed(OuterTable table, ValueState state, IExecutor executor)
    {
        var jobs = Math.Min(table.Count, Approximation.Schedule.Batches);
        Fin<Replicates> Rows(int job) =>
            Enumerable
                .Range(0, (table.Count - job + jobs - 1) / jobs)
                .Select(i => table.Estimate(job + i * jobs, new ExactSum(), Xi, default))
                .AllOrFirstFailure()
                .Map(all => new Replicates(
                    Moments.Of(all.Select(row => Vec.Of(row.Value[^1]))),
                    all.Sum(row => row.Cost)
                ));
        return from parts in executor.Map(jobs, Rows, Replicates.Wire).AllOrFirstFailure()
            let all = parts.Select(part => part.Moments).Aggregate((some, more) => some.Merge(more))
            let deviation = Math.Sqrt(all.SquaredDeviations[0] / all.Count)
            select new ValueEstimate(
                all.Mean[0],
                ValueState.Rounding * double.Hypot(all.Mean[0], deviation),
                deviation,
                state.Draws + table.Count,
                state.Cost + parts.Sum(part => part.Cost)
            );
    }
}
