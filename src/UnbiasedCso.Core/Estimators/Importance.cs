using MathNet.Numerics;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Estimators;

/// <summary>A draw from a proposal, and the log of the law's density over the proposal's there.</summary>
public readonly record struct ImportanceDraw<TX>(TX State, double LogWeight);

/// <summary>The law from which X is drawn in place of its own, and the work that it took to find.</summary>
/// <param name="Density">Its draws and its normalised log density.</param>
/// <param name="Cost">The work, in draws.</param>
public sealed record Proposal<TX>(Density<TX> Density, long Cost = 0);

/// <summary>Importance sampling of an inner law, which is the remedy for a g with a heavy tail.</summary>
public static class Importance
{
    // This share of the draws comes from the law itself (Hesterberg's defensive mixture). No weight then exceeds its
    // inverse, and a proposal that misses part of the law costs precision but causes no bias.
    private const double Defensive = 0.1;

    // The draws of the law that give an adapted proposal its start and its units.
    private const int FirstDraws = 8;

    // An adapted proposal is Student-t with this many more degrees of freedom than coordinates, since the tails of
    // g times the law may be heavier than a normal's.
    private const int ExtraFreedom = 4;

    /// <summary>
    /// The same problem with X drawn from a proposal, and g weighted to match. The proposal is fixed while g is
    /// differentiated, so it may depend on ξ in any way. Where it is null, X is drawn from its own law.
    /// </summary>
    /// <param name="problem">
    /// A problem whose inner law has exact draws and a <see cref="InnerLaw{TX}.LogDensity"/>.
    /// </param>
    /// <param name="proposal">The proposal for each z and ξ, given the law.</param>
    public static DifferentiableProblem<TZ, ImportanceDraw<TX>> Of<TZ, TX>(
        DifferentiableProblem<TZ, TX> problem,
        Func<TZ, Vec, Density<TX>, Proposal<TX>?> proposal
    )
    {
        InnerLaw<ImportanceDraw<TX>> Inner(TZ z, Vec xi)
        {
            var law = problem.Inner(z, xi) is { Exact: { } draw, LogDensity: { } log }
                ? new Density<TX>(draw, log)
                : throw new ArgumentException(
                    "Importance sampling needs exact draws and their density.",
                    nameof(problem)
                );
            return proposal(z, xi, law) is { } found
                ? InnerLaw.Of(Mixed(law, found.Density)) with
                {
                    SetupCost = found.Cost,
                }
                : InnerLaw.Of(law.Draw.Select(x => new ImportanceDraw<TX>(x, 0)));
        }

        RealVec Weighted(RealVec g, Real logWeight) => problem.InLogs ? g + logWeight : g * Real.Exp(logWeight);
        if (problem.InnerLogDensity is not { } density)
            return new(Inner, (z, x, xi) => Weighted(problem.G(z, x.State, xi), x.LogWeight), problem.F)
            {
                InLogs = problem.InLogs,
                IsLinear = problem.IsLinear,
            };

        // The weight carries the law's dependence on ξ. Its normaliser is unknown, so the mean weight divides it out.
        RealVec WithWeight(TZ z, ImportanceDraw<TX> x, RealVec xi) =>
            Weighted(
                [.. problem.G(z, x.State, xi), problem.InLogs ? 0 : 1],
                density(z, x.State, xi).Chain(x.LogWeight, 1)
            );
        return new(Inner, WithWeight, (z, u, xi) =>
            problem.F(z, problem.InLogs ? u[..^1] - u[^1] : u[..^1] / u[^1], xi)
        )
        {
            InLogs = problem.InLogs,
        };
    }

    /// <summary>
    /// A proposal close to |g| times the law, which would leave no variance: a Student-t law at the mode of that
    /// product, with its curvature. It is null if the product is zero or not finite at the middle of the law.
    /// </summary>
    /// <param name="law">The law of X, which must be continuous.</param>
    /// <param name="logSize">log |g|.</param>
    public static Proposal<Vec>? Adapted(Density<Vec> law, Func<Vec, double> logSize)
    {
        // These draws are the same for every z, so that the proposal is a function of z and ξ alone.
        var first = Moments.Of(law.Draw.Repeat(FirstDraws).Run(Rng.FromSeed(0).Split(-1)));
        double Product(Vec x) => law.Log(x) is var log && log > double.NegativeInfinity ? log + logSize(x) : log;
        if (LaplaceApproximation.Of(Product, first.Mean, first.Variance.Map(Math.Sqrt)) is not { } laplace)
            return null;

        var (size, freedom) = (first.Mean.Count, (double)first.Mean.Count + ExtraFreedom);
        var constant =
            SpecialFunctions.GammaLn((freedom + size) / 2)
            - SpecialFunctions.GammaLn(freedom / 2)
            - size * Math.Log(freedom * Math.PI) / 2
            - laplace.LogVolume;
        var draw = Rand.Using(random =>
            laplace.At(Vec.Tabulate(size, _ => random.Normal()) / Math.Sqrt(random.Gamma(freedom / 2, freedom / 2)))
        );
        double Log(Vec x) => constant - (freedom + size) / 2 * Math.Log(1 + laplace.SquaredDistance(x) / freedom);
        return new(new(draw, Log), FirstDraws + laplace.Evaluations);
    }

    /// <summary>
    /// Draws from the mixture. Each has streams of its own, so that it keeps its random numbers when ξ changes. A draw
    /// outside the law's support has no weight, and a draw of the law takes its place, so that g never sees it.
    /// </summary>
    private static Rand<ImportanceDraw<TX>> Mixed<TX>(Density<TX> law, Density<TX> proposal) =>
        rng =>
        {
            var (u, own) = Draw.Uniform(rng.Split(0));
            var x = (u < Defensive ? law : proposal).Draw.Run(own);
            var log = law.Log(x);
            return (
                double.IsNegativeInfinity(log)
                    ? new(law.Draw.Run(own), log)
                    : new(
                        x,
                        -Real.LogSumExp(Math.Log(Defensive), Math.Log(1 - Defensive) + proposal.Log(x) - log).Value
                    ),
                rng.Skip(1)
            );
        };
}
