using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Likelihoods;

namespace UnbiasedCso;

/// <summary>A problem whose X is drawn from a proposal.</summary>
/// <param name="Problem">The weighted problem.</param>
/// <param name="Diagnose">Why the proposal may miss part of g's mean at a ξ.</param>
internal sealed record WeightedProblem<TZ, TX>(
    DifferentiableProblem<TZ, ImportanceDraw<TX>> Problem,
    Func<Vec, IEnumerable<Reason>> Diagnose
);

/// <summary>Turns an objective's proposal into a weighted problem, after checking its densities.</summary>
internal static class Proposals
{
    private const int CheckStream = 10;
    private const int CheckDraws = 4096;

    // A normalised density's estimated mass is this many standard errors from 1 less than once in a million runs.
    private const double Significance = 6;

    private static readonly Reason OtherModes = new(
        ReasonKind.Multimodal,
        "At the answer, g times the inner density has a mode that the adapted proposal misses. Start again from "
            + "this answer: the proposal then covers every mode that it finds."
    );

    /// <summary>The weighted problem, whose pilots run at some values of Z and at one ξ.</summary>
    public static WeightedProblem<TZ, TX> Weighted<TZ, TX>(
        this Objective<TZ, TX> objective,
        TZ[] pilots,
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
        var (core, z, rng) = (objective.ToCore(), pilots[^1], run.Rng.Split(CheckStream));
        RequireNormalised(core.Inner(z, xi), "inner law", rng);
        if (objective.Proposal is { } given)
        {
            RequireNormalised(given(z, xi), "proposal", rng);
            var weighted = Importance.Of(core, (outer, at, _) => new(DensityOf(given(outer, at), "proposal")));
            RequireUnitWeights(weighted.Inner(z, xi), rng);
            return new(weighted, _ => []);
        }

        AdaptedProposal Adapted(TZ outer, Vec at, Density<TX> law) =>
            new((Density<Vec>)(object)law, x =>
                core.G(outer, (TX)(object)x, at) is var g && core.InLogs
                    ? g.LogSumExp().Value
                    : Real.Log(g.Abs().Sum()).Value
            );
        bool HasOtherModes(Vec at) =>
            pilots.Any(outer => Adapted(outer, at, DensityOf(core.Inner(outer, at), "inner law")).HasOtherModes());
        var widely = HasOtherModes(xi);
        return new(
            Importance.Of(core, (outer, at, law) => (Proposal<TX>?)(object?)Adapted(outer, at, law).Find(widely)),
            at => !widely && HasOtherModes(at) ? [OtherModes] : []
        );
    }

    /// <summary>
    /// Checks by bridge sampling that a density integrates to 1. It does nothing unless the draws are numbers or
    /// vectors.
    /// </summary>
    private static void RequireNormalised<TX>(InnerLaw<TX> law, string name, Rng rng)
    {
        static LogIntegral Over<T>(Density<T> own, Func<T, Vec> toVector, Func<Vec, T> fromVector) =>
            new((x, _) => own.Log(fromVector(x.Value)), _ => InnerLaw.Of(own.Draw.Select(toVector)));
        var integral = DensityOf(law, name) switch
        {
            Density<Vec> vectors => Over(vectors, x => x, x => x),
            Density<double> numbers => Over(numbers, x => [x], x => x[0]),
            Density<int> counts => Over(counts, x => [x], x => (int)x[0]),
            _ => null,
        };
        if (integral is null)
            return;
        var (log, error) = BridgeSampling
            .LogLikelihood(new(1, _ => integral), [], 0, new Core.Execution.SerialExecutor(), CheckDraws)
            .Run(rng);
        Failures.Require(
            !(Math.Abs(log) > Significance * error + 1e-3),
            Invariant($"The density of the {name} has a mass of {Math.Exp(log):G3}, where it should have 1. ")
                + "Give its log with its normalising constant."
        );
    }

    /// <summary>
    /// Checks that the importance weights average 1. They are bounded, so this reveals a wrong density for draws of any
    /// type, wherever the two laws overlap.
    /// </summary>
    private static void RequireUnitWeights<TX>(InnerLaw<ImportanceDraw<TX>> law, Rng rng)
    {
        var weights = Moments.Of(
            law.Exact!.Repeat(CheckDraws).Run(rng).Select(draw => Vec.Of(Math.Exp(draw.LogWeight)))
        );
        Failures.Require(
            Math.Abs(weights.Mean[0] - 1) <= Significance * weights.StandardError[0] + 1e-9,
            Invariant($"The importance weights average {weights.Mean[0]:G3}, where they should average 1. ")
                + "Each log density must be that of its own draws, with its normalising constant."
        );
    }

    private static Density<TX> DensityOf<TX>(InnerLaw<TX> law, string name) =>
        law is { Exact: { } draw, LogDensity: { } log }
            ? new(draw, log)
            : throw new InvalidInputException(
                $"Importance sampling needs exact draws of the {name} and its density. "
                    + "Use Sampler.Normal or Sampler.WithDensity."
            );
}
