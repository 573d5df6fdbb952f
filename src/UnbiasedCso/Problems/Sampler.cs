using System.Collections;
using System.Collections.Immutable;
using System.Diagnostics.CodeAnalysis;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso;

/// <summary>
/// Builds samplers for the outer and inner random variables. Your lambdas must take random numbers only from the source
/// that they are given, and must not modify a state in place.
/// </summary>
[SuppressMessage("ApiDesign", "RS0026", Justification = "Overloads differ in their required parameters.")]
public static class Sampler
{
    /// <summary>Creates a sampler from a function that makes exact, independent draws.</summary>
    public static InnerLaw<T> Exact<T>(Func<RandomSource, T> draw) =>
        new(Rand.Using(draw)) { Exact = Rand.Using(draw), Kernel = Kernel.Using<T>((_, random) => draw(random)) };

    /// <summary>
    /// Creates a sampler that picks rows of a data set uniformly. The solver draws the rows in batches, or sums over
    /// all of them.
    /// </summary>
    public static InnerLaw<T> Data<T>(IEnumerable<T> rows)
    {
        var all = rows.ToImmutableArray();
        Failures.Require(all.Length > 0, "A data set needs at least one row.");
        var bulk =
            all is ImmutableArray<Vec> vectors && vectors.All(each => each.Count == vectors[0].Count)
                ? BulkDraws.OfRows(vectors)
                : null;
        return InnerLaw.Of(Draw.OneOf(all)) with { Rows = all, Bulk = bulk };
    }

    /// <summary>
    /// Creates a sampler of exact, independent draws together with their normalised log density, which importance
    /// sampling needs.
    /// </summary>
    public static InnerLaw<T> WithDensity<T>(Func<RandomSource, T> draw, Func<T, Real> logDensity) =>
        Exact(draw) with
        {
            LogDensity = x => logDensity(x).Value,
        };

    /// <summary>Creates a sampler of independent normal variables that share one standard deviation.</summary>
    public static InnerLaw<Vec> Normal(Vec mean, double deviation) => Normal(mean, Repeated(deviation, mean.Count));

    /// <summary>Creates a sampler of independent normal variables, each with its own standard deviation.</summary>
    public static InnerLaw<Vec> Normal(Vec mean, Vec deviation)
    {
        if (
            mean.Count == 0
            || !mean.IsFinite
            || deviation.Count != mean.Count
            || !deviation.IsFinite
            || TensorPrimitives.Min(deviation.Span) <= 0
        )
            throw new InvalidInputException(
                $"A normal law needs finite means, and a positive, finite deviation for each, "
                    + $"not {mean} and {deviation}."
            );
        var bulk = BulkDraws.Normal(mean, deviation);
        return InnerLaw.Of<Vec>(bulk.One) with
        {
            LogDensity = x => LogDensity.Normal(x, mean, deviation).Value,
            Bulk = bulk,
        };
    }

    /// <summary>
    /// Creates an exact sampler whose draws are unbiased estimates of f(E[g(X)]). Use it inside another sampler to nest
    /// expectations more deeply. f must be continuous, but may have a kink.
    /// </summary>
    /// <param name="law">The law of X. It needs exact draws or a coupled kernel.</param>
    /// <param name="g">The inner function g(x).</param>
    /// <param name="f">The outer function f(u), where u is the mean of g.</param>
    /// <param name="size">
    /// The smallest number of draws of X in one estimate. A larger size lowers the estimate's variance.
    /// </param>
    [OverloadResolutionPriority(1)]
    public static InnerLaw<double> Nested<TX>(
        InnerLaw<TX> law,
        Func<TX, Vec> g,
        Func<Vec, double> f,
        int size = Nesting.DefaultSize
    ) => Nested(law, x => (RealVec)g(x), u => (Real)f(u.Value), size);

