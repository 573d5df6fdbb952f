namespace UnbiasedCso.Models.StateSpace;

/// <summary>A log likelihood and its gradient in (σ, μ, Σ).</summary>
public sealed record Likelihood(double Log, Vec Score);

/// <summary>The exact likelihood of a <see cref="NoisyAutoregression"/>.</summary>
public static class Exact
{
    /// <summary>
    /// Computes the log likelihood and score: by the Kalman filter if the noise is Gaussian, and otherwise on a grid.
    /// </summary>
    public static Fin<Likelihood> Of(NoisyAutoregression model, Vec observations) =>
        WithScore(model, observations, isOnGrid: model.Noise != Noise.Gaussian);

    /// <summary>Computes the log likelihood and score under Gaussian noise, by the Kalman smoother.</summary>
    public static Fin<Likelihood> Kalman(ArParameters parameters, Vec observations) =>
        Of(new(parameters, Noise.Gaussian), observations);

    /// <summary>
    /// Computes the log likelihood and score by quadrature, for any noise. It is accurate to about 1e-6.
    /// </summary>
    public static Fin<Likelihood> OnGrid(NoisyAutoregression model, Vec observations) =>
        WithScore(model, observations, isOnGrid: true);

    /// <summary>
    /// The log likelihood alone, at a fraction of the cost of its score. The arguments must be valid.
    /// </summary>
    public static Fin<double> LogLikelihood(NoisyAutoregression model, Vec observations) =>
        LogLikelihood(model, observations, StopSignal.None);

    internal static Fin<double> LogLikelihood(NoisyAutoregression model, Vec observations, StopSignal stop) =>
        Checked(Hidden(model, observations) with { Stop = stop }, Effort.Value, model.Noise != Noise.Gaussian)
            .Map(found => found.Log);

    private static Fin<Smoothed> Checked(HiddenModel model, Effort effort, bool isOnGrid) =>
        (isOnGrid ? OnTwoGrids(model, effort) : model.Smooth(effort)) is { } found
            ? found
            : new Failure(
                FailureKind.WorkLimit,
                "The grid filter cannot reach these parameters: σ is tiny beside √Σ, "
                    + "or the series lies too far from them."
            );

    /// <summary>
    /// Smooths on two grids, and gives null if their likelihoods disagree, as when the series jumps further than a
    /// grid's transitions reach.
    /// </summary>
    private static Smoothed? OnTwoGrids(HiddenModel model, Effort effort) =>
        GridSmoother.Of(model with { Grid = GridPrecision.Reference }, effort) is { } found
        && GridSmoother.Of(model with { Grid = GridPrecision.Fine }, Effort.Value) is { } coarser
        && Math.Abs(found.Log - coarser.Log) < MaximumChecks.Negligible
            ? found
            : null;

    private static Fin<Likelihood> WithScore(NoisyAutoregression model, Vec observations, bool isOnGrid) =>
        from _ in model.Validate()
        from __ in Series.Validate(observations)
        from found in Checked(Hidden(model, observations), Effort.Gradient, isOnGrid)
        let slopes = found.ByParameter
        select new Likelihood(found.Log, [2 * model.Parameters.Sigma * slopes.Scale, slopes.Mu, slopes.Variance]);

    private static HiddenModel Hidden(NoisyAutoregression model, Vec observations) =>
        new(
            observations,
            Vec.Zeros(observations.Count),
            new(TrendKind.None, 0, false) { Mu = model.Parameters.Mu, Variance = model.Parameters.Variance },
            new(ObservationKind.Noisy, model.Noise, model.Parameters.Sigma * model.Parameters.Sigma)
        );
}
