using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Models.StateSpace;

// Counts and returns, from the maximum of the variational bound.
internal sealed partial record ScoreFit
{
    // The standard error wanted for the log likelihood at the limit of an interval.
    private const double ErrorAtLimit = 0.1;

    private Fin<StateSpaceFit> OfCountsOrReturns(SeriesLikelihood likelihood)
    {
        var approximate = likelihood with { Smoother = GaussianSites.Bound };
        if (!MaximumSearch.Run(approximate, Executor, Observer).TryGet(out var start, out var failure))
            return failure;
        var sites = GaussianSites.Of(approximate.Model(start.Top.At, Noise.Gaussian))!;
        var chains = ChainsFrom(likelihood, start.Top.At, sites);

        // Where the approximation has no maximum, the solver has nowhere to start.
        var obstacle = MaximumChecks.Runaway(start)
            ?? (double.IsFinite(start.Top.Gap) ? null : MaximumChecks.StillRising);
        var found = Solved(
            chains,
            obstacle is null ? start : start with { Top = start.Top with { Gap = double.PositiveInfinity } }
        );
        (double, double) FallAt(Vec at)
        {
            if (GaussianSites.Of(approximate.Model(at, Noise.Gaussian)) is not { } own)
                return (double.NaN, double.NaN);
            var (log, error) = ChainsFrom(likelihood, at, own).Annealed(0, at, ErrorAtLimit, Rng.Split(6));
            return (found.Tangents.Logs[0] - log, double.Hypot(found.Tangents.Errors[0], error));
        }
        return Concluded(
            start,
            obstacle is null ? found : found with { Verdict = RunVerdict.Of(obstacle) },
            chains,
            (model, states, _) => DrawnSmoothers.OfSignals(model, states, sites),
            () => ParameterIntervals.Of(start, approximate, correction: new(found.Answer.At - start.Top.At, FallAt))
        );
    }

    /// <summary>The chains that propose paths from the sites of one point.</summary>
    private ChainLikelihood<BlockChain.State> ChainsFrom(SeriesLikelihood likelihood, Vec centre, GaussianSites sites)
    {
        var stretches = new SitePaths(likelihood, centre, sites).Chain.PilotStretches(Rng.Split(0));
        return new(1, (_, at) => new SitePaths(likelihood, at, sites).Chain with { Stretches = stretches }, Executor)
        {
            Stop = likelihood.Stop,
        };
    }
}
