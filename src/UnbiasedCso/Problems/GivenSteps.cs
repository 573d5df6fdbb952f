using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>The paper's loop with the caller's step sizes, and no tuning.</summary>
/// <param name="Outer">The kernel of Z.</param>
/// <param name="Gradient">One estimate for each z and ξ.</param>
/// <param name="Estimator">The estimator behind it.</param>
/// <param name="Options">The steps.</param>
/// <param name="Run">The seed and the executor.</param>
internal sealed record GivenSteps<TZ>(
    Kernel<TZ> Outer,
    Func<TZ, Vec, Rand<LanguageExt.Fin<Estimate>>> Gradient,
    IEstimator Estimator,
    SolverOptions Options,
    RunOptions Run
)
{
    public IEnumerable<Answer> From(TZ z, Vec start)
    {
        var jobs = Run.Jobs;
        var loop = new StochasticApproximation<TZ>(
            _ => Outer,
            (at, xi) => Replicates.Mean(Gradient(at, xi), Options.Replicates, jobs),
            Options.RuleFor(start)
        );
        var last = new Iterate<TZ>(z, start);
        foreach (var result in loop.Trace(last, Run.Rng.Split(Solver.MainStream)).Take(Options.Iterations))
        {
            if (!result.TryGet(out var iterate, out var error))
                throw CsoException.From(Diagnose(Failure.Of(error), last));
            last = iterate;
            yield return new(last.Average, last.Parameter, last.Iteration, last.Cost, Estimator);
        }
    }

    /// <summary>
    /// Tells diverging steps from a mean that left the domain of f by chance. The latter is occasional, whereas after
    /// divergence the numbers are huge or most retries fail too.
    /// </summary>
    private Failure Diagnose(Failure failure, Iterate<TZ> last)
    {
        if (failure.Kind != FailureKind.NonFiniteGradient || last.Iteration == 0)
            return failure;
        var retries = Gradient(last.Outer, last.Parameter).Repeat(16).Run(Run.Rng.Split(Solver.CheckStream));
        var isHuge = last.Parameter.Concat(last.Gradient).Any(value => Math.Abs(value) > 1e50);
        if (!isHuge && retries.Count(retry => retry.IsFail) < 12)
            return failure;
        var largest = last.Parameter.MaxBy(Math.Abs);
        return new(
            failure.Kind,
            Invariant($"The steps diverged: at iteration {last.Iteration} a coordinate reached {largest:G3}, ")
                + "and the gradient there is not finite. Lower the step sizes, or leave them to the solver."
        );
    }
}
