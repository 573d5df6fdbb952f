namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>How a chain spends its effort. Every schedule leaves the same posterior invariant.</summary>
/// <param name="SweepsPerWhole">
/// One sweep in this many updates whole paths. The others update only the recent days.
/// </param>
/// <param name="ForecastsPerSweep">
/// Each forecast after the first follows a move of the recent log variances alone.
/// </param>
internal sealed record SweepSchedule(int SweepsPerWhole, int ForecastsPerSweep)
{
    // About twice the memory of the slowest series under the default priors.
    private const int RecentDays = 96;

    /// <summary>
    /// The schedule for new chains, which must converge on every day of their paths and pass the diagnostics.
    /// </summary>
    public static SweepSchedule Cold { get; } = new(1, 1);

    /// <summary>
    /// The schedule for chains that had converged a few days ago. New data and the forecast both depend mostly on the
    /// last days. With more assets than days a forecast costs as much as a sweep, so extra forecasts do not pay.
    /// </summary>
    public static SweepSchedule Carried(int assets, int days) => new(3, assets <= days ? 3 : 1);

    public static int FirstRecentDay(int days) => Math.Max(0, days - RecentDays) / Width * Width;

    /// <summary>The first day whose paths a sweep moves.</summary>
    public int FirstDay(int sweep, int days) => sweep % SweepsPerWhole == 0 ? 0 : FirstRecentDay(days);
}
