namespace UnbiasedCso;

/// <summary>What a run of dates says about the data's frequency.</summary>
public static class Frequency
{
    private const int LongestDailySpacing = 4;

    // Exchanges close for up to two weeks, as over Eid or the lunar new year.
    private const int LongestClosure = 15;

    private static readonly double[] UsualFrequencies = [52, 26, 12, 4, 2, 1];

    /// <summary>252 for trading days, 365 if all seven days trade, and otherwise by the typical spacing.</summary>
    public static double PeriodsPerYear(IReadOnlyList<DateOnly> dates)
    {
        var spacing = TypicalSpacing(dates);
        if (spacing <= LongestDailySpacing)
            return dates.Count > 7 && dates.Count > 0.9 * (dates[^1].DayNumber - dates[0].DayNumber + 1) ? 365 : 252;
        return UsualFrequencies.FirstOrDefault(usual => Math.Abs(usual * spacing / 365.25 - 1) < 0.1, 365.25 / spacing);
    }

    /// <summary>The rows that come so long after the one before that rows must be missing between them.</summary>
    public static IEnumerable<int> Holes(IReadOnlyList<DateOnly> dates)
    {
        for (var row = 1; row < dates.Count; row++)
        {
            var days = dates[row].DayNumber - dates[row - 1].DayNumber;
            if (days <= LongestDailySpacing)
                continue;

            // Only earlier dates set the scale, so that later ones never change what a backtest knew.
            var usual = row == 1 ? days : TypicalSpacing([.. dates.Take(row).TakeLast(22)]);
            if (days > (usual <= LongestDailySpacing ? LongestClosure : 1.7 * usual))
                yield return row;
        }
    }

    private static int TypicalSpacing(IReadOnlyList<DateOnly> dates) =>
        dates.Count < 2
            ? 1
            : dates.Zip(dates.Skip(1), (a, b) => b.DayNumber - a.DayNumber).Order().ElementAt((dates.Count - 2) / 2);
}
