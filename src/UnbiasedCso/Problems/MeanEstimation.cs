using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>The means of some quantities, and the sample behind them.</summary>
internal sealed record EstimatedMeans(Expectation Result, MeanSample Sample)
{
    public EstimatedMeans With(RunVerdict more) =>
        this with
        {
            Result = Result with { Verdict = Result.Verdict.With(more) },
        };
}

/// <summary>The stages of one call for means: the pilots, the choice of a scheme, and any second attempts.</summary>
internal sealed class MeanEstimation<TX>
{
    private const int PilotPairs = 32;
    private const int RepeatStream = 7;
    private const int ModeStream = 8;
    private const int ProbeStream = 9;

    // A pilot pair of Hamiltonian chains is abandoned if it has not met after this many gradients. There are far more
    // replicates than pilot pairs, so a replicate is allowed longer.
    private const int GradientsToMeet = 50_000;
    private const int FewestStepsToMeet = 200;
    private const int LongerInReplicates = 10;

    // Chains that failed their checks give only a rough answer, from about this many gradients.
    private const int GradientsInDoubt = 60_000;

    // A run is made again at half the step only if it took fewer gradients than this, since it will take twice as many.
    private const int GradientsToRepeat = 250_000;

    // A run is made again under a longer plan only if it took fewer gradients than this.
    private const int GradientsToLengthen = 2_000_000;
    private const int Lengthening = 4;
    private const int MostLengthenings = 3;

    // The first probe for late meetings costs FirstProbe times the run. Probes after a longer plan get more work, or
    // one of the repeated attempts would pass by luck.
    private const int FirstProbe = 2;
    private const int LaterProbe = 16;

    private readonly InnerLaw<TX> law;
    private readonly Quantities<TX> quantities;
    private readonly ExpectationOptions options;
    private readonly RunOptions run;
    private readonly Deadline deadline;
    private readonly TimedSample sample;

    public MeanEstimation(InnerLaw<TX> law, Quantities<TX> quantities, ExpectationOptions options, RunOptions run)
    {
        Failures.Require(options.Tolerance > 0, Invariant($"The tolerance must be positive, not {options.Tolerance}."));
        Failures.Require(options.Replicates is null or >= 2, "A standard error needs at least 2 replicates.");
        Failures.Require(
            law.Exact is not null || law.Coupled is not null,
            "An unbiased mean needs exact draws or a coupled kernel."
        );
        (this.law, this.quantities, this.options, this.run) = (law, quantities, options, run);
        deadline = new(run);
        sample = new(run, deadline);
    }

    public EstimatedMeans Run()
    {
        var tuning = SharedTuning.From(law, run, deadline);
        try
        {
            var found = Steadily(tuning, run.Rng);
            var modes = tuning
                .Modes(law, run.Rng.Split(ModeStream))
                .Select(mode => (mode.Weight, Moments.Of(mode.States.Select(quantities.At)).Mean));
            var own = found.Result.Verdict.And(
                found.Result.Converged ? MeanVerdicts.RareModes(found.Result, modes, quantities.Name) : []
            );
            return found with { Result = found.Result with { Verdict = tuning.Verdict.With(own) } };
        }
        catch (InvalidInputException refusal) when (!tuning.Verdict.Converged)
        {
            // What the pilot found is the likely cause.
            throw new InvalidInputException(string.Join(" ", [.. tuning.Verdict.Warnings, refusal.Message]));
        }
    }

    /// <summary>
    /// Runs the estimation, and repeats it on fresh streams with half the leapfrog step while trajectories diverge, the
    /// step can be halved and the cost allows.
    /// </summary>
    private EstimatedMeans Steadily(SharedTuning tuning, Rng rng)
    {
        var found = Once(tuning, rng);
        var verdict = found.Result.Verdict;
        var isWorthRepeating =
            verdict.Has(ReasonKind.Divergences)
            && !verdict.Has(ReasonKind.TimeLimit)
            && found.Result.Cost * tuning.GradientsPerStep < GradientsToRepeat;
        return isWorthRepeating && tuning.WithHalfStep() is { } shorter
            ? Steadily(shorter, rng.Split(RepeatStream))
            : found;
    }

