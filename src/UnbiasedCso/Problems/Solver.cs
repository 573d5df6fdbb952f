using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Solves conditional stochastic optimisation problems, and estimates their gradients.</summary>
public static class Solver
{
    private const int PilotStream = 0,
        StartStream = 1,
        MainStream = 2;

    /// <summary>Runs stochastic approximation from a start.</summary>
    public static Solution Solve<TZ, TX>(
        Problem<TZ, TX> problem,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => Trace(problem, start, options, run).Last();

    /// <summary>The same run, lazily, one iteration at a time.</summary>
    public static IEnumerable<Solution> Trace<TZ, TX>(
        Problem<TZ, TX> problem,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    )
    {
        var core = problem.ToCore(start);
        return Trace(core.OuterStart, core.Outer, core.GradientAt, start, options ?? new(), run ?? new());
    }

    /// <summary>Estimates H(z, ξ), the gradient given one value of Z.</summary>
    public static GradientEstimate Gradient<TZ, TX>(
        Problem<TZ, TX> problem,
        TZ z,
        Vec xi,
        long replicates = 10_000,
        EstimatorOptions? estimator = null,
        RunOptions? run = null
    ) => Estimate(problem.ToCore(xi).GradientAt(z, xi), replicates, estimator ?? new(), run ?? new());

    internal static GradientEstimate Estimate<TX>(
        Target<TX> target,
        long replicates,
        EstimatorOptions options,
        RunOptions run
    )
    {
        Failures.Require(
            replicates >= 2,
            Invariant($"A standard error needs at least 2 replicates, not {replicates}.")
        );
        var estimator = options.For(target.Law, run.Rng.Split(PilotStream));
        var all = Replicates
            .Run(estimator.Estimate(target), replicates, run.CountedJobs("replicates"))
            .Run(run.Rng.Split(MainStream))
            .OrThrow();
        return new(
            all.Moments.Mean,
            all.Moments.StandardError,
            replicates,
            all.MeanCost,
            estimator.Name,
            estimator.IsTruncated
        );
    }

    internal static IEnumerable<Solution> Trace<TZ, TX>(
        Rand<TZ> outerStart,
        Func<Vec, Kernel<TZ>> outer,
        Func<TZ, Vec, Target<TX>> target,
        Vec start,
        SolverOptions options,
        RunOptions run
    )
    {
        Failures.Require(
            options.Iterations >= 1,
            Invariant($"At least 1 iteration is needed, not {options.Iterations}.")
        );
        var z = outerStart.Run(run.Rng.Split(StartStream));
        var jobs = run.Jobs;
        var estimator = options.Estimator.For(target(z, start).Law, run.Rng.Split(PilotStream));
        var loop = new StochasticApproximation<TZ>(
            outer,
            (at, xi) => Replicates.Mean(estimator.Estimate(target(at, xi)), options.Replicates, jobs),
            options.RuleFor(start)
        );
        foreach (var result in loop.Trace(new(z, start), run.Rng.Split(MainStream)).Take(options.Iterations))
        {
            var iterate = result.OrThrow();
            run.Progress?.Report(new("iterations", iterate.Iteration, options.Iterations));
            yield return new(
                iterate.Average,
                iterate.Parameter,
                iterate.Iteration,
                iterate.Cost,
                estimator.Name,
                estimator.IsTruncated
            );
        }
    }
}
