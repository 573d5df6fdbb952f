using static System.Math;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// Decides whether to move to the point that an epoch proposes, when its check has not passed, by comparing F at the
/// two points on common random numbers. As in a stochastic trust-region method, a fall is accepted, a rise shrinks the
/// region, and an inconclusive test doubles the draws. After a fall that is not significant, or is lost in rounding,
/// one step is still taken towards the new point, so that a gentle slope is followed.
/// </summary>
internal static class DescentTest
{
    // The factor by which the trust region grows if it limited the steps and F fell. After a rise the region shrinks by
    // this factor, and after an inconclusive test it grows by the square root.
    private const double RegionGrowth = 4;

    // The factors on the next epoch's draws. All exceed 1, so that every run reaches its budget.
    private const double AfterProgress = 1.1;
    private const double AfterRise = 1.5;
    private const double AfterDoubt = 2;

    // The check of a candidate may stop short of the optimum once F is this many negligible gains below the candidate.
    private const double Refuted = 20;

    /// <param name="source">Fresh draws.</param>
    /// <param name="state">The state from which the epoch started.</param>
    /// <param name="epoch">The epoch.</param>
    /// <param name="fresh">Its estimate of the optimum, if it has one.</param>
    public static SolverState Of(DrawSource source, SolverState state, Epoch epoch, OptimumEstimate? fresh)
    {
        if (epoch.Average.IsEmpty)
            return Rejected(source, state, epoch);
        var (model, tail) = (source.Model(state), epoch.Average.Tail.Mean.Fine);
        var (newton, multipliers) = model.Step(tail);
        var proposal = fresh?.Point ?? model.Feasible(tail.At);
        var tested = state with { Multipliers = fresh?.Multipliers ?? multipliers };
        var change = ValueChange.Between(source, tested, state.Parameter, proposal, state.Size / 4);

        // The possible further gain is bounded by this epoch's change in F, its margin, and the gain that the quadratic
        // model still predicts.
        tested = tested with
        {
            RemainingGain = Math.Abs(change.Rise) + change.Margin + Pow(model.Metric.Length(newton - tail.At), 2) / 2,
            ValueSpread = Math.Min(change.Spread ?? double.MaxValue, state.Tuning.Noise),
        };
        var negligible = Precision.NegligibleGain(source.Solver, tested);
        var next =
            change.IsHigher && change.Rise > negligible ? Rejected(source, tested, epoch)
            : change.IsLower ? Accepted(fresh is null ? tested.At(proposal) : tested.At(fresh), epoch, -change.Rise)
            : fresh is not null ? Undecided(tested.At(fresh), epoch)
            : change.Rise <= 0
                ? Undecided(tested.At(model.Feasible(state.Region.Towards(state.Parameter, proposal))), epoch)
            : Undecided(tested with { Estimate = null }, epoch);

        if (next.Region.Radius > Schedule.RunawayRadius)
            return next with { Ending = Ending.Unbounded };
        if (
            source.Solver.Candidate is not null
            && Schedule.Effort(source.Rest) >= 1
            && next.Gain > Refuted * Precision.NegligibleGain(source.Solver, next)
        )
            return next with { Ending = Ending.Spent };
        return state.Tuning.Shape is Shape.Flat or Shape.Saddle
            ? WithoutCurvature(source, next, state.RemainingGain, change)
            : next;
    }

    private static SolverState Accepted(SolverState state, Epoch epoch, double gain) =>
        state with
        {
            Gain = state.Gain + gain,
            Region = Grown(state.Region, epoch, RegionGrowth),
            Size = (long)(state.Size * (epoch.IsLimited || state.Estimate is not null ? AfterProgress : AfterDoubt)),
        };

    private static SolverState Undecided(SolverState state, Epoch epoch) =>
        state with
        {
            Region = Grown(state.Region, epoch, Math.Sqrt(RegionGrowth)),
            Size = (long)(AfterDoubt * state.Size),
        };

    /// <summary>
    /// Rejects the proposed point. A wrong gradient would also make F rise, so the gradient is tested against the
    /// values.
    /// </summary>
    private static SolverState Rejected(DrawSource source, SolverState state, Epoch epoch) =>
        state.WithValuesChecked(source) with
        {
            Estimate = null,
            Region = Shrunk(state.Region, epoch),
            Size = (long)(AfterRise * state.Size),
        };

    /// <summary>Shrinks the region to less than the longest step that the epoch took.</summary>
    private static TrustRegion Shrunk(TrustRegion region, Epoch epoch) =>
        region.Times(Math.Max(epoch.Longest, Pow(RegionGrowth, -2)) / RegionGrowth);

    /// <summary>
    /// Grows the region if it limited the steps. If the steps oscillated or left the domain of f, they were too long,
    /// and it shrinks even though F may have fallen.
    /// </summary>
    private static TrustRegion Grown(TrustRegion region, Epoch epoch, double growth) =>
        epoch.IsOscillating ? Shrunk(region, epoch)
        : epoch.Retreats > 0 ? region.Times(1 / Math.Sqrt(RegionGrowth))
        : epoch.IsLimited ? region.Times(growth)
        : region;

    /// <summary>
    /// The stopping rule for when ξ is not determined: the run ends once F has stopped falling and a search finds no
    /// lower point. The previous epoch had half the draws, so its bound on the remaining gain may be a few times
    /// larger.
    /// </summary>
    private static SolverState WithoutCurvature(
        DrawSource source,
        SolverState state,
        double earlierGain,
        ValueChange change
    )
    {
        var negligible = Precision.NegligibleGain(source.Solver, state);
        var isAtRest =
            state.RemainingGain <= negligible && earlierGain <= 4 * negligible && Schedule.Effort(state.Cursor) >= 1;
        if (!isAtRest && (state.Tuning.Shape != Shape.Saddle || change.IsLower))
            return state;
        if (isAtRest && !Schedule.AffordsHessian(state) && Curvature.Promoted(source, state) is { } dense)
            return state with { Tuning = dense };
        var found = Surroundings.Of(source, state);
        return found.Lower is { } lower ? Surroundings.Moved(source, state, lower)
            : !isAtRest || found.IsUnclear ? state
            : found.IsPlateau ? OnPlateau(source, state)
            : state with { Ending = Ending.AtRest };
    }

    /// <summary>
    /// Handles a run that has reached a plateau. If the plateau is lower than the start, or is the start, the run ends
    /// as unbounded. Otherwise noisy steps have strayed onto it, and the run returns to the start with the larger
    /// batches that it has by now.
    /// </summary>
    private static SolverState OnPlateau(DrawSource source, SolverState state) =>
        state.Parameter == state.Start
        || ValueChange.Between(source, state, state.Start, state.Parameter, state.Size).IsLower
            ? state with
            {
                Ending = Ending.Unbounded,
            }
            : state.At(state.Start) with
            {
                Region = new(state.Region.Widths),
                RemainingGain = double.PositiveInfinity,
            };
}
