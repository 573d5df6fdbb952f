using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Paths of the signal behind counts or returns, proposed from fixed Gaussian sites, at one point.</summary>
internal sealed class SitePaths
{
    // The forward difference that gives the derivatives of the signal's variances.
    private const double Step = 1e-6;

    private readonly SeriesLikelihood likelihood;
    private readonly Vec at;
    private readonly GaussianSites sites;
    private readonly HiddenModel model;
    private readonly SeriesDensity density;
    private readonly KalmanFilter filter;
    private readonly KalmanSmoother smoother;
    private readonly double siteLogLikelihood;
    private readonly Vec[] varianceSlopes;

    public SitePaths(SeriesLikelihood likelihood, Vec at, GaussianSites sites)
    {
        (this.likelihood, this.at, this.sites) = (likelihood, at, sites);
        model = likelihood.Model(at, Noise.Gaussian);
        (density, filter) = (new(model), new(model.Dynamics, sites.Noise));
        smoother = new(filter);
        siteLogLikelihood = filter.LogLikelihood(filter.Innovations(sites.Values - model.Offsets));
        Vec Variances(Vec point) =>
            new KalmanSmoother(
                new(model.Dynamics.At(likelihood.Coordinates.Decode(point)), sites.Noise)
            ).SignalVariances;
        varianceSlopes =
        [
            .. likelihood
                .Coordinates.Axes.TakeWhile(axis => axis != Parameter.Scale)
                .Select((_, axis) => Differences.Along(Variances, at, axis, Step, smoother.SignalVariances)),
        ];
    }

    public BlockChain Chain =>
        new(model.Series.Count * SimulationSmoother.NormalsAtEachTime(model.Dynamics), Weigh, state =>
            Score(state.Path)
        );

    /// <summary>The sites' values if they had the true slopes at this signal.</summary>
    private Vec Linearised(Vec signal, SeriesTerms terms) =>
        Vec.Tabulate(signal.Count, t => signal[t] + sites.Noise[t] * terms.BySignal[t]);

    private (Vec Path, double LogWeight) Weigh(Vec normals)
    {
        model.Stop.ThrowIfCancelled();
        var noise = SimulationSmoother.Noise(filter, sites.Values - model.Offsets, normals);
        var signal = sites.Values - noise;
        return (signal, siteLogLikelihood + density.At(signal).Log - sites.LogDensity(noise));
    }

    /// <summary>
    /// The score, by Price's theorem: the Kalman score of the linearised values, plus half of each signal variance's
    /// derivative times the excess of its site's curvature over the true one. Unlike the complete-data score, this has
    /// no noise for a Gaussian law, and holds at a variance of zero.
    /// </summary>
    private Vec Score(Vec signal)
    {
        var terms = density.At(signal);
        var gaussian = smoother.Score(filter.Innovations(Linearised(signal, terms) - model.Offsets), 0);
        var score = likelihood
            .Gradient(at, gaussian with { ByParameter = gaussian.ByParameter with { Scale = terms.ByScale } })
            .ToArray();
        for (var axis = 0; axis < varianceSlopes.Length; axis++)
        for (var t = 0; t < signal.Count; t++)
            if (!double.IsNaN(signal[t]))
                score[axis] += varianceSlopes[axis][t] * (1 / sites.Noise[t] - terms.Curvatures[t]) / 2;
        return Vec.Own(score);
    }
}
