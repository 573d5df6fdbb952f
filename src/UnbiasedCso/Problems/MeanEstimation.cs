using System.Numerics.Tensors;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>The means of some quantities, and the sample behind them.</summary>
internal sealed record EstimatedMeans(Expectation Result, MeanSample Sample);

/// <summary>
/// The stages of one call for means: pilots, the number of replicates, the replicates, and the verdict.
/// </summary>
internal sealed class MeanEstimation<TX>
{
    private const int PilotPairs = 32;
    private const int FewestReplicates = 100;
    private const int OtherStream = 3;
    private const int TailStream = 4;
    private const int RepeatStream = 7;

    // The replicates aim this far below the tolerance, so that more are seldom needed.
    private const double Margin = 1.1;

    // The tail test may draw this many times the replicates that count.
    private const int MostForTails = 16;

    // Hamiltonian chains that take more gradients than this to meet are given up on. Replicates are many, so each may
    // take longer than the pilot's pairs did.
    private const int GradientsToMeet = 50_000;
    private const int FewestStepsToMeet = 200;
    private const int LongerInReplicates = 10;

    // Chains that are in doubt give a rough answer from about this many gradients.
    private const int GradientsInDoubt = 60_000;

    // A run is made again at half the step only if it took fewer gradients than this, since it will take twice as many.
    private const int GradientsToRepeat = 250_000;

    // A replicate averages many draws. If its variance is above this many times that of one draw, then some pairs meet
    // long after the burn-in. A longer plan is then far cheaper than more replicates.
    private const double ErraticVariance = 2;
    private const int Lengthening = 4;
    private const int MostLengthenings = 3;

    private readonly InnerLaw<TX> law;
    private readonly Func<TX, Vec> quantities;
    private readonly Func<int, string> name;
    private readonly ExpectationOptions options;
    private readonly RunOptions run;
    private readonly Deadline deadline;
    private readonly TimedSample sample;

    public MeanEstimation(
        InnerLaw<TX> law,
        Func<TX, Vec> quantities,
        Func<int, string> name,
        ExpectationOptions options,
        RunOptions run
    )
    {
        Failures.Require(options.Tolerance > 0, Invariant($"The tolerance must be positive, not {options.Tolerance}."));
        Failures.Require(options.Replicates is null or >= 2, "A standard error needs at least 2 replicates.");
        Failures.Require(
            law.Exact is not null || law.Coupled is not null,
            "An unbiased mean needs exact draws or a coupled kernel."
        );
        (this.law, this.quantities, this.name, this.options, this.run) = (law, quantities, name, options, run);
        deadline = new(run);
        sample = new(run, deadline);
    }

    /// <summary>
    /// A run whose paths diverge is made again, on fresh streams and at half the step, while that can be.
    /// </summary>
    public EstimatedMeans Run()
    {
        var (tuning, rng) = (SharedTuning.From(law, run, deadline), run.Rng);
        while (true)
        {
            var found = With(tuning, rng);
            var verdict = found.Result.Verdict;
            if (
                !verdict.Converged
                && verdict.Reasons.All(reason => reason.Kind is ReasonKind.Divergences or ReasonKind.Imprecise)
                && verdict.Has(ReasonKind.Divergences)
                && tuning.Verdict.Converged
                && found.Result.Cost * tuning.GradientsPerStep < GradientsToRepeat
                && tuning.WithHalfStep() is { } shorter
            )
                (tuning, rng) = (shorter, rng.Split(RepeatStream));
            else
                return found with { Result = found.Result with { Verdict = tuning.Verdict.With(verdict) } };
        }
    }

