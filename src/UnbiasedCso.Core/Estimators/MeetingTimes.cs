using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;
using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>The meeting times of independent pairs of coupled chains, counted in coupled steps.</summary>
/// <param name="Lag">The number of steps by which the first chain of each pair is ahead.</param>
/// <param name="Times">The coupled steps of each pair.</param>
public sealed record MeetingTimes(int Lag, Vec Times)
{
    private const int MovesTimed = 8;
    private const int MostIdleSteps = 10_000;

    private static readonly Codec<Fin<int>> Wire = Codec.Via<int>(time => [time], time => (int)time[0]).OrFailure();

    /// <summary>
    /// Reasons why the times may mislead: the pilot run of a density found a fault, or a time limit passed.
    /// </summary>
    public RunVerdict Verdict { get; init; } = new();

    /// <summary>Their mean.</summary>
    public double Mean => Times.Average();

    /// <summary>The 90% quantile of the meeting times.</summary>
    public int Usual => (int)Times.Order().ElementAt((9 * Times.Count - 1) / 10);

    /// <summary>The plan whose lag and burn-in are <see cref="Usual"/>, and whose length is ten times that.</summary>
    public CouplingPlan Plan => new(Usual, Usual, 10 * Usual);

    /// <summary>
    /// An estimate of a bound on the total-variation distance between a chain's law at this step and its target
    /// (Biswas, Jacob and Vanetti). It cannot resolve less than one over the number of pairs.
    /// </summary>
    public double DistanceBound(int step) => Times.Average(time => Math.Max(0, Ceiling((time - step) / Lag)));

    /// <summary>The first step at which that bound is at most this distance.</summary>
    public int BurnIn(double distance) =>
        Enumerable.Range(0, (int)Times.Max()).FirstOrDefault(step => DistanceBound(step) <= distance, (int)Times.Max());

    /// <summary>Runs some pairs at a lag.</summary>
    public static Rand<Fin<MeetingTimes>> Measure<TX>(
        InnerLaw<TX> law,
        int lag,
        int pairs,
        int maxMeetingTime,
        IExecutor executor
    ) =>
        pairs < 1 || lag < 1
            ? Rand.Fail<MeetingTimes>(Failure.Invalid("A pilot needs at least one run, and a lag of at least 1."))
            : from times in OfPairs(law, lag, maxMeetingTime).Each(pairs, executor, Wire)
            select times.AllOrFirstFailure().Map(all => new MeetingTimes(lag, [.. all.Select(time => (double)time)]));

    /// <summary>
    /// Measures meeting times, and increases the lag until it is at least their 90% quantile. At a short lag, chains
    /// from one start would meet only because neither had yet gone far.
    /// </summary>
    public static Rand<Fin<MeetingTimes>> Pilot<TX>(
        InnerLaw<TX> law,
        int pairs,
        int maxMeetingTime,
        IExecutor executor
    ) =>
        Rand.Using(random =>
        {
            Fin<MeetingTimes> Covered(int lag, int count) =>
                from first in random.Next(Measure(law, lag, count, maxMeetingTime, executor))
                from last in Fins.Until(
                    first,
                    times => times.Usual <= times.Lag,
                    times => random.Next(Measure(law, 2 * times.Usual, count, maxMeetingTime, executor))
                )
                select last;
            return from steps in random.Next(StepsToMove(law))
                from few in Covered(steps, Math.Min(pairs, 10))
                from all in pairs <= 10 ? few : Covered(few.Lag, pairs)
                select all;
        });

    /// <summary>The steps that a chain takes to move a few times, or a failure if it is stuck.</summary>
    public static Rand<Fin<int>> StepsToMove<TX>(InnerLaw<TX> law) =>
        law.Kernel is not { } kernel
            ? Ladder.Lacks<int>("coupled", "a kernel and its coupling")
            : rng =>
            {
                (var state, rng) = law.Start(rng);
                var moves = 0;
                for (var steps = 1; steps <= MostIdleSteps; steps++)
                {
                    var (step, next) = kernel(state, rng);

                    // A kernel that stays put without using random numbers is at a point mass, so it does not count as
                    // stuck.
                    moves += next == rng || !CoupledKernel.Equal(state, step.State) ? 1 : 0;
                    state = step.State;
                    rng = next;
                    if (moves == MovesTimed)
                        return (steps, rng);
                }
                return (Stuck(moves), rng);
            };

    internal static Rand<Fin<int>> OfPair<TX>(InnerLaw<TX> law, int lag, int maxMeetingTime) =>
        law is not { Kernel: not null, Coupled: not null }
            ? Ladder.Lacks<int>("coupled", "a kernel and its coupling")
            : rng =>
            {
                var pair = new TimedPair<TX>(lag, maxMeetingTime, rng);
                pair.Run(law);
                return (pair.Time, pair.Rng);
            };

    private static Batch<Fin<int>> OfPairs<TX>(InnerLaw<TX> law, int lag, int maxMeetingTime) =>
        law.Lanes is null ? Batch.Of(OfPair(law, lag, maxMeetingTime)) : new(law.PairsInJob, streams =>
            {
                TimedPair<TX>[] pairs = [.. streams.Select(rng => new TimedPair<TX>(lag, maxMeetingTime, rng))];
                ChainPair<TX>.Run(law, pairs);
                return Array.ConvertAll(pairs, pair => pair.Time);
            });

    private static Failure Stuck(int moves) =>
        new(
            FailureKind.ChainsDidNotMeet,
            Invariant($"The chain is stuck: it moved {moves} times in {MostIdleSteps} steps. ")
                + "Lower the scale of its proposals, or start it where the density is positive. A step of your own "
                + "must return a new state, and not change the old one."
        );

    /// <summary>Runs until its chains have met, and counts the coupled steps.</summary>
    private sealed class TimedPair<TX>(int lag, int maxMeetingTime, Rng rng) : ChainPair<TX>(rng)
    {
        private long steps;

        public Fin<int> Time => HasMet ? (int)(steps - lag) : CouplingPlan.NotMet(maxMeetingTime);

        public override Moving Next() =>
            HasMet || steps - lag >= maxMeetingTime ? Moving.Neither
            : steps++ < lag ? Moving.First
            : Moving.Both;
    }
}
