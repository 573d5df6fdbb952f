using MathNet.Numerics;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;
using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Finds an importance-sampling proposal close to |g| times the density of X, which is the proposal of least variance.
/// It is a mixture with a Student-t law at each mode of that product, scaled by the curvature there.
/// </summary>
/// <param name="Law">The law of X, which must be continuous.</param>
/// <param name="LogSize">log |g|.</param>
public sealed record AdaptedProposal(Density<Vec> Law, Func<Vec, double> LogSize)
{
    // The number of draws of X whose mean and standard deviation give the mode search its start and its scales.
    private const int FirstDraws = 8;

    // A wide search also starts on both sides of the mean, in this many directions, 2 to 5 standard deviations out.
    private const int Directions = 4;

    // Modes within four standard deviations of each other count as one. A mode with less than LeastMass times the mass
    // of the largest is dropped.
    private const double SameMode = 16;
    private const double LeastMass = 1e-4;

    // The Student-t law has this many more degrees of freedom than coordinates, since the product's tails may be
    // heavier than a normal's.
    private const int ExtraFreedom = 4;

    // These random numbers are the same for every z, so that the proposal is a function of z and ξ alone.
    private static readonly Rng Fixed = Rng.FromSeed(0).Split(-1);

    /// <summary>Whether a search from several starts finds a mode that the search from the mean of X misses.</summary>
    public bool HasOtherModes() => Modes(widely: true).Modes.Any(mode => mode.Start > 0);

    /// <summary>The proposal, or null if the product is zero or not finite wherever the search starts.</summary>
    /// <param name="widely">Whether to search from nine starts, in place of one.</param>
    public Proposal<Vec>? Find(bool widely = false)
    {
        var (modes, cost) = Modes(widely);
        if (modes.Count <= 1)
            return modes is [var only] ? new(StudentT(only.Laplace), cost) : null;
        Density<Vec>[] laws = [.. modes.Select(mode => StudentT(mode.Laplace))];
        var logShares = ((RealVec)Vec.Tabulate(modes.Count, j => modes[j].LogMass)).LogSoftmax().Value;
        var draw = Draw.Categorical(logShares.Map(Math.Exp)).Bind(j => laws[j].Draw);
        return new(
            new(draw, x => Real.LogSumExp(Vec.Tabulate(laws.Length, j => logShares[j] + laws[j].Log(x))).Value),
            cost
        );
    }

    private static Density<Vec> StudentT(LaplaceApproximation laplace)
    {
        var (size, freedom) = (laplace.Mode.Count, (double)laplace.Mode.Count + ExtraFreedom);
        var constant =
            SpecialFunctions.GammaLn((freedom + size) / 2)
            - SpecialFunctions.GammaLn(freedom / 2)
            - size * Log(freedom * Math.PI) / 2
            - laplace.LogVolume;
        return new(
            Rand.Using(random =>
                laplace.At(Vec.Tabulate(size, _ => random.Normal()) / Math.Sqrt(random.Gamma(freedom / 2, freedom / 2)))
            ),
            x => constant - (freedom + size) / 2 * Log(1 + laplace.SquaredDistance(x) / freedom)
        );
    }

    private double LogProduct(Vec x) => Law.Log(x) is var log && log > double.NegativeInfinity ? log + LogSize(x) : log;

    /// <summary>
    /// The modes that matter, each with the index of the first start that led to it, and the search's cost.
    /// </summary>
    private (List<(LaplaceApproximation Laplace, double LogMass, int Start)> Modes, long Cost) Modes(bool widely)
    {
        var first = Moments.Of(Law.Draw.Repeat(FirstDraws).Run(Fixed));
        var scales = first.Variance.Map(Math.Sqrt);
        var offsets = Enumerable
            .Range(0, widely ? Directions : 0)
            .Select(j => (2 + j) * scales.Times(VecAlgebra.Direction(scales.Count).Run(Fixed.Split(j))))
            .SelectMany(offset => (Vec[])[offset, -1 * offset]);

        var (modes, cost) = (new List<(LaplaceApproximation Laplace, double LogMass, int Start)>(), (long)FirstDraws);
        foreach (var (index, offset) in offsets.Prepend(0 * scales).Index())
        {
            if (LaplaceApproximation.Of(LogProduct, first.Mean + offset, scales) is not { } found)
                continue;
            cost += found.Evaluations;
            if (
                (index == 0 || found.HasConverged)
                && modes.All(mode => mode.Laplace.SquaredDistance(found.Mode) > SameMode)
            )
                modes.Add((found, found.Height + found.LogVolume, index));
        }
        return ([.. modes.Where(mode => mode.LogMass >= modes.Max(other => other.LogMass) + Log(LeastMass))], cost);
    }
}
