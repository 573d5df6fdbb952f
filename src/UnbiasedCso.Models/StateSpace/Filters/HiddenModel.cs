namespace UnbiasedCso.Models.StateSpace;

/// <summary>A built-in model of a series, at one value of its parameters.</summary>
/// <param name="Series">The observations, with NaN where one is missing.</param>
/// <param name="Offsets">What is added to the state's part to give the signal.</param>
/// <param name="Dynamics">The state's law.</param>
/// <param name="Law">The observations' law.</param>
internal sealed record HiddenModel(Vec Series, Vec Offsets, Dynamics Dynamics, ObservationLaw Law)
{
    public StopSignal Stop { get; init; } = StopSignal.None;

    /// <summary>The steps beyond the series' end that may be asked for.</summary>
    public int Horizon { get; init; }

    public GridPrecision Grid { get; init; } = GridPrecision.Search;

    /// <summary>A nearby model whose grid is used, so that differences between the two are smooth.</summary>
    public HiddenModel? GridOf { get; init; }

    /// <summary>The noise variances of a Kalman filter that has σ² wherever there is a value.</summary>
    public Vec EvenNoise => Series.Map(y => double.IsNaN(y) ? y : Law.Scale);

    /// <summary>
    /// Runs the exact smoother, or returns null if the grid cannot handle these parameters. Only the Kalman filter
    /// handles a state with more than one entry.
    /// </summary>
    public Smoothed? Smooth(Effort effort)
    {
        Stop.ThrowIfCancelled();
        return Law.IsGaussian ? KalmanSmoother.Run(this, EvenNoise, effort) : GridSmoother.Of(this, effort);
    }
}