    private EstimatedMeans Once(SharedTuning tuning, Rng rng)
    {
        if (law.Exact is not null)
            return Sizing(tuning, new AntitheticScheme(), rng).Exactly();
        if (options.Plan is { } given)
            return Sizing(tuning, new CoupledScheme(given), rng).Coupled();
        if (tuning.GradientsPerStep == 0)
            return Piloted(tuning, rng, CouplingPlan.DefaultMaxMeetingTime, CouplingPlan.DefaultMaxMeetingTime);
        if (deadline.HasPassed())
            return Sizing(tuning, new SingleChainScheme(), rng).Roughly(deadline.Reason);

        var steps = GradientsInDoubt / (MeanSizing<TX>.RoughChains * tuning.GradientsPerStep);
        var rough = new SingleChainScheme((int)Math.Clamp(steps, 8, 400));
        if (!tuning.Verdict.Converged)
            return Sizing(tuning, rough, rng).Roughly();
        try
        {
            var patience = (int)Math.Max(FewestStepsToMeet, GradientsToMeet / tuning.GradientsPerStep);
            return Piloted(tuning, rng, patience, LongerInReplicates * patience);
        }
        catch (ChainsDidNotMeetException)
        {
            const string Message = "Coupled chains did not meet, so they mix very slowly. Reparameterise the density.";
            return Sizing(tuning, rough, rng).Roughly(new Reason(ReasonKind.SlowMixing, Message));
        }
    }

    /// <summary>
    /// Draws pairs under the plan that a pilot chose. If they meet later than it allows for, they are drawn again under
    /// a longer plan.
    /// </summary>
    private EstimatedMeans Piloted(SharedTuning tuning, Rng rng, int patience, int laterPatience)
    {
        var meetings = sample.Meetings(Tuned(tuning), PilotPairs, rng.Split(Solver.PilotStream), patience);
        var plan = meetings.Plan with { MaxMeetingTime = laterPatience };
        for (var lengthenings = 0; ; lengthenings++)
        {
            // A pair that outlasts its plan costs twice the plan's length.
            var sizing = Sizing(tuning, new CoupledScheme(plan), rng, mostUsualCost: 2L * plan.Length);
            var mayLengthen = lengthenings < MostLengthenings && options.Replicates is null;
            var found = sizing.Coupled(mayLengthen);

            // The pilot of a density has already explored its tails. A user's own chains have had no such check, so
            // they are probed for late meetings.
            if (found.Result.Converged && tuning.GradientsPerStep == 0 && !deadline.HasPassed())
            {
                var effort = found.Result.Cost * (lengthenings == 0 ? FirstProbe : LaterProbe);
                var probe = LateMeetings.Probe(Tuned(tuning), plan.Length, Math.Min(effort, options.Budget), run.Jobs);
                found = found.With(RunVerdict.Of(probe.Run(rng.Split(ProbeStream))));
            }

            var isCostly = found.Result.Cost * tuning.GradientsPerStep > GradientsToLengthen;
            if (!mayLengthen || isCostly || !sizing.IsWorthALongerPlan(found))
                return found with { Result = found.Result with { MeetingTimes = meetings } };
            plan = plan with
            {
                Lag = Lengthening * plan.Lag,
                BurnIn = Lengthening * plan.BurnIn,
                Length = Lengthening * plan.Length,
            };
            rng = rng.Split(RepeatStream);
        }
    }

    private InnerLaw<TX> Tuned(SharedTuning tuning) => tuning.ForPairs(law, run.Cancellation);

    private MeanSizing<TX> Sizing(SharedTuning tuning, ILevelScheme scheme, Rng rng, long mostUsualCost = long.MaxValue)
    {
        var means = new MeanRun<TX>(Tuned(tuning), quantities, scheme, sample, rng)
        {
            HasShortenedStep = tuning.HasShortenedStep,
            MostUsualCost = mostUsualCost,
        };
        return new(means, quantities.Name, options, deadline);
    }
}
