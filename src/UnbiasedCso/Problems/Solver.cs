using System.Diagnostics.CodeAnalysis;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>
/// Solves conditional stochastic optimisation problems, estimates their values and gradients, and fits likelihoods.
/// </summary>
[SuppressMessage("ApiDesign", "RS0026", Justification = "Overloads differ in their first, required, parameter.")]
public static partial class Solver
{
    internal const int PilotStream = 0;
    internal const int MainStream = 2;
    internal const int CheckStream = 3;

    /// <summary>
    /// Finds a local optimum of the objective from a starting point. The solution includes standard errors, and a
    /// verdict on whether it converged.
    /// </summary>
    public static Solution Solve<TZ, TX>(
        Objective<TZ, TX> objective,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => Trace(objective, start, options, run).Last();

    /// <summary>
    /// Solves the objective lazily, yielding the solution after each iteration. Only the last solution has the final
    /// verdict.
    /// </summary>
    public static IEnumerable<Solution> Trace<TZ, TX>(
        Objective<TZ, TX> objective,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) =>
        new SolverRun(
            own => PreparedProblem.Of(objective, start, options ?? new(), own),
            start,
            options ?? new()
        ).Trace(run ?? new());

    /// <summary>
    /// Checks an answer from any optimiser, using fresh unbiased draws. The result holds that answer unchanged. It is
    /// marked as converged if the answer is a local optimum to within the tolerance, and its standard errors say how
    /// far the answer is from that optimum.
    /// </summary>
    public static Solution Check<TZ, TX>(
        Objective<TZ, TX> objective,
        Vec xi,
        SolverOptions? options = null,
        RunOptions? run = null
    ) =>
        new SolverRun(
            own => PreparedProblem.Of(objective, xi, options ?? new(), own),
            xi,
            options ?? new(),
            IsCheck: true
        )
            .Trace(run ?? new())
            .Last();

    /// <summary>
    /// Estimates the objective at one ξ. The result has one entry, and its standard error includes a bound on the bias.
    /// </summary>
    /// <param name="objective">The nested expectation. f may have kinks and jumps.</param>
    /// <param name="xi">The parameter ξ. It may be empty.</param>
    /// <param name="tolerance">
    /// The standard error wanted. The default is 1% of the value, or 0.3% of the standard deviation of f if that is
    /// larger.
    /// </param>
    /// <param name="run">The seed, the threads and the time limit.</param>
    /// <param name="budget">The inner draws and kernel steps allowed. The default is 500 million.</param>
    public static Expectation Value<TZ, TX>(
        Objective<TZ, TX> objective,
        Vec xi,
        double? tolerance = null,
        RunOptions? run = null,
        long? budget = null
    ) =>
        new ValueRun(own => PreparedProblem.Of(objective.WithLawsAt(xi), xi, new(), own), xi, tolerance, budget).Last(
            run ?? new()
        );

    /// <summary>
    /// Estimates H(z, ξ), the gradient in ξ given one value of Z. If the law of Z depends on ξ, the estimate includes f
    /// times the gradient of that law's log density. Its mean over Z is then the objective's gradient, provided that
    /// the density is normalised.
    /// </summary>
    public static GradientEstimate Gradient<TZ, TX>(
        Objective<TZ, TX> objective,
        TZ z,
        Vec xi,
        long replicates = 10_000,
        EstimatorOptions? estimator = null,
        RunOptions? run = null
    )
    {
        var stated = objective;
        if (objective.OuterFamily() is { } family)
        {
            // The factor has the value 1 and the gradient of the log density. So f is unchanged, and its gradient gains
            // f times the score.
            var f = objective.F;
            objective = objective with
            {
                F = (at, u, own) => f(at, u, own) * family.LogDensity(at, own).Chain(1, 1),
                Functions = objective.Functions is { } given
                    ? given with
                    {
                        F = (_, u, own) => f(z, u, own) * family.LogDensity(z, own).Chain(1, 1),
                    }
                    : null,
            };
        }
        estimator = (estimator ?? new()) with { IsWeighted = objective.HasProposal };
        GradientEstimate Of<TDraw>(DifferentiableProblem<TZ, TDraw> core)
        {
            var law = core.Inner(z, xi);
            var one = core with { Inner = (_, _) => law };
            PreparedTarget<TDraw> Prepare()
            {
                var onTape = one.Targets(z, xi);
                var replays = Replays.Of(objective.Functions, one.Inner, [z], xi, run ?? new());
                var target = replays.Gradients(onTape, withValue: false)(z, xi);
                return new(target, replays, MayJump: (one with { F = stated.F }).MayJump(z, xi))
                {
                    Verdict = new DensityCheck(xi, (run ?? new()).Rng, at => at).Of(stated, [z]),
                };
            }
            return GradientRun.Estimate(law, Prepare, replicates, estimator, run);
        }
        return objective.HasProposal ? Of(objective.Weighted([z], xi, run ?? new()).Problem) : Of(objective.ToCore());
    }

    /// <summary>
    /// Finds a local optimum of a problem whose derivatives you supply. The solution includes standard errors, and a
    /// verdict on whether it converged.
    /// </summary>
    public static Solution Solve<TZ, TX>(
        Problem<TZ, TX> problem,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => Trace(problem, start, options, run).Last();

    /// <summary>
    /// Solves the problem lazily, yielding the solution after each iteration. Only the last solution has the final
    /// verdict.
    /// </summary>
    public static IEnumerable<Solution> Trace<TZ, TX>(
        Problem<TZ, TX> problem,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) =>
        new SolverRun(own => PreparedProblem.Of(problem, start, options ?? new(), own), start, options ?? new()).Trace(
            run ?? new()
        );

    /// <summary>
    /// Checks, using fresh unbiased draws, whether an answer is a local optimum of a problem whose derivatives you
    /// supply. The result holds that answer unchanged.
    /// </summary>
    public static Solution Check<TZ, TX>(
        Problem<TZ, TX> problem,
        Vec xi,
        SolverOptions? options = null,
        RunOptions? run = null
    ) =>
        new SolverRun(
            own => PreparedProblem.Of(problem, xi, options ?? new(), own),
            xi,
            options ?? new(),
            IsCheck: true
        )
            .Trace(run ?? new())
            .Last();

    /// <summary>Estimates H(z, ξ), the gradient given one value of Z.</summary>
    public static GradientEstimate Gradient<TZ, TX>(
        Problem<TZ, TX> problem,
        TZ z,
        Vec xi,
        long replicates = 10_000,
        EstimatorOptions? estimator = null,
        RunOptions? run = null
    )
    {
        var law = problem.Inner(z);
        var one = problem with { Outer = problem.Outer with { Start = Rand.Return(z) }, Inner = _ => law };
        return GradientRun.Estimate(
            law,
            () => new PreparedTarget<TX>(one.Targets(xi, withValue: false)(z, xi)),
            replicates,
            estimator,
            run
        );
    }
}
