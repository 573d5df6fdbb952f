using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>A target, with its recording and whether its functions branch on ξ.</summary>
internal sealed record PreparedTarget<TX>(Target<TX> Target, Replays? Replays = null, bool MayJump = false)
{
    /// <summary>Any evidence that the target is not the gradient that the caller meant.</summary>
    public RunVerdict Verdict { get; init; } = new();
}

/// <summary>Estimates one gradient or score, as the mean of independent replicates.</summary>
internal static class GradientRun
{
    private const int TailStream = 11;

    private static readonly Reason MayJump = new(
        ReasonKind.GradientMismatch,
        "g or f branches on something that depends on ξ, or reads its Value. If it jumps there, this gradient "
            + "misses the effect of the jump's position changing with ξ. Smooth the jump if there is one."
    );

    /// <summary>The target is made only after the law's pilot has run, since making it may draw from the law.</summary>
    public static GradientEstimate Estimate<TX>(
        InnerLaw<TX> law,
        Func<PreparedTarget<TX>> makeTarget,
        long replicates,
        EstimatorOptions? options,
        RunOptions? run
    )
    {
        options ??= new();
        run ??= new();
        Failures.Require(
            replicates >= 2,
            Invariant($"A standard error needs at least 2 replicates, not {replicates}.")
        );
        var deadline = new Deadline(run);
        var tuning = SharedTuning.From(law, run, deadline);
        var prepared = tuning.Within(makeTarget);
        var (target, replays, mayJump) = prepared;
        options = options with { HasCheapDraws = replays?.HasCheapDraws(law) is true };
        target = target with { Law = tuning.Apply(target.Law).Cancellable(run.Cancellation) };
        if (law.Exact is null)
            run.Observer("pilot", 0, 1);
        var estimator = options.For(target.Law, run.Rng.Split(Solver.PilotStream));
        var sample = new TimedSample(run, deadline);
        var all = sample.Draw(estimator.Estimate(target), replicates, run.Rng.Split(Solver.MainStream), "replicates");
        var verdict = (replays?.Verdict ?? new())
            .With(tuning.Verdict)
            .With(prepared.Verdict)
            .And(LinearityCheck.Of(estimator, [target], run.Rng.Split(Solver.PilotStream)))
            .And(tuning.GradientsPerStep > 0 ? Divergences.Probe([target.Law], all.Cost, run, "the") : []);
        verdict =
            all.Moments.Count < replicates
                ? verdict.And(deadline.Reason)
                : verdict.And(
                    new GradientTails<TX>(target, all.Moments, sample).Reasons(estimator, run.Rng.Split(TailStream))
                );
        return new(
            all.Moments.Mean,
            all.Moments.StandardError,
            all.Moments.Count,
            all.MeanCost,
            estimator.Name,
            estimator.IsTruncated
        )
        {
            Verdict = verdict with { Notes = [.. verdict.Notes, .. Notes(estimator, mayJump)] },
        };
    }

    private static IEnumerable<Reason> Notes(IEstimator estimator, bool mayJump)
    {
        if (mayJump)
            yield return MayJump;
        if (estimator.IsTruncated)
            yield return new(
                ReasonKind.Truncated,
                $"The {estimator.Name} estimator is truncated, so the standard error leaves out its bias."
            );
    }
}
