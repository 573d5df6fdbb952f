namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Draws from a Gaussian model given its values, by the mean correction of Durbin and Koopman (2002).
/// </summary>
internal static class SimulationSmoother
{
    /// <summary>The standard normals that one time takes.</summary>
    public static int NormalsAtEachTime(Dynamics dynamics) => dynamics.Shocks + 1;

    /// <summary>A draw of each observation's noise, which is NaN where there is no observation.</summary>
    /// <param name="filter">The model.</param>
    /// <param name="series">Its values, less any offsets.</param>
    /// <param name="normals">
    /// Standard normals in the order of time. Each moves the draw mostly near its own time.
    /// </param>
    [MethodImpl(HotLoop)]
    public static Vec Noise(KalmanFilter filter, Vec series, Vec normals)
    {
        var stride = NormalsAtEachTime(filter.Dynamics);
        var (gaps, noise) = (new double[series.Count], new double[series.Count]);
        filter.Dynamics.Simulate(normals.Span, stride, gaps);
        for (var t = 0; t < gaps.Length; t++)
        {
            noise[t] = Math.Sqrt(filter.Noise[t]) * normals[(t + 1) * stride - 1];
            gaps[t] = series[t] - gaps[t] - noise[t];
        }
        var bySignal = KalmanSmoother.BySignal(filter, filter.Innovations(Vec.Own(gaps)));
        for (var t = 0; t < noise.Length; t++)
            noise[t] += filter.Noise[t] * bySignal[t];
        return Vec.Own(noise);
    }
}
