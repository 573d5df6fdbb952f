namespace UnbiasedCso.Models.Volatility.Sampling;

/// <summary>How a chain spends its effort. Every schedule leaves the same posterior invariant.</summary>
/// <param name="SweepsPerWhole">
/// One sweep in this many moves whole paths. The others move only their recent days.
/// </param>
/// <param name="ForecastsPerSweep">
/// Each forecast after the first follows a move of the recent log variances alone.
/// </param>
internal sealed record SweepSchedule(int SweepsPerWhole, int ForecastsPerSweep)
{
    // About twice the memory of the slowest series under the default priors.
    private const int RecentDays = 96;

    /// <summary>For chains that must forget their start everywhere, and show that they have.</summary>
    public static SweepSchedule Cold { get; } = new(1, 1);

    /// <summary>
    /// For chains that were in balance a few days ago: new data and the forecast both bear mostly on the last days.
    /// With more assets than days a forecast costs as much as a sweep, and more of them do not pay.
    /// </summary>
    public static SweepSchedule Carried(int assets, int days) => new(3, assets <= days ? 3 : 1);

    public static int FirstRecentDay(int days) => Math.Max(0, days - RecentDays) / Width * Width;

    /// <summary>The first day whose paths a sweep moves.</summary>
    public int FirstDay(int sweep, int days) => sweep % SweepsPerWhole == 0 ? 0 : FirstRecentDay(days);
}
