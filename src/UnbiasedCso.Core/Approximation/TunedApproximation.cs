using UnbiasedCso.Core.Approximation.Tuning;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation;

/// <summary>The gradient given one value of Z, by any estimator and at any ξ.</summary>
public delegate Rand<Fin<Estimate>> GradientDraw(IEstimator estimator, Vec xi);

/// <summary>
/// Stochastic approximation that picks its steps, its batches and its estimator's settings, and judges its answer.
/// </summary>
/// <param name="Draws">The gradients along an endless chain of Z.</param>
/// <param name="Estimator">The estimator that tuning starts from.</param>
public sealed record TunedApproximation(Func<Rng, IEnumerable<GradientDraw>> Draws, IEstimator Estimator)
{
    /// <summary>Which way to step.</summary>
    public Direction Direction { get; init; }

    /// <summary>The Euclidean projection onto the allowed values of ξ, if they are restricted.</summary>
    public Func<Vec, Vec>? Projection { get; init; }

    /// <summary>The settings of the estimator that may be changed.</summary>
    public Tunable Tunable { get; init; } = Tunable.Base | Tunable.Levels | Tunable.Plan;

    /// <summary>
    /// The standard error wanted, as a fraction of the answer. Null aims at 1%, and settles for more.
    /// </summary>
    public double? Tolerance { get; init; }

    /// <summary>The inner draws and kernel steps after which no more work is begun, or null for the default.</summary>
    public long? Budget { get; init; }

    /// <summary>A fixed number of steps, in place of the tolerance and the budget.</summary>
    public int? Iterations { get; init; }

    /// <summary>The values of Z in each of a fixed number of steps, or null to choose.</summary>
    public int? Batch { get; init; }

    /// <summary>Sizes below which a coordinate's error is measured against this size instead of its own.</summary>
    public Vec? Sizes { get; init; }

    internal long? MostGradients { get; init; }

    /// <summary>The draws of a problem whose Z follows a kernel. Each is the mean of some replicates.</summary>
    public static Func<Rng, IEnumerable<GradientDraw>> Along<TZ, TX>(
        Rand<TZ> start,
        Kernel<TZ> outer,
        Func<TZ, Vec, Target<TX>> target,
        int replicates = 1
    )
    {
        GradientDraw At(TZ z) =>
            (estimator, xi) =>
                replicates == 1
                    ? estimator.Estimate(target(z, xi))
                    : Replicates.Mean(estimator.Estimate(target(z, xi)), replicates, new SerialExecutor());
        return rng => outer.Chain(start.Run(rng.Split(0)), rng.Split(1)).Select(step => At(step.State));
    }

    /// <summary>The answer after each step, lazily. The last has the verdict, unless it is a failure.</summary>
    public IEnumerable<Fin<Answer>> Trace(Vec start, Rng rng, IExecutor executor)
    {
        var meter = new GradientMeter(this, start.Count, rng, executor);
        var begun = Validate(start).Bind(_ => Search.Begin(meter, meter.Project(start)));
        if (!begun.TryGet(out var search, out var error))
        {
            yield return error;
            yield break;
        }

        // One answer is held back, so that the last can carry the verdict.
        Answer? held = null;
        foreach (var iterate in Iterations is { } count ? FixedRun.Steps(search, count) : OpenRun.Steps(search))
        {
            if (held is not null)
                yield return held;
            held = new(search.Estimate, iterate, (held?.Iterations ?? 0) + 1, meter.Cost, meter.Estimator);
        }

        var last = new Answer(
            search.Estimate,
            held?.LastIterate ?? search.Point,
            held?.Iterations ?? 0,
            meter.Cost,
            meter.Estimator
        );
        var verdict = Iterations is null
            ? Judgement.OfOpenRun(search)
            : (this with { Estimator = meter.Estimator }).Judge(
                start,
                last.Parameter,
                search.Averaged,
                rng.Split(-1),
                executor
            );
        yield return last with
        {
            Assessment = verdict,
        };
    }

    /// <summary>
    /// The verdict on an answer from other steps, which averaged this many gradients of the estimator as it is. A tuned
    /// run from the answer, of two to five times as many gradients, shows how far off it is.
    /// </summary>
    public Assessment Judge(Vec start, Vec answer, long gradients, Rng rng, IExecutor executor)
    {
        var check = this with
        {
            Tunable = Tunable.None,
            Budget = long.MaxValue,
            MostGradients = Math.Min(5 * gradients, Math.Max(2 * gradients, 20_000)),
        };
        return Search
            .Begin(new(check, answer.Count, rng, executor), answer)
            .Match(
                search => Judgement.OfGivenRun(search, start, gradients),
                error => new(answer.Map(_ => double.PositiveInfinity), [Doubts.Failed(Failure.Of(error))])
            );
    }

    private Fin<Unit> Validate(Vec start) =>
        Failure.Require(
            (start.Count > 0 && start.IsFinite, "The parameter must have an entry, and be finite."),
            (
                Tolerance is null or (> 0 and < 1),
                Invariant($"The tolerance must lie between 0 and 1, not {Tolerance}.")
            ),
            (Budget is null or > 0, Invariant($"The budget must be positive, not {Budget}.")),
            (Iterations is null or > 0 && Batch is null or > 0, "At least 1 iteration of 1 draw is needed."),
            (Sizes is not { } sizes || sizes.Count == start.Count, "Each coordinate needs one size.")
        );
}