    private EstimatedMeans With(SharedTuning tuning, Rng rng)
    {
        var tuned = tuning.Apply(law).Cancellable(run.Cancellation);
        MeanRun<TX> By(ILevelScheme scheme) =>
            new(tuned, quantities, scheme, sample, rng) { HasShortenedStep = tuning.HasShortenedStep };
        if (law.Exact is not null)
            return Exactly(By(new AntitheticScheme()));
        if (options.Plan is { } given)
            return Coupled(By(new CoupledScheme(given)));
        if (tuning.GradientsPerStep == 0)
            return Piloted(CouplingPlan.DefaultMaxMeetingTime, CouplingPlan.DefaultMaxMeetingTime);
        if (deadline.HasPassed())
            return Roughly(By(new SingleChainScheme()), deadline.Reason);

        var steps = (int)Math.Clamp(GradientsInDoubt / (PilotPairs * tuning.GradientsPerStep), 8, 400);
        if (!tuning.Verdict.Converged)
            return Roughly(By(new SingleChainScheme(steps)));
        try
        {
            var patience = (int)Math.Max(FewestStepsToMeet, GradientsToMeet / tuning.GradientsPerStep);
            return Piloted(patience, LongerInReplicates * patience);
        }
        catch (ChainsDidNotMeetException)
        {
            return Roughly(
                By(new SingleChainScheme(steps)),
                new Reason(
                    ReasonKind.SlowMixing,
                    "Coupled chains did not meet, so they mix very slowly. Reparameterise the density."
                )
            );
        }

        EstimatedMeans Piloted(int patience, int laterPatience)
        {
            var meetings = sample.Meetings(tuned, PilotPairs, rng.Split(Solver.PilotStream), patience);
            var plan = meetings.Plan with { MaxMeetingTime = laterPatience };
            for (var lengthenings = 0; ; lengthenings++)
            {
                var means = By(new CoupledScheme(plan));
                var mayLengthen = lengthenings < MostLengthenings && options.Replicates is null;
                var found = Coupled(means, mayLengthen);
                if (!mayLengthen || !IsWorthALongerPlan(means, found))
                    return found with { Result = found.Result with { MeetingTimes = meetings } };
                plan = new(Lengthening * plan.Lag, Lengthening * plan.BurnIn, Lengthening * plan.Length)
                {
                    MaxMeetingTime = laterPatience,
                };
                rng = rng.Split(RepeatStream);
            }
        }
    }

    /// <summary>
    /// The error of n exact draws is their deviation over √n, so their number is known before any is made.
    /// </summary>
    private EstimatedMeans Exactly(MeanRun<TX> means)
    {
        var enough = Math.Min(Math.Ceiling(Math.Pow(Margin / options.Tolerance, 2) - 1e-6), options.Budget);
        var count = options.Replicates ?? (long)Math.Max(FewestReplicates, enough);
        return Judged(means, means.Draw(count, Solver.MainStream), count);
    }

    /// <summary>
    /// The replicates form two halves of equal weight, and each half's number comes from the first replicates of the
    /// other. So no half's number depends on its own values, and the mean is exactly unbiased.
    /// </summary>
    private EstimatedMeans Coupled(MeanRun<TX> means, bool mayLengthen = false)
    {
        if (options.Replicates is { } given)
            return Judged(means, means.Draw(given, Solver.MainStream), given);
        const int Half = FewestReplicates / 2;
        var one = means.Draw(Half, Solver.MainStream);
        if (one.Count < Half || deadline.HasPassed() || !means.Summary(one).Converged)
            return Judged(means, one, deadline.HasPassed() ? long.MaxValue : Half);
        var other = means.Draw(Half, OtherStream);
        var first = Judged(means, one.And(other), FewestReplicates);
        bool IsErratic(MeanSample seen) => mayLengthen && Inefficiency(means, seen) > ErraticVariance;
        if (
            first.Result.Verdict.Reasons.Any(reason => reason.Kind != ReasonKind.Imprecise)
            || (!first.Result.Converged && IsErratic(first.Sample))
        )
            return first;

        var (forOne, forOther) = (Needed(means, other) / 2, Needed(means, one) / 2);
        var asked = forOne + forOther;
        if (asked == FewestReplicates && first.Result.Converged)
            return first;
        (one, other) = (means.Extend(one, forOne, -1), means.Extend(other, forOther, -2));
        var all = one.Count + other.Count == asked ? one.Averaged(other) : one.And(other);
        var unbiased = means.Summary(all);
        for (var round = 3; all.Count == asked && NeedsMore(means, all) && !IsErratic(all); round++)
            all = means.Extend(all, asked = Math.Max(Needed(means, all), asked + asked / 4), -round);
        var found = Judged(means, all, asked);
        return all.Count == unbiased.Replicates ? found : Noted(found, ToppedUp(unbiased, found.Result));
    }

    private EstimatedMeans Roughly(MeanRun<TX> means, params Reason[] reasons)
    {
        var count = options.Replicates ?? PilotPairs;
        var drawn = means.Draw(count, Solver.MainStream);
        var result = means.Summary(drawn);
        var verdict = new RunVerdict
        {
            Reasons = drawn.Count < count ? [.. reasons.Append(deadline.Reason).Distinct()] : reasons,
            Notes =
            [
                new(ReasonKind.Truncated, "The chains are in doubt, so the means are rough averages of short chains."),
            ],
        };
        return new(result with { Verdict = verdict }, drawn);
    }

