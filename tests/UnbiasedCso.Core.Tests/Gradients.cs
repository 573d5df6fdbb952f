using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Approximation.Tuning;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

/// <summary>Small problems for the tuned solver and its parts.</summary>
internal static class Gradients
{
    /// <summary>Each gradient is given by its place in the chain, the estimator and ξ, and costs 1.</summary>
    public static TunedApproximation Scripted(Func<int, IEstimator, Vec, Vec> gradient)
    {
        GradientDraw At(int place) =>
            (estimator, x) =>
                gradient(place, estimator, x) is { IsFinite: true } value
                    ? Exactly(value)
                    : Rand.Fail<Estimate>(new Failure(FailureKind.NonFiniteGradient, $"Draw {place} failed."));
        return new(_ => Enumerable.Range(0, int.MaxValue).Select(At), Estimator.Antithetic()) { Budget = 1_000_000 };
    }

    public static TunedApproximation Exact(Func<Vec, Vec> gradient) =>
        Scripted((_, _, x) => gradient(x)) with
        {
            Estimator = new Unbiased(),
        };

    public static GradientMeter Meter(this TunedApproximation solver, int dimension = 1) =>
        new(solver, dimension, Expect.Seed, new SerialExecutor());

    public static Search From(this TunedApproximation solver, Vec start) =>
        new(solver.Meter(start.Count), start, Unit(start.Count));

    public static Metric Unit(int dimension = 1) => new(MetricShape.Diagonal, Filled(dimension, 1));

    public static Vec Filled(int count, double value) => Vec.Tabulate(count, _ => value);

    public static int Sign(int place) => place % 2 * 2 - 1;

    public static int BaseOf(IEstimator estimator) =>
        ((AntitheticScheme)((estimator as AllLevels)?.Scheme ?? ((Multilevel)estimator).Scheme)).Base;

    /// <summary>Blocks that lie on either side of a mean in turn, so that their mean has this standard error.</summary>
    public static Pool PoolAt(Vec mean, Vec error, int blocks = 16, double weight = 100, Vec? readAt = null) =>
        new([
            .. Enumerable
                .Range(0, blocks)
                .Select(b => new PooledBlock(
                    mean + Sign(b) * Math.Sqrt(blocks - 1) * error,
                    readAt ?? mean,
                    weight,
                    (long)weight
                )),
        ]);

    public static Rand<Fin<Estimate>> Exactly(Vec gradient) => Rand.Return(Fin<Estimate>.Succ(new(gradient, 1)));

    public static TunedApproximation Noisy(Func<Vec, Vec, Vec> gradient)
    {
        GradientDraw draw = (_, x) => Draw.Normals(x.Count).Bind(noise => Exactly(gradient(x, noise)));
        return new(_ => Enumerable.Repeat(draw, int.MaxValue), new Unbiased()) { Tolerance = 0.05, Budget = 40_000 };
    }

    /// <summary>Z is standard normal, and u is the mean of Z plus noise.</summary>
    public static TunedApproximation Nested(double noise, Func<double, Real, RealVec, Real> f)
    {
        var problem = new DifferentiableProblem<double, Vec>(
            (z, _) => new GaussianChain(0.3, noise).Around([z]),
            (_, x, _) => x,
            (z, u, xi) => f(z, u[0], xi)
        );
        var draws = TunedApproximation.Along(
            Draw.Normal,
            Kernel.From<double>(_ => Draw.Normal),
            problem.Targets(0, [1])
        );
        return new(draws, Estimator.Antithetic()) { Tolerance = 0.1, Budget = 400_000 };
    }

    private sealed record Unbiased(string Name = "given", bool IsTruncated = false) : IEstimator
    {
        public Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target) => throw new NotSupportedException();
    }
}