    /// <summary>
    /// Creates an exact sampler whose draws are unbiased estimates of f(E[g(X)]), for a g and an f that are written
    /// with <see cref="Real"/>.
    /// </summary>
    public static InnerLaw<double> Nested<TX>(
        InnerLaw<TX> law,
        Func<TX, RealVec> g,
        Func<RealVec, Real> f,
        int size = Nesting.DefaultSize
    ) =>
        InnerLaw.Of(
            NestedSamples(law, size)
                .Exact!.Select(sample =>
                    sample.Estimate(g, f).Value is var value && double.IsFinite(value)
                        ? value
                        : throw new NonFiniteGradientException(
                            "A nested draw is not finite. If the mean of a few draws can leave the domain of "
                                + "its f, give it a larger size."
                        )
                )
        );

    /// <summary>
    /// Creates an exact sampler whose draws are samples of X, each of which gives an unbiased estimate of f(E[g(X)]).
    /// An objective's g can use one to estimate a deeper expectation that depends on ξ, and the solver differentiates
    /// through it.
    /// </summary>
    public static InnerLaw<NestedSample<TX>> NestedSamples<TX>(InnerLaw<TX> law, int size = Nesting.DefaultSize) =>
        InnerLaw.Of(Nesting.Sample(Nesting.For(law, size).OrThrow(), law).Select(drawn => drawn.OrThrow()));

    /// <summary>Creates a Markov chain from its starting state and a function that takes one step.</summary>
    public static InnerLaw<T> Chain<T>(T start, Func<T, RandomSource, T> step) =>
        new(Rand.Return(start)) { Kernel = Kernel.Using(step) };

    /// <summary>
    /// Creates a Markov chain with a coupled step, which moves two copies of the chain together so that they can meet.
    /// They have met when their states are equal, entry by entry.
    /// </summary>
    public static InnerLaw<T> CoupledChain<T>(
        T start,
        Func<T, RandomSource, T> step,
        Func<T, T, RandomSource, (T First, T Second)> coupledStep
    ) =>
        Chain(start, step) with
        {
            Coupled = (first, second, rng) =>
                Rand.Using(random =>
                {
                    var (x, y) = coupledStep(first, second, random);
                    return new Pair<T>(x, y, StructuralComparisons.StructuralEqualityComparer.Equals(x, y));
                })(rng),
        };

    /// <summary>
    /// Creates a sampler from a log density on unconstrained real vectors, known up to a constant. It uses coupled
    /// Hamiltonian Monte Carlo, which a pilot run tunes when the sampler is first used. As an inner law, it shares one
    /// pilot among all values of Z.
    /// </summary>
    public static InnerLaw<Vec> Density(Func<RealVec, Real> logDensity, Vec start) =>
        new PendingDensity(logDensity, start, []).Law;

    /// <summary>
    /// Creates a coupled Hamiltonian Monte Carlo sampler for a model with named unknowns. Its states are the model's
    /// unconstrained coordinates, which <see cref="NamedDensity.Values"/> converts to the unknowns.
    /// </summary>
    public static InnerLaw<Vec> Density(NamedDensity model) =>
        new PendingDensity(model.LogDensity, model.Start, model.FreeNames).Law;

    /// <summary>
    /// Creates a random-walk Metropolis sampler, with its coupling, from a log density known up to a constant.
    /// </summary>
    public static InnerLaw<Vec> RandomWalk(Func<Vec, double> logDensity, Vec start, double scale)
    {
        if (scale == 0 || !double.IsFinite(scale))
            throw new InvalidInputException(Invariant($"A random walk cannot move at a scale of {scale}."));
        if (start.Count == 0 || !start.IsFinite || !(logDensity(start) < double.PositiveInfinity))
            throw new InvalidInputException(
                $"A random walk cannot start at {start}: it must be finite, and have a density that is a number."
            );
        return new(Rand.Return(start))
        {
            Kernel = Metropolis.RandomWalk(logDensity, scale),
            Coupled = Metropolis.CoupledRandomWalk(logDensity, scale),
            UnnormalisedLogDensity = logDensity,
        };
    }

    private static Vec Repeated(double value, int count)
    {
        var values = new double[count];
        Array.Fill(values, value);
        return Vec.Own(values);
    }
}
