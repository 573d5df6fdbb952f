using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// How a pair of coupled chains is run. Every valid plan is unbiased; a good one also has a low variance.
/// </summary>
/// <param name="Lag">How many steps the first chain is ahead.</param>
/// <param name="BurnIn">The first step that is averaged.</param>
/// <param name="Length">The last step that is averaged.</param>
public sealed record CouplingPlan(int Lag, int BurnIn, int Length)
{
    /// <summary>The usual <see cref="MaxMeetingTime"/>.</summary>
    public const int DefaultMaxMeetingTime = 100_000;

    /// <summary>The coupled steps after which chains that have not met are a failure.</summary>
    public int MaxMeetingTime { get; init; } = DefaultMaxMeetingTime;

    /// <summary>
    /// Chooses a plan from a pilot run. The lag and the burn-in are the 90% quantile of the meeting time, and the
    /// length is ten times that. Run it on a stream that no estimate uses.
    /// </summary>
    public static Rand<Fin<CouplingPlan>> Pilot<TX>(
        InnerLaw<TX> law,
        int runs = 100,
        int maxMeetingTime = DefaultMaxMeetingTime
    ) =>
        from pilot in MeetingTimes.Pilot(law, runs, maxMeetingTime, new SerialExecutor())
        select pilot.Map(times => times.Plan with { MaxMeetingTime = maxMeetingTime });

    /// <summary>The coupled steps until two chains meet, the first of them one step ahead.</summary>
    public static Rand<Fin<int>> MeetingTime<TX>(InnerLaw<TX> law, int maxMeetingTime = DefaultMaxMeetingTime) =>
        MeetingTimes.OfPair(law, lag: 1, maxMeetingTime);

    internal static Failure NotMet(int steps) =>
        new(
            FailureKind.ChainsDidNotMeet,
            Invariant($"The coupled chains did not meet in {steps} steps. Improve the kernel or its coupling, ")
                + "or allow more steps."
        );

    internal Fin<Unit> Validate() =>
        Lag >= 1 && BurnIn >= 0 && Length >= BurnIn && MaxMeetingTime >= 1
            ? Unit.Default
            : Failure.Invalid($"A coupling plan needs 1 ≤ lag, 0 ≤ burn-in ≤ length and 1 ≤ meeting time, not {this}.");

    /// <summary>v_t: how many of the averaged steps s have t = s + j · lag for some j ≥ 1.</summary>
    internal int CorrectionWeight(int t) => (t - BurnIn) / Lag - (Math.Max(Lag, t - Length) + Lag - 1) / Lag + 1;
}
