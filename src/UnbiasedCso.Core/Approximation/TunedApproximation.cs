using System.ComponentModel;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation;

/// <summary>The gradient given one value of Z, by any estimator and at any ξ.</summary>
public delegate Rand<Fin<Estimate>> GradientDraw(IEstimator estimator, Vec xi);

/// <summary><see cref="AdaptiveApproximation"/> for gradients alone, given as an endless sequence.</summary>
/// <param name="Draws">The gradients along an endless chain of Z.</param>
/// <param name="Estimator">The estimator that tuning starts from.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed record TunedApproximation(Func<Rng, IEnumerable<GradientDraw>> Draws, IEstimator Estimator)
{
    /// <inheritdoc cref="AdaptiveApproximation.Direction"/>
    public Direction Direction { get; init; }

    /// <inheritdoc cref="AdaptiveApproximation.Projection"/>
    public Func<Vec, Vec>? Projection { get; init; }

    /// <inheritdoc cref="AdaptiveApproximation.Tunable"/>
    public Tunable Tunable { get; init; } = Tunable.Base | Tunable.Levels | Tunable.Plan;

    /// <inheritdoc cref="AdaptiveApproximation.Tolerance"/>
    public double? Tolerance { get; init; }

    /// <inheritdoc cref="AdaptiveApproximation.Budget"/>
    public long? Budget { get; init; }

    /// <inheritdoc cref="AdaptiveApproximation.Iterations"/>
    public int? Iterations { get; init; }

    /// <inheritdoc cref="AdaptiveApproximation.Batch"/>
    public int? Batch { get; init; }

    /// <inheritdoc cref="AdaptiveApproximation.Sizes"/>
    public Vec? Sizes { get; init; }

    private AdaptiveApproximation Solver =>
        new(Oracle.Over(Draws, Estimator))
        {
            Direction = Direction,
            Projection = Projection,
            Tunable = Tunable,
            Tolerance = Tolerance,
            Budget = Budget,
            Iterations = Iterations,
            Batch = Batch,
            Sizes = Sizes,
        };

    /// <summary>The draws of a problem whose Z follows a kernel. Each is the mean of some replicates.</summary>
    public static Func<Rng, IEnumerable<GradientDraw>> Along<TZ, TX>(
        Rand<TZ> start,
        Kernel<TZ> outer,
        Func<TZ, Vec, Target<TX>> target,
        int replicates = 1
    ) =>
        rng =>
            outer
                .Chain(start.Run(rng.Split(0)), rng.Split(1))
                .Select(step => Oracle.At(step.State, target, replicates));

    /// <summary>The answer after each step, lazily. The last has the verdict, unless it is a failure.</summary>
    public IEnumerable<Fin<Answer>> Trace(Vec start, Rng rng, IExecutor executor) =>
        Trace(Solver, start, rng, executor);

    /// <summary>
    /// Checks an answer that another method found by averaging this many gradients. The estimator is used without
    /// tuning.
    /// </summary>
    public Assessment Judge(Vec start, Vec answer, long gradients, Rng rng, IExecutor executor) =>
        Trace(Solver.Judging(new(answer, gradients)), answer, rng, executor)
            .Last()
            .Match(
                found => found.Assessment!,
                error =>
                    new(answer.Map(_ => double.PositiveInfinity), [])
                    {
                        Verdict = RunVerdict.Of(new Reason(ReasonKind.FailedDraws, error.Message)),
                    }
            );

    private static IEnumerable<Fin<Answer>> Trace(AdaptiveApproximation solver, Vec start, Rng rng, IExecutor executor)
    {
        if (!solver.Start(start, rng, executor).TryGet(out var first, out var error))
            yield return error;
        else
            foreach (var state in solver.Steps(first, executor))
                yield return state.HasEnded
                    ? solver.Conclude(state, executor)
                    : solver.Interim(state) with
                    {
                        Assessment = null,
                    };
    }
}
