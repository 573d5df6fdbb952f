namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Smoothers from the draws of a chain. Given a draw the states are Gaussian, so their law is a mixture of Kalman
/// smoothers. The ranks come from the filter of one Gaussian model that is like the true one.
/// </summary>
internal static class DrawnSmoothers
{
    private const int Thinning = 3;

    // Each draw of the weights needs a filter of its own, while draws of the signal share one and leave more noise.
    private const int WeightDraws = 256;
    private const int MostSignalDraws = 2048;
    private const int MostSignalEntries = 400_000;

    // A signal that is known exactly could leave the filter with no variance to divide by.
    private const double NoNoise = 1e-9;

    /// <param name="model">A noisy model, whose series may end before the chain's does.</param>
    /// <param name="states">The chain.</param>
    /// <param name="share">The model's probability, which is its share of the draws.</param>
    public static Smoothed OfWeights(HiddenModel model, IEnumerable<ScaleMixtureChain.State> states, double share)
    {
        var count = model.Law.IsGaussian ? 1 : 1 + (int)(WeightDraws * share);
        Vec[] weights = [.. Thinned(states, count).Select(state => Before(model, state.Weights))];
        Vec NoiseOf(Vec own) => own.Map(weight => model.Law.Scale / weight);
        return Of(
            model,
            weights.Select(own =>
                new StateSmoother(model.Dynamics, NoiseOf(own), model.Horizon).Paths(model.Series - model.Offsets)
            ),
            new(model.Series, NoiseOf(weights.Aggregate((a, b) => a + b) / count))
        );
    }

    /// <summary>The same for counts or returns, from draws of their signal.</summary>
    public static Smoothed OfSignals(HiddenModel model, IEnumerable<BlockChain.State> states, GaussianSites sites)
    {
        var smoother = new StateSmoother(model.Dynamics, model.Series.Map(y => NoNoise + 0 * y), model.Horizon);
        var count = Math.Clamp(MostSignalEntries / model.Series.Count, WeightDraws, MostSignalDraws);
        return Of(
            model,
            Thinned(states, count).Select(state => smoother.Paths(Before(model, state.Path) - model.Offsets)),
            new(Before(model, sites.Values), Before(model, sites.Noise))
        );
    }

    private static IEnumerable<TState> Thinned<TState>(IEnumerable<TState> states, int count) =>
        states.Where((_, step) => step % Thinning == 0).Take(count);

    private static Vec Before(HiddenModel model, Vec values) => Vec.Of(values.Span[..model.Series.Count]);

    private static Smoothed Of(HiddenModel model, IEnumerable<StatePaths> draws, GaussianSites similar)
    {
        StatePaths[] paths = [.. draws];
        var filter = new KalmanFilter(model.Dynamics, similar.Noise);
        var predicted = similar.Values - filter.Innovations(similar.Values - model.Offsets);
        double Rank(int t) =>
            NormalQuadrature.Mean(
                new(predicted[t], Math.Sqrt(Math.Max(0, 1 / filter.Precisions[t] - similar.Noise[t]))),
                model.Law.Rank(model.Series[t], t)
            );
        return new(double.NaN)
        {
            Paths = StatePaths.Mixed(paths, Vec.Tabulate(paths.Length, _ => 1.0 / paths.Length)),
            Ranks = Vec.Tabulate(predicted.Count, t => filter.Precisions[t] > 0 ? Rank(t) : double.NaN),
        };
    }
}
