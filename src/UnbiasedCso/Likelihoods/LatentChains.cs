using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso;

/// <summary>
/// Pilot runs that couple the chains of a likelihood's latent variables, and choose their coupling plan.
/// </summary>
internal static class LatentChains
{
    private const int CommonStream = 9;
    private const int PilotPairs = 16;

    // Chains on common random numbers that have not met after this many steps are taken never to meet.
    private const int CommonPatience = 5000;

    // The law may be improper at a trial ξ. A pair is therefore abandoned after Patience times the plan's lag, or after
    // LeastPatience steps if that is more.
    private const int Patience = 200;
    private const int LeastPatience = 2000;

    // A user's chain is timed against a partner that starts FarAhead lags ahead. Its plan is at least LagsInLength lags
    // long.
    private const int FarAhead = 30;
    private const int LagsInLength = 3;

    public static InnerLaw<Vec> Common(InnerLaw<Vec> law) => law with { Coupled = CoupledKernel.Common(law.Kernel!) };

    /// <summary>
    /// Throws if none of the rows' chains moves. One chain may stand still because its latent variable is nearly
    /// certain, but if all do, the sampler is stuck.
    /// </summary>
    public static void RequireMoving(InnerLaw<Vec>[] laws, Rng rng)
    {
        var moves = laws.Select(law => MeetingTimes.StepsToMove(law).Run(rng));
        if (laws[0].Exact is null && moves.All(steps => steps.IsFail))
            moves.First().OrThrow();
    }

    /// <summary>Whether a law has only a kernel, and its chains meet when they share their random numbers.</summary>
    public static bool MeetOnCommonNumbers(InnerLaw<Vec> law, RunOptions run) =>
        law is { Exact: null, Coupled: null, Kernel: not null }
        && MeetingTimes
            .Measure(Common(law), CommonPatience / 10, PilotPairs, CommonPatience, run.Jobs)
            .Run(run.Rng.Split(CommonStream))
            .IsSucc;

    /// <summary>
    /// Chooses a coupling plan. Two chains from one start meet quickly as long as neither has left its mode, which
    /// would hide slow mixing. A user's chain is therefore timed against one that has run far longer, and the slowest
    /// pair sets the lag. This repeats until the lag no longer doubles.
    /// </summary>
    public static CouplingPlan PlanFor(InnerLaw<Vec> law, bool isDensity, Rng rng)
    {
        CouplingPlan Against(int lag)
        {
            var pilot = MeetingTimes.Measure(
                law,
                lag,
                4 * PilotPairs,
                CouplingPlan.DefaultMaxMeetingTime,
                new SerialExecutor()
            );
            var times = pilot.Run(rng.Split(lag)).OrThrow();
            var slowest = (int)times.Times.Max();
            return new(slowest, slowest, Math.Max(times.Plan.Length, LagsInLength * slowest));
        }

        var plan = isDensity ? CouplingPlan.Pilot(law, PilotPairs).Run(rng).OrThrow() : Against(FarAhead);
        for (var earlier = 0; !isDensity && plan.Lag > 2 * earlier; )
            (earlier, plan) = (plan.Lag, Against(FarAhead * plan.Lag));
        return plan with { MaxMeetingTime = Math.Max(LeastPatience, Patience * plan.Lag) };
    }
}
