namespace UnbiasedCso.IO;

/// <summary>One line of the performance table.</summary>
/// <param name="Key">Its name in JSON and CSV.</param>
/// <param name="Label">Its name for a reader.</param>
/// <param name="Format">How a reader sees it.</param>
/// <param name="Of">Its value.</param>
public sealed record Metric(string Key, string Label, string Format, Func<StrategyResult, double> Of)
{
    /// <summary>The lines, in order.</summary>
    public static IReadOnlyList<Metric> All { get; } =
    [
        new("final_wealth", "Final wealth", "0.000", s => s.FinalWealth),
        new("mean_gain", "Mean gain", "0.00%", s => s.MeanGain),
        new("mean_loss", "Mean loss", "0.00%", s => s.MeanLoss),
        new("max_drawdown", "Maximum drawdown", "0.00%", s => s.MaxDrawdown),
        new("winning_share", "Winning periods", "0.0%", s => s.WinningShare),
        new("annual_return", "Annual return", "0.00%", s => s.AnnualReturn),
        new("compound_annual_return", "Compound annual return", "0.00%", s => s.CompoundAnnualReturn),
        new("annual_volatility", "Annual volatility", "0.00%", s => s.AnnualVolatility),
        new("sharpe", "Sharpe ratio", "0.00", s => s.Sharpe),
        new("turnover", "Turnover per rebalance", "0.0%", s => s.Turnover),
    ];

    /// <summary>
    /// The lines for a result: those above, its costs, and its figures against a benchmark if it has one.
    /// </summary>
    public static IReadOnlyList<Metric> For(BacktestResult result) =>
        [
            .. All,
            new("total_cost", "Total costs", "0.00%", s => s.TotalCost),
            .. result.Strategies[0].TrackingError is null
                ? Array.Empty<Metric>()
                :
                [
                    new("tracking_error", "Tracking error", "0.00%", s => s.TrackingError ?? double.NaN),
                    new("beta", "Beta", "0.00", s => s.Beta ?? double.NaN),
                ],
        ];

    /// <summary>The value as a reader sees it.</summary>
    public string Show(StrategyResult strategy) => Of(strategy).ToString(Format, CultureInfo.InvariantCulture);
}
