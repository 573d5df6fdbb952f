namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The check after an epoch: whether its fresh draws confirm the answer, and whether the run may end.
/// </summary>
internal static class Review
{
    // The next epoch's draws, as a multiple of those pooled. That epoch is also the next check, so it has between a
    // third and three quarters of all draws.
    private const double LeastGrowth = 0.5;
    private const double MostGrowth = 3;

    // Aiming this far beyond the draws that seem needed saves an epoch whenever the errors were underestimated.
    private const double Surplus = 1.25;

    // A larger inner sample may cure a heavy tail, so the run goes on until it has spent this fraction of the budget.
    private const double HeavyTailPatience = 0.25;

    public static SolverState Of(DrawSource source, SolverState state, Epoch epoch)
    {
        var failures = epoch.Average.Failures;
        state = state with { Epoch = null, Failures = failures };

        // Where a few inner means leave the domain of f, many more come near its edge, and give the gradient a heavy
        // tail. So even a negligible number of failures calls for a larger inner sample.
        var larger = failures.IsCurable ? EstimatorTuning.Enlarged(source.Solver, state, source.CostPerDraw) : null;
        if (larger is not null)
        {
            state = state.Using(larger);
            if (!failures.AreNegligibleIn(state.Size))
                return state with { Pool = Average.Empty };
        }

        var fresh = Settled(source, state, epoch);
        var next =
            fresh is { IsTrending: false } && Confirms(fresh, state)
                ? Pooled(source, state with { Pool = state.Pool.Then(epoch.Average) }, isRepeated: !state.Pool.IsEmpty)
                : DescentTest.Of(source, state with { Pool = Average.Empty }, epoch, fresh);

        // That heavy tail would dominate the pooled average, so the pool begins again if the budget can replace it.
        // The next epoch then costs as much as this one, since the draws needed with the larger sample are not known.
        if (larger is not null && !next.HasEnded && 2 * state.Cost < source.Solver.BudgetFor(state))
            return next with
            {
                Pool = Average.Empty,
                Size = Math.Max(Schedule.FirstDraws, state.Size / EstimatorTuning.Enlargement),
            };
        return Exchange.IsDue(state, next) && Exchange.Better(source, next) is { } better
            ? Exchange.Restarted(next, better)
            : next;
    }

    /// <summary>The epoch's estimate of the optimum, if its iterates stayed where the quadratic model holds.</summary>
    private static OptimumEstimate? Settled(DrawSource source, SolverState state, Epoch epoch)
    {
        if (
            state.Tuning.Shape != Shape.Determined
            || epoch.Retreats > 0
            || 2 * epoch.Limited > epoch.Steps
            || epoch.Steps < Schedule.Batches
        )
            return null;
        var estimate = OptimumEstimate.Of(epoch.Average, source, state);
        var isLocal =
            state.Region.Length(estimate.Point - epoch.Average.Mean.Fine.At) <= 1
            && state.Region.Length(estimate.Error) <= 1;

        // Oscillating iterates only bracket the optimum, which is enough once the bracket is within the tolerance.
        var sizes = estimate.Point.Zip(source.Solver.Aim * state.Region.Widths, Math.MaxMagnitude).Map(Math.Abs);
        return isLocal && (!epoch.IsOscillating || Precision.Reached(estimate.Error, sizes) <= source.Solver.Aim)
            ? estimate
            : null;
    }

    /// <summary>
    /// The test of stationarity: whether the fresh estimate of the optimum agrees with the answer so far, within their
    /// combined standard errors.
    /// </summary>
    private static bool Confirms(OptimumEstimate fresh, SolverState state) =>
        Precision.Reached(
            (fresh.Point - state.Parameter).Map(Math.Abs),
            state.Estimate is { } earlier ? fresh.Error.Zip(earlier.Error, double.Hypot) : fresh.Error
        ) <= Schedule.Critical(state.Parameter.Count);

    /// <summary>
    /// The check passed, so its draws join the average. The run may end once two checks in a row have passed.
    /// </summary>
    private static SolverState Pooled(DrawSource source, SolverState state, bool isRepeated)
    {
        var estimate = OptimumEstimate.Of(state.Pool, source, state);
        var needed = Precision.DrawsNeeded(source.Solver, state, estimate);
        var isDone =
            needed <= estimate.Draws
            && isRepeated
            && state.Tuning.CurvatureError < Schedule.LargestCurvatureError
            && !estimate.IsCorrelated
            && !estimate.IsDominated
            && (
                state.Tuning.Estimators.Settings.Decay != Decay.HeavyTail
                || state.Cost > HeavyTailPatience * source.Solver.BudgetFor(state)
            );

        if (
            isDone
            && (ShallowKink.Deepened(source, state) ?? EstimatorAudit.AfterRareEvents(source, state)) is { } larger
        )
            return state.At(estimate.Point).Using(larger) with { Pool = Average.Empty, Size = Schedule.FirstDraws };
        if (isDone && source.Solver.Limits.Count == 0 && Surroundings.LowerNearby(source, state, estimate) is { } lower)
            return state.At(lower) with { Pool = Average.Empty, Region = new(state.Region.Widths) };

        var missing = needed > estimate.Draws ? Surplus * needed - estimate.Draws : estimate.Draws;
        var least = Math.Max(LeastGrowth * estimate.Draws, Schedule.FirstDraws);

        // An epoch may always be as long as the minimum that any answer needs. A shorter one hardly repays its tuning.
        var most = Math.Max(MostGrowth * estimate.Draws, Schedule.FewestDraws);
        return state.At(estimate) with
        {
            Size = (long)Math.Clamp(missing, least, most),
            Ending = isDone ? Ending.Passed : Ending.None,
        };
    }
}
