using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Core.Approximation;

/// <summary>The whole state of the loop after one iteration. A run can be resumed from any iterate.</summary>
/// <param name="Outer">Z_n.</param>
/// <param name="Parameter">ξ_n.</param>
public sealed record Iterate<TZ>(TZ Outer, Vec Parameter)
{
    /// <summary>n.</summary>
    public long Iteration { get; init; }

    /// <summary>The running average of the iterates.</summary>
    public Vec Average { get; init; } = Parameter;

    /// <summary>The gradient estimate that led here.</summary>
    public Vec Gradient { get; init; }

    /// <summary>The cost of all estimates so far.</summary>
    public long Cost { get; init; }
}

/// <summary>
/// Markovian stochastic approximation: Z_n ~ K(Z_{n−1}, ·), then ξ_n = Π(ξ_{n−1} ± γ_n Ĥ(Z_n, ξ_{n−1})).
/// </summary>
/// <param name="Outer">K, which may depend on ξ.</param>
/// <param name="Gradient">Ĥ.</param>
/// <param name="Rule">The direction, γ and Π.</param>
public sealed record StochasticApproximation<TZ>(
    Func<Vec, Kernel<TZ>> Outer,
    Func<TZ, Vec, Rand<Fin<Estimate>>> Gradient,
    StepRule Rule
)
{
    /// <summary>
    /// The iterates after the start, lazily, ending only with a failure. Iteration n draws from stream n.
    /// </summary>
    public IEnumerable<Fin<Iterate<TZ>>> Trace(Iterate<TZ> start, Rng rng)
    {
        var current = Rule.Validate(start.Parameter).Map(_ => start);
        do
        {
            current = current.Bind(iterate => Step(iterate).Run(rng.Split(iterate.Iteration + 1)));
            yield return current;
        } while (current.IsSucc);
    }

    /// <summary>The iterate after some more iterations, or the failure that came first.</summary>
    public Fin<Iterate<TZ>> Run(Iterate<TZ> start, int iterations, Rng rng) =>
        Trace(start, rng).Take(iterations).LastOrDefault(start);

    private Rand<Fin<Iterate<TZ>>> Step(Iterate<TZ> last) =>
        from outer in Outer(last.Parameter).StepFrom(last.Outer)
        from estimate in Gradient(outer.State, last.Parameter)
        select estimate.Bind(gradient => Update(last, outer.State, gradient));

    private Fin<Iterate<TZ>> Update(Iterate<TZ> last, TZ outer, Estimate gradient)
    {
        var n = last.Iteration + 1;
        var xi = Rule.Move(last.Parameter, gradient.Value, n);
        if (!(gradient.Value.IsFinite && xi.IsFinite))
            return new Failure(
                FailureKind.NonFiniteGradient,
                Invariant($"The gradient or the parameter is not finite at iteration {n}. Are the steps too large?")
            );
        var average = n > Rule.AverageFrom ? last.Average + (xi - last.Average) / (n - Rule.AverageFrom + 1) : xi;
        return new Iterate<TZ>(outer, xi)
        {
            Iteration = n,
            Average = average,
            Gradient = gradient.Value,
            Cost = last.Cost + gradient.Cost,
        };
    }
}

/// <summary>Builds the loop from a problem and an estimator.</summary>
public static class StochasticApproximation
{
    /// <summary>The loop for a problem, with Ĥ the mean of some independent estimates.</summary>
    public static StochasticApproximation<TZ> For<TZ, TX>(
        CsoProblem<TZ, TX> problem,
        IEstimator estimator,
        StepRule rule,
        int replicates,
        IExecutor executor
    ) =>
        new(
            problem.Outer,
            (z, xi) => Replicates.Mean(estimator.Estimate(problem.GradientAt(z, xi)), replicates, executor),
            rule
        );
}
