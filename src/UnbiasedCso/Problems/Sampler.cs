using System.Collections;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso;

/// <summary>
/// Says how a random variable is reached. Lambdas must draw only from the source they are given, and change no state in
/// place.
/// </summary>
public static class Sampler
{
    /// <summary>Exact, independent draws.</summary>
    public static InnerLaw<T> Exact<T>(Func<RandomSource, T> draw) =>
        new(Rand.Using(draw)) { Exact = Rand.Using(draw), Kernel = Kernel.Using<T>((_, random) => draw(random)) };

    /// <summary>A data set, each row as likely as any other. The solver draws the rows in batches.</summary>
    public static InnerLaw<T> Data<T>(IEnumerable<T> rows)
    {
        T[] all = [.. rows];
        Failures.Require(all.Length > 0, "A data set needs at least one row.");
        var row = Draw.Uniform.Select(u => all[Math.Min((int)(u * all.Length), all.Length - 1)]);
        return new(row)
        {
            Exact = row,
            Kernel = Kernel.From<T>(_ => row),
            Rows = all.AsReadOnly(),
        };
    }

    /// <summary>A Markov chain from a fixed start.</summary>
    public static InnerLaw<T> Chain<T>(T start, Func<T, RandomSource, T> step) =>
        new(Rand.Return(start)) { Kernel = Kernel.Using(step) };

    /// <summary>
    /// A Markov chain with a coupling of its step. Two chains have met when their states are equal, entry by entry.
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
    /// A log density known up to a constant, on unconstrained unknowns. A pilot tunes coupled Hamiltonian chains for it
    /// when the law is first used. As an inner law, all values of Z share one pilot.
    /// </summary>
    public static InnerLaw<Vec> Density(Func<RealVec, Real> logDensity, Vec start) =>
        new PendingDensity(logDensity, start, []).Law;

    /// <summary>
    /// The same for a model with named unknowns. The states are its free coordinates, which
    /// <see cref="NamedDensity.Values"/> turns into the unknowns.
    /// </summary>
    public static InnerLaw<Vec> Density(NamedDensity model) =>
        new PendingDensity(model.LogDensity, model.Start, model.FreeNames).Law;

    /// <summary>Random-walk Metropolis on a log density known up to a constant. It comes with its coupling.</summary>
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
        };
    }
}
