namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// How a pair of coupled chains is run. Every valid plan is unbiased; a good one also has a low variance.
/// </summary>
/// <param name="Lag">How many steps the first chain is ahead.</param>
/// <param name="BurnIn">The first step that is averaged.</param>
/// <param name="Length">The last step that is averaged.</param>
public sealed record CouplingPlan(int Lag, int BurnIn, int Length)
{
    private const int DefaultMaxMeetingTime = 100_000;

    /// <summary>The coupled steps after which chains that have not met are a failure.</summary>
    public int MaxMeetingTime { get; init; } = DefaultMaxMeetingTime;

    /// <summary>
    /// A pilot run: lag and burn-in are the 90% quantile of the meeting time, and the length is ten times that.
    /// Give it a stream that no estimate uses.
    /// </summary>
    public static Rand<Fin<CouplingPlan>> Pilot<TX>(
        InnerLaw<TX> law,
        int runs = 100,
        int maxMeetingTime = DefaultMaxMeetingTime
    ) =>
        runs < 1
            ? Rand.Fail<CouplingPlan>(Failure.Invalid("A pilot needs at least one run."))
            : from family in Rand.Fork
            select from times in Enumerable
                .Range(0, runs)
                .Select(run => MeetingTime(law, maxMeetingTime).Run(family.Split(run)))
                .AllOrFirstFailure()
            let quantile = times.Order().ElementAt((9 * runs - 1) / 10)
            select new CouplingPlan(quantile, quantile, 10 * quantile) { MaxMeetingTime = maxMeetingTime };

    /// <summary>The coupled steps until two chains meet, the first of them one step ahead.</summary>
    public static Rand<Fin<int>> MeetingTime<TX>(InnerLaw<TX> law, int maxMeetingTime = DefaultMaxMeetingTime) =>
        law is not { Kernel: { } kernel, Coupled: { } coupled }
            ? Ladder.Lacks<int>("coupled", "a kernel and its coupling")
            : rng =>
            {
                (var x, rng) = law.Start(rng);
                (var y, rng) = law.Start(rng);
                ((x, _, _), rng) = kernel(x, rng);
                for (var time = 1; time <= maxMeetingTime; time++)
                {
                    ((x, y, var met), rng) = coupled(x, y, rng);
                    if (met)
                        return (time, rng);
                }
                return (NotMet(maxMeetingTime), rng);
            };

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
