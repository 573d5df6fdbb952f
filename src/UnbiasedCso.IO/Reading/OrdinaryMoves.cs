namespace UnbiasedCso.IO;

/// <summary>
/// Decides whether a large move is plausible in weekly, monthly or slower data. In daily data none is.
/// </summary>
internal sealed class OrdinaryMoves(PriceTable table)
{
    private const double MedianToDeviation = 1.4826,
        MostDeviations = 4,
        FewestDailyPeriods = 80,
        FewestWeeklyPeriods = 40;

    // Moves by less than these factors are ordinary for any asset.
    private const double WeeklyFactor = 1.4,
        MonthlyFactor = 1.6;

    // A median of fewer moves says too little.
    private const int FewestMoves = 8;

    private readonly double periodsPerYear = Frequency.PeriodsPerYear(table.Dates);
    private readonly Dictionary<int, double> deviations = [],
        marketMoves = [];

    private bool IsDaily => periodsPerYear >= FewestDailyPeriods;

    /// <summary>A robust standard deviation of an asset's log returns, or 0 in daily data.</summary>
    public double Deviation(int asset) =>
        IsDaily ? 0
        : deviations.TryGetValue(asset, out var known) ? known
        : deviations[asset] = MedianToDeviation * Median(table.Rows.Select((_, row) => Math.Abs(LogMove(row, asset))));

    /// <summary>
    /// Whether a move is ordinary for the asset, either by itself or relative to the median move of all assets.
    /// </summary>
    public bool Include(int row, int asset, double growth)
    {
        if (IsDaily)
            return false;
        if (!marketMoves.TryGetValue(row, out var market))
            marketMoves[row] = market = Median(table.Assets.Select((_, other) => LogMove(row, other)));
        var least = Math.Log(periodsPerYear >= FewestWeeklyPeriods ? WeeklyFactor : MonthlyFactor);
        var move = Math.Log(growth);
        return Math.Min(Math.Abs(move), Math.Abs(move - market)) < Math.Max(least, MostDeviations * Deviation(asset));
    }

    private static double Median(IEnumerable<double> moves) =>
        moves.Where(double.IsFinite).Order().ToArray() is { Length: >= FewestMoves } sorted
            ? sorted[sorted.Length / 2]
            : 0;

    private double LogMove(int row, int asset) =>
        table.Kind != InputKind.Prices ? Math.Log(table.Kind.Growth(table.Rows[row][asset]))
        : row > 0 ? Math.Log(table.Rows[row][asset] / table.Rows[row - 1][asset])
        : double.NaN;
}
