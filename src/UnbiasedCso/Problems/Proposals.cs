using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Turns an objective's proposal into a weighted problem, after checking its densities.</summary>
internal static class Proposals
{
    private const int CheckStream = 10;
    private const int CheckDraws = 4096;

    // The weights are bounded, so their mean is this many standard errors from 1 less than once in a million runs.
    private const double Significance = 6;

    /// <summary>The weighted problem. Its densities are checked at one z and ξ.</summary>
    public static DifferentiableProblem<TZ, ImportanceDraw<TX>> Weighted<TZ, TX>(
        this Objective<TZ, TX> objective,
        TZ z,
        Vec xi,
        RunOptions run
    )
    {
        Failures.Require(
            objective.Proposal is null || !objective.AdaptProposal,
            "Give a Proposal or set AdaptProposal, but not both."
        );
        Failures.Require(
            !objective.AdaptProposal || typeof(TX) == typeof(Vec),
            "AdaptProposal needs an inner law whose draws are Vecs."
        );
        var core = objective.ToCore();
        DensityOf(core.Inner(z, xi), "inner law");

        Proposal<TX>? Adapted(TZ outer, Vec at, Density<TX> law)
        {
            double LogSize(Vec x) =>
                core.G(outer, (TX)(object)x, at) is var g && core.InLogs
                    ? g.LogSumExp().Value
                    : Real.Log(g.Abs().Sum()).Value;
            return (Proposal<TX>?)(object?)Importance.Adapted((Density<Vec>)(object)law, LogSize);
        }
        var weighted = Importance.Of(
            core,
            objective.Proposal is { } given ? (outer, at, _) => new(DensityOf(given(outer, at), "proposal")) : Adapted
        );

        var draws = weighted.Inner(z, xi).Exact!.Repeat(CheckDraws).Run(run.Rng.Split(CheckStream));
        var weights = Moments.Of(draws.Select(draw => Vec.Of(Math.Exp(draw.LogWeight))));
        Failures.Require(
            Math.Abs(weights.Mean[0] - 1) <= Significance * weights.StandardError[0] + 1e-9,
            Invariant($"The importance weights average {weights.Mean[0]:G3}, where they should average 1. ")
                + "Each log density must be that of its own draws, with its normalising constant."
        );
        return weighted;
    }

    private static Density<TX> DensityOf<TX>(InnerLaw<TX> law, string name) =>
        law is { Exact: { } draw, LogDensity: { } log }
            ? new(draw, log)
            : throw new InvalidInputException(
                $"Importance sampling needs exact draws of the {name} and its density. "
                    + "Use Sampler.Normal or Sampler.WithDensity."
            );
}
