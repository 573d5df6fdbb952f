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

        RealVec Weighted(RealVec g, Real logWeight) => problem.InLogs ? g + logWeight : g * Real.Exp(logWeight);
        if (problem.InnerLogDensity is not { } density)
            return new(Inner, (z, x, xi) => Weighted(problem.G(z, x.State, xi), x.LogWeight), problem.F)
            {
                InLogs = problem.InLogs,
                IsLinear = problem.IsLinear,
            };

        // The weight carries the law's dependence on ξ. The density's normalising constant is unknown, so the mean of g
        // is divided by the mean weight.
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