    private long Needed(MeanRun<TX> means, MeanSample seen)
    {
        const double MostGrowth = 1e6;
        var enough = Math.Min(
            Inefficiency(means, seen) * Math.Pow(Margin / options.Tolerance, 2),
            MostGrowth * seen.Count
        );
        return (long)Math.Max(FewestReplicates, Math.Min(enough, options.Budget / seen.Replicates.MeanCost));
    }

    /// <summary>The largest ratio of a replicate's variance to that of one draw.</summary>
    private static double Inefficiency(MeanRun<TX> means, MeanSample seen)
    {
        // A few unbiased replicates can put a variance near zero, which the single draws cannot.
        var summary = means.Summary(seen);
        var deviation = Vec.Tabulate(summary.Mean.Count, i =>
            Math.Max(summary.StandardDeviation[i], TensorPrimitives.StdDev(seen.Column(i).Span) / 2)
        );
        return seen.Count * Math.Pow(Imprecision(summary with { StandardDeviation = deviation }), 2);
    }

    private bool IsWorthALongerPlan(MeanRun<TX> means, EstimatedMeans found) =>
        found.Result.Verdict.Reasons is [{ Kind: ReasonKind.Imprecise }]
        && found.Result.Cost < options.Budget
        && Inefficiency(means, found.Sample) > ErraticVariance;

    private bool NeedsMore(MeanRun<TX> means, MeanSample seen) =>
        means.Summary(seen) is { Converged: true } summary
        && Imprecision(summary) > options.Tolerance
        && summary.Cost < options.Budget;

    private EstimatedMeans Judged(MeanRun<TX> means, MeanSample drawn, long asked)
    {
        var result = means.Summary(drawn);
        MeanSample MoreDraws() =>
            Math.Min(means.KeptReplicates, MostForTails * drawn.Count) - drawn.Count is > 0 and var count
            && result.Converged
                ? drawn.And(means.Draw(count, TailStream, "tails"))
                : drawn;
        var reasons = result.Verdict.Reasons.Concat(HeavyTails.Reasons(drawn, MoreDraws, name));
        if (drawn.Count < asked)
            reasons = reasons.Append(deadline.Reason);
        if (options.Replicates is null && Imprecision(result) > options.Tolerance)
            reasons = reasons.Append(
                new Reason(
                    ReasonKind.Imprecise,
                    Invariant($"The run ended with an error of {Imprecision(result):G2} standard deviations.")
                )
            );
        var verdict = RunVerdict.Of(reasons) with { Notes = [.. Constants(result, drawn.Draws.Length)] };
        return new(result with { Verdict = verdict }, drawn);
    }

    private IEnumerable<Reason> Constants(Expectation result, int draws)
    {
        const int MostNamed = 5;
        string[] names =
        [
            .. Enumerable
                .Range(0, result.Mean.Count)
                .Where(i => result.StandardError[i] == 0)
                .Take(MostNamed)
                .Select(name),
        ];
        if (names.Length > 0)
            yield return new(
                ReasonKind.Unchecked,
                $"No draw varied in {string.Join(", ", names)}, so the standard error of 0 says nothing about events "
                    + Invariant($"rarer than about 3 in {Math.Max(draws, result.Replicates)}.")
            );
    }

    private static Reason ToppedUp(Expectation first, Expectation last)
    {
        var shift = last
            .StandardError.Select((error, i) => error > 0 ? Math.Abs(last.Mean[i] - first.Mean[i]) / error : 0)
            .Max();
        return new(
            ReasonKind.OptionalStopping,
            Invariant(
                $"The first {first.Replicates} replicates missed the tolerance, so more were added. That leaves a bias "
            )
                + Invariant(
                    $"of the order of one over their number. It moved no mean by more than {shift:F1} standard errors. "
                )
                + "Set Replicates for a mean that is exactly unbiased."
        );
    }

    private static EstimatedMeans Noted(EstimatedMeans found, Reason note) =>
        found with
        {
            Result = found.Result with { Verdict = found.Result.Verdict.With(new() { Notes = [note] }) },
        };

    /// <summary>The largest standard error, in standard deviations.</summary>
    private static double Imprecision(Expectation result) =>
        result.StandardError.Select((error, i) => error > 0 ? error / result.StandardDeviation[i] : 0).Max();
}
