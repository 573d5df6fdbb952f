using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>A draw from a proposal, and the log of the law's density over the proposal's there.</summary>
public readonly record struct ImportanceDraw<TX>(TX State, double LogWeight);

/// <summary>An importance-sampling proposal for X, with the cost of finding it.</summary>
/// <param name="Density">Its draws and its normalised log density.</param>
/// <param name="Cost">The work, in draws.</param>
public sealed record Proposal<TX>(Density<TX> Density, long Cost = 0);

/// <summary>Importance sampling of an inner law, which is the remedy for a g with a heavy tail.</summary>
public static class Importance
{
    // This share of the draws comes from the law itself (Hesterberg's defensive mixture). No weight then exceeds its
    // inverse, and a proposal that misses part of the law costs precision but causes no bias.
    private const double Defensive = 0.1;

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

        if (problem.InnerLogDensity is not { } density)
            return new(Inner, (z, x, xi) => Weighted(problem.G(z, x.State, xi), x.LogWeight, problem.InLogs), problem.F)
            {
                InLogs = problem.InLogs,
                IsLinear = problem.IsLinear,
            };

        // The weight carries the law's dependence on ξ.
        return SelfNormalised<TZ, ImportanceDraw<TX>>(
            new(Inner, (z, x, xi) => problem.G(z, x.State, xi), problem.F) { InLogs = problem.InLogs },
            (z, x, xi) => density(z, x.State, xi).Chain(x.LogWeight, 1)
        );
    }

    /// <summary>
    /// The same problem with X drawn from its law at another parameter, the anchor, which is given beside each z. The
    /// likelihood ratio corrects for the difference. The draws of X then stay fixed as ξ moves, so each estimate is as
    /// smooth in ξ as f and g are. Its variance grows quickly with the distance from the anchor.
    /// </summary>
    /// <param name="problem">A problem with an <see cref="DifferentiableProblem{TZ, TX}.InnerLogDensity"/>.</param>
    public static DifferentiableProblem<(TZ Z, Vec Anchor), TX> FromAnchor<TZ, TX>(
        DifferentiableProblem<TZ, TX> problem
    )
    {
        var density = problem.InnerLogDensity
            ?? throw new ArgumentException("A likelihood ratio needs the inner law's density.", nameof(problem));
        return SelfNormalised<(TZ Z, Vec Anchor), TX>(
            new(
                (given, _) => problem.Inner(given.Z, given.Anchor),
                (given, x, xi) => problem.G(given.Z, x, xi),
                (given, u, xi) => problem.F(given.Z, u, xi)
            )
            {
                InLogs = problem.InLogs,
            },
            (given, x, xi) => density(given.Z, x, xi) - density(given.Z, x, given.Anchor).Value
        );
    }

    /// <summary>
    /// Weights g, and divides its mean by the mean weight, so that the weights need be known only up to a factor.
    /// </summary>
    private static DifferentiableProblem<TZ, TX> SelfNormalised<TZ, TX>(
        DifferentiableProblem<TZ, TX> problem,
        Func<TZ, TX, RealVec, Real> logWeight
    ) =>
        problem with
        {
            G = (z, x, xi) =>
                Weighted([.. problem.G(z, x, xi), problem.InLogs ? 0 : 1], logWeight(z, x, xi), problem.InLogs),
            F = (z, u, xi) => problem.F(z, problem.InLogs ? u[..^1] - u[^1] : u[..^1] / u[^1], xi),
        };

    private static RealVec Weighted(RealVec g, Real logWeight, bool inLogs) =>
        inLogs ? g + logWeight : g * Real.Exp(logWeight);

    /// <summary>
    /// Draws from the defensive mixture. Each draw has its own stream, so that it keeps its random numbers when ξ
    /// changes. A draw outside the law's support gets weight zero and is replaced by a draw from the law, so that g is
    /// never evaluated there.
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
                    : new(x, -Real.LogSumExp(Log(Defensive), Log(1 - Defensive) + proposal.Log(x) - log).Value),
                rng.Skip(1)
            );
        };
}
