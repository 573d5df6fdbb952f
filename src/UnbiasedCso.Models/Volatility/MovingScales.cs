namespace UnbiasedCso.Models.Volatility;

/// <summary>
/// Each asset's time-varying volatility, from its own earlier returns. It is a component GARCH model, after Engle and
/// Lee: the variance reacts to each return and reverts to a level, which itself moves slowly about the asset's average.
/// A return of exactly zero is ignored.
/// </summary>
/// <param name="Standardised">
/// The returns over their scales, with outliers clipped. Repeated zeros are missing, unless too little would be left.
/// </param>
/// <param name="ByDay">The scales, shaped like the panel.</param>
/// <param name="Ahead">The square root of each asset's mean variance over the horizon.</param>
internal sealed record MovingScales(ReturnPanel Standardised, Vec ByDay, Vec Ahead)
{
    private const double News = 0.06,
        Memory = 0.88,
        LevelNews = 0.003,
        LevelPull = 0.003;

    // Standardised returns are clipped to this size, since a jump says little about the next day's variance or about
    // correlations.
    private const double LargestMove = 4;

    public static MovingScales Of(ReturnPanel panel, int horizon)
    {
        var p = panel.Assets.Length;
        var returns = panel.LogReturns.Span;
        var (average, moves) = AverageSquares(panel);
        var level = average.ToArray();
        var variance = average.ToArray();
        var scales = new double[returns.Length];
        var standardised = new double[returns.Length];
        for (var day = 0; day < panel.Days; day++)
        {
            for (int i = 0, at = day * p; i < p; i++, at++)
            {
                scales[at] = Math.Sqrt(variance[i]);
                var move = Math.Clamp(returns[at] / scales[at], -LargestMove, LargestMove);
                var isRepeat = move == 0 && day > 0 && returns[at - p] == 0;
                standardised[at] = isRepeat && moves[i] >= Limits.FewestReturns ? double.NaN : move;
                if (move is 0 or double.NaN)
                    continue;
                var square = move * move * variance[i];
                level[i] += LevelNews * (square - level[i]) + LevelPull * (average[i] - level[i]);
                variance[i] = (1 - News - Memory) * level[i] + News * square + Memory * variance[i];
            }
        }

        var lasting = (1 - Math.Pow(News + Memory, horizon)) / (horizon * (1 - News - Memory));
        return new(
            panel with
            {
                LogReturns = Vec.Own(standardised),
            },
            Vec.Own(scales),
            Vec.Tabulate(p, i => Math.Sqrt(level[i] + lasting * (variance[i] - level[i])))
        );
    }

    private static (Vec Average, int[] Moves) AverageSquares(ReturnPanel panel)
    {
        var sums = new double[panel.Assets.Length];
        var counts = new int[sums.Length];
        for (var day = 0; day < panel.Days; day++)
        {
            for (var i = 0; i < sums.Length; i++)
            {
                if (panel[day, i] is 0 or double.NaN)
                    continue;
                sums[i] += panel[day, i] * panel[day, i];
                counts[i]++;
            }
        }

        return (Vec.Tabulate(sums.Length, i => sums[i] / counts[i]), counts);
    }
}
