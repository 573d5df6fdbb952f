using System.Numerics.Tensors;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>Chooses the number of replicates under one scheme, draws them, and judges their means.</summary>
internal sealed class MeanSizing<TX>(
    MeanRun<TX> means,
    Func<int, string> name,
    ExpectationOptions options,
    Deadline deadline
)
{
    public const int RoughChains = 32;

    private const int FewestReplicates = 100;
    private const int OtherStream = 3;
    private const int TailStream = 4;

    // The number of replicates aims at the tolerance divided by this, so that more are seldom needed.
    private const double Margin = 1.1;

    // The tail test may use up to this many times the number of replicates in the estimate.
    private const int MostForTails = 16;

    // A replicate averages many draws. If its variance is above this many times that of one draw, then some pairs meet
    // long after the burn-in. A longer plan is then far cheaper than more replicates.
    private const double ErraticVariance = 2;

    /// <summary>
    /// The error of n exact draws is their deviation over √n, so their number is known before any is made.
    /// </summary>
    public EstimatedMeans Exactly()
    {
        var enough = Math.Min(Math.Ceiling(Math.Pow(Margin / options.Tolerance, 2) - 1e-6), options.Budget);
        var count = options.Replicates ?? (long)Math.Max(FewestReplicates, enough);
        return Judged(means.Draw(count, Solver.MainStream), count);
    }

    /// <summary>
    /// Draws coupled replicates in two halves of equal weight. The size of each half is chosen from the first
    /// replicates of the other, so neither size depends on that half's own values and the mean is exactly unbiased.
    /// </summary>
    public EstimatedMeans Coupled(bool mayLengthen = false)
    {
        if (options.Replicates is { } given)
            return Judged(means.Draw(given, Solver.MainStream), given);
        const int Half = FewestReplicates / 2;
        var one = means.Draw(Half, Solver.MainStream);
        if (one.Count < Half || deadline.HasPassed() || !means.Summary(one).Converged)
            return Judged(one, deadline.HasPassed() ? long.MaxValue : Half);
        var other = means.Draw(Half, OtherStream);
        var first = Judged(one.And(other), FewestReplicates);
        bool IsErratic(MeanSample seen) => mayLengthen && Inefficiency(seen) > ErraticVariance;
        if (
            first.Result.Verdict.Reasons.Any(reason => reason.Kind != ReasonKind.Imprecise)
            || (!first.Result.Converged && IsErratic(first.Sample))
        )
            return first;

        var (forOne, forOther) = (Needed(other) / 2, Needed(one) / 2);
        var asked = forOne + forOther;
        if (asked == FewestReplicates && first.Result.Converged)
            return first;
        (one, other) = (means.Extend(one, forOne, -1), means.Extend(other, forOther, -2));
        var all = one.Count + other.Count == asked ? one.Averaged(other) : one.And(other);
        var unbiased = means.Summary(all);
        for (var round = 3; all.Count == asked && NeedsMore(all) && !IsErratic(all); round++)
            all = means.Extend(all, asked = Math.Max(Needed(all), asked + asked / 4), -round);
        var found = Judged(all, asked);
        return all.Count == unbiased.Replicates
            ? found
            : found.With(new() { Notes = [MeanVerdicts.ToppedUp(unbiased, found.Result)] });
    }

    /// <summary>Returns plain averages of a few short chains, for a sampler that failed its checks.</summary>
    public EstimatedMeans Roughly(params Reason[] reasons)
    {
        var count = options.Replicates ?? RoughChains;
        var drawn = means.Draw(count, Solver.MainStream);
        var result = means.Summary(drawn);
        var verdict = new RunVerdict
        {
            Reasons = drawn.Count < count ? [.. reasons.Append(deadline.Reason).Distinct()] : reasons,
            Notes =
            [
                new(
                    ReasonKind.Truncated,
                    "The chains could not be confirmed to mix, so the means are only rough averages of short chains, "
                        + "and may be biased."
                ),
            ],
        };
        return new(result with { Verdict = verdict }, drawn);
    }

    /// <summary>Whether all that is wrong with a result is that some pairs met long after the burn-in.</summary>
    public bool IsWorthALongerPlan(EstimatedMeans found) =>
        found.Result.Verdict is var verdict
        && verdict.Reasons.All(reason => reason.Kind is ReasonKind.Imprecise or ReasonKind.SlowMixing)
        && found.Result.Cost < options.Budget
        && (verdict.Has(ReasonKind.SlowMixing) || (!verdict.Converged && Inefficiency(found.Sample) > ErraticVariance));

    private long Needed(MeanSample seen)
    {
        const double MostGrowth = 1e6;
        var enough = Math.Min(Inefficiency(seen) * Math.Pow(Margin / options.Tolerance, 2), MostGrowth * seen.Count);
        return (long)Math.Max(FewestReplicates, Math.Min(enough, options.Budget / seen.Replicates.MeanCost));
    }

    /// <summary>The largest ratio of a replicate's variance to that of one draw.</summary>
    private double Inefficiency(MeanSample seen)
    {
        // An unbiased estimate of a variance from few replicates can be near zero, so the single draws give a floor.
        var summary = means.Summary(seen);
        var deviation = Vec.Tabulate(summary.Mean.Count, i =>
            Math.Max(summary.StandardDeviation[i], Deviation(seen.Column(i)) / 2)
        );
        return seen.Count * Math.Pow(MeanVerdicts.Imprecision(summary with { StandardDeviation = deviation }), 2);
    }

    private static double Deviation(Vec draws) =>
        draws.Max(Math.Abs) is > 0 and var largest ? largest * TensorPrimitives.StdDev((draws / largest).Span) : 0;

    private bool NeedsMore(MeanSample seen) =>
        means.Summary(seen) is { Converged: true } summary
        && MeanVerdicts.Imprecision(summary) > options.Tolerance
        && summary.Cost < options.Budget;

    private EstimatedMeans Judged(MeanSample drawn, long asked)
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
        if (options.Replicates is null && MeanVerdicts.Imprecision(result) > options.Tolerance)
            reasons = reasons.Append(
                new Reason(
                    ReasonKind.Imprecise,
                    Invariant(
                        $"The run ended with an error of {MeanVerdicts.Imprecision(result):G2} standard deviations."
                    ) + " That is above the tolerance. Raise the Budget or the Tolerance."
                )
            );
        var verdict = RunVerdict.Of(reasons) with { Notes = [.. MeanVerdicts.Notes(result, drawn.Draws.Length, name)] };
        return new(result with { Verdict = verdict }, drawn);
    }
}
