using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Values;

/// <summary>Whether a run of <see cref="NestedValue"/> may end, and its verdict.</summary>
internal static class ValueChecks
{
    // The default tolerance, as a fraction of the value and as a fraction of f's standard deviation.
    private const double OfValue = 0.01;
    private const double OfDeviation = 0.003;

    // A standard error is trusted once no single draw contributes more than this share of the variance. An estimated
    // probability then rests on at least 16 events. A rough value uses the second, looser limit.
    private const double LargestDominance = 1.0 / 16;
    private const double RoughDominance = 1.0 / 4;

    // The number of draws for which a run waits for an unseen event, or for outliers to stop dominating the variance.
    private const double Patience = 1e6;

    // No round is begun with less than this share of the budget.
    private const double LeastLeft = 0.1;

    // A rough value needs at least this many draws. Its bias need only be small beside an error of the second constant
    // times f's standard deviation.
    private const int RoughDraws = 1024;
    private const double RoughBias = 0.25;

    public static double Wanted(NestedValue value, ValueState state) =>
        value.Tolerance ?? Math.Max(OfValue * Math.Abs(state.Value), OfDeviation * state.Deviation);

    /// <summary>
    /// The error that a rough value accepts. It uses f's standard deviation at a fixed level, since that deviation
    /// would otherwise shrink with the inner noise as the levels deepen.
    /// </summary>
    public static double Rough(NestedValue value, ValueState state) =>
        Math.Max(
            Wanted(value, state),
            RoughBias * Math.Sqrt(state.Levels[Truncation.ShallowestTop].Variance(Quantity.Whole))
        );

    public static bool HasSpentEffort(NestedValue value, ValueState state) => state.Cost >= value.Effort;

    public static bool HasEnded(NestedValue value, ValueState state)
    {
        if (state.Cost > (1 - LeastLeft) * value.Budget)
            return true;

        // The rule of three: an event that is absent from n draws has a probability below about 3 / n.
        var fewest =
            value.Effort is not null ? RoughDraws
            : state.HasVaried ? Approximation.Schedule.FewestDraws
            : Math.Clamp(3 / value.Tolerance ?? 0, Patience / 10, 100 * Patience);
        var isHopeless = value.Effort is null
            ? state.Sampled >= Patience && state.Error <= Wanted(value, state) / 4
            : state.Cost >= 4 * value.Effort;
        return state.Sampled >= fewest
            && !state.IsWarmingUp
            && state.Levels.Length > ValueSizing.DeepestProbe(value, state)
            && !IsBiased(value, state)
            && (!IsImprecise(value, state) || HasSpentEffort(value, state))
            && (!IsDominated(value, state) || isHopeless);
    }

    public static ValueEstimate Estimate(NestedValue value, ValueState state, bool hasEnded)
    {
        var (wanted, bias) = (Wanted(value, state), state.Truncation.Bias);
        var isUnbounded = !state.Truncation.HasDecayed && IsBiased(value, state);
        var isPlugIn = value.Oracle.Estimator.IsTruncated && Multilevel.Within(value.Oracle.Estimator) is null;
        var error = isUnbounded && state.Truncation.Significant > 0 ? double.PositiveInfinity : state.Error;
        var forecast = state.Cost * Math.Max(1, Math.Pow(state.Error / wanted, 2));
        return new(state.Value, error, state.Deviation, state.Draws, state.Cost)
        {
            Verdict = new()
            {
                Reasons =
                [
                    .. Reasons.Those(
                        (!hasEnded, Reasons.Unfinished),
                        (isUnbounded, Unbounded),
                        (isPlugIn, Reasons.Truncated(value.Oracle.Estimator.Name)),
                        (IsDominated(value, state), Dominated),
                        (state.IsWarmingUp, Correlated),
                        (state.HasUnderflowed, Underflow),
                        (IsImprecise(value, state) && value.Effort is null, Imprecise(state.Error, wanted))
                    ),
                ],
                Notes =
                [
                    .. Reasons.Those(
                        (bias > ValueSizing.Allowed(state, 0) && !isUnbounded, Bounded(bias)),
                        (!state.HasVaried && !state.HasUnderflowed, Constant(state.Sampled))
                    ),
                ],
            },
            OuterDivergences = (double)state.Outer.Divergences / state.Draws,
            FinalCost = hasEnded
                ? state.Cost
                : (long)Math.Max(state.Cost + 1, double.MinNumber(forecast, value.Budget)),
        };
    }

    private static bool IsImprecise(NestedValue value, ValueState state) =>
        state.Error > Math.Max(Wanted(value, state), 2 * ValueSizing.Allowed(state, 0));

    /// <summary>Whether the bias is too large a part of the error, or has no bound.</summary>
    private static bool IsBiased(NestedValue value, ValueState state)
    {
        var error = value.Effort is null ? Math.Max(Wanted(value, state), state.Noise) : Rough(value, state);
        return (state.Truncation.Undecided is not null ? state.Truncation.Bias : state.Truncation.Significant)
            > ValueSizing.Allowed(state, error);
    }

    private static bool IsDominated(NestedValue value, ValueState state) =>
        state.HasVaried
        && state.Plan.Dominance(state.Levels) > (value.Effort is null ? LargestDominance : RoughDominance);

    private static Reason Unbounded =>
        new(
            ReasonKind.Truncated,
            "f still changes as the inner sample grows, so the bias has no bound. The inner noise may be very "
                + "large, its chain slow, or the inner mean exactly on a jump of f. If rare inner draws dominate g, "
                + "use importance sampling: set the objective's AdaptProposal or Proposal."
        );

    private static Reason Dominated =>
        new(
            ReasonKind.HeavyTail,
            "A few draws dominate the variance, so the standard error may be too small. The event may be very "
                + "rare, or f may have a heavy tail. If g has one, use importance sampling: set the objective's "
                + "AdaptProposal or Proposal."
        );

    private static Reason Correlated =>
        new(
            ReasonKind.SlowMixing,
            "The chain of Z is still correlated over the whole run, so the standard error is too small. Start "
                + "it at a more typical value, or give it a kernel that mixes faster."
        );

    private static Reason Underflow =>
        new(
            ReasonKind.Imprecise,
            "The values of f are so small that their variance underflows. Multiply f by a large constant."
        );

    private static Reason Imprecise(double error, double wanted) =>
        new(
            ReasonKind.Imprecise,
            Invariant($"The standard error is {error:G2}, above the tolerance of {wanted:G2}. ")
                + "Raise the budget or the tolerance."
        );

    private static Reason Bounded(double bias) =>
        new(
            ReasonKind.Truncated,
            Invariant(
                $"The inner sample was truncated and extrapolated. The standard error includes {bias:G2} for the bias."
            )
        );

    private static Reason Constant(long draws) =>
        new(
            ReasonKind.Unchecked,
            Invariant($"f had the same value in all {draws} draws, so the standard error ignores any event ")
                + Invariant($"with a probability below about 3 / {draws}.")
        );
}
