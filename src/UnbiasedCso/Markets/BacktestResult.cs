using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Backtests;

namespace UnbiasedCso;

/// <summary>The performance of one strategy in a backtest. Rates are fractions, and are net of costs.</summary>
public sealed record StrategyResult
{
    /// <summary>The strategy that these figures describe.</summary>
    public required Strategy Strategy { get; init; }

    /// <summary>The wealth on each of the backtest's dates, starting from 1.</summary>
    public required IReadOnlyList<double> Wealth { get; init; }

    /// <summary>The loss from the highest wealth so far, on each date.</summary>
    public required IReadOnlyList<double> Drawdown { get; init; }

    /// <summary>The weights chosen on each decision date.</summary>
    public required IReadOnlyList<IReadOnlyList<double>> Weights { get; init; }

    /// <summary>The wealth on the last date.</summary>
    public double FinalWealth => Wealth[^1];

    /// <summary>The largest drawdown.</summary>
    public double MaxDrawdown => Drawdown.Max();

    /// <summary>The mean of the positive returns.</summary>
    public required double MeanGain { get; init; }

    /// <summary>The mean of the negative returns.</summary>
    public required double MeanLoss { get; init; }

    /// <summary>The share of periods with a positive return.</summary>
    public required double WinningShare { get; init; }

    /// <summary>The mean return times the periods in a year.</summary>
    public required double AnnualReturn { get; init; }

    /// <summary>The yearly rate that compounds to the final wealth.</summary>
    public required double CompoundAnnualReturn { get; init; }

    /// <summary>The returns' standard deviation, annualised.</summary>
    public required double AnnualVolatility { get; init; }

    /// <summary>The Sharpe ratio: the annual return minus the cash rate, divided by the annual volatility.</summary>
    public required double Sharpe { get; init; }

    /// <summary>
    /// The mean turnover of a rebalance: the amount bought plus the amount sold, as a share of wealth. The first
    /// purchase is not counted.
    /// </summary>
    public required double Turnover { get; init; }

    /// <summary>All the costs paid, as a share of the starting wealth.</summary>
    public double TotalCost { get; init; }

    /// <summary>
    /// The annualised volatility of the difference from the benchmark's returns, or null without a benchmark.
    /// </summary>
    public double? TrackingError { get; init; }

    /// <summary>The regression slope of the returns on the benchmark's returns, or null without a benchmark.</summary>
    public double? Beta { get; init; }

    /// <summary>
    /// The return in each calendar year, or in the part of it that was evaluated. Empty without dates.
    /// </summary>
    public IReadOnlyList<YearReturn> YearlyReturns { get; init; } = [];
}

/// <summary>The compound return over some periods of one calendar year.</summary>
public readonly record struct YearReturn(int Year, int Periods, double Return);

/// <summary>A difference and its 95% block-bootstrap interval.</summary>
public readonly record struct Difference(double Estimate, double Lower, double Upper);

/// <summary>The differences in volatility and Sharpe ratio: the model's strategy minus a baseline strategy.</summary>
public sealed record Comparison(Strategy Baseline, Difference AnnualVolatility, Difference Sharpe);

/// <summary>The diagnostics of the model's fit on one decision date.</summary>
/// <param name="Date">The date.</param>
/// <param name="Assets">How many assets could be held.</param>
/// <param name="RHat">The chains' R-hat for the variance of the equal-weight portfolio.</param>
/// <param name="EffectiveSampleSize">The effective sample size for the variance of the equal-weight portfolio.</param>
/// <param name="ChainWeightDistance">
/// Half the L1 distance between the weights that two chains would choose separately, averaged over pairs.
/// </param>
/// <param name="OptimalityGap">The most that any weights could add to the objective.</param>
/// <param name="CappedDraws">The number of draws in which an asset's predicted variance was capped.</param>
public sealed record DateDiagnostics(
    string Date,
    int Assets,
    double RHat,
    double EffectiveSampleSize,
    double ChainWeightDistance,
    double OptimalityGap,
    int CappedDraws
)
{
    /// <summary>
    /// The risk predicted on this date, and the risk that was realised. It is null for a date restored from a
    /// checkpoint that did not store it.
    /// </summary>
    public RiskForecast? Risk { get; init; }
}

/// <summary>
/// The risk predicted for the model's weights over the horizon, and the risk that they then had, before costs.
/// </summary>
/// <param name="PredictedVolatility">The predicted volatility, annualised.</param>
/// <param name="RealisedVolatility">The root mean square of the returns in excess of any cash rate, annualised.</param>
/// <param name="ValueAtRisk">
/// The predicted value at risk, at the confidence level in the portfolio's settings, as a share of wealth.
/// </param>
/// <param name="Loss">The loss over the horizon, or null if the data ends first.</param>
public sealed record RiskForecast(
    double PredictedVolatility,
    double RealisedVolatility,
    double ValueAtRisk,
    double? Loss
);

/// <summary>The result of a backtest. Dates are ISO dates, or row numbers for a market without dates.</summary>
/// <param name="Assets">The assets' names. Cash comes last, if it may be held.</param>
/// <param name="Dates">The first decision's date, and then each date evaluated.</param>
/// <param name="DecisionDates">
/// The dates on which weights were chosen. Each decision uses data up to that date's close, and earns returns from the
/// next row on.
/// </param>
/// <param name="Strategies">Each strategy's result.</param>
/// <param name="Comparisons">The model's strategy compared with each baseline.</param>
/// <param name="Diagnostics">The diagnostics of the model's fit on each decision date.</param>
/// <param name="Factors">
/// The number of factors in the model's last fit, or null if the model's strategy was not run.
/// </param>
/// <param name="Warnings">Reasons to doubt the result.</param>
public sealed record BacktestResult(
    IReadOnlyList<string> Assets,
    IReadOnlyList<string> Dates,
    IReadOnlyList<string> DecisionDates,
    IReadOnlyList<StrategyResult> Strategies,
    IReadOnlyList<Comparison> Comparisons,
    IReadOnlyList<DateDiagnostics> Diagnostics,
    int? Factors,
    IReadOnlyList<string> Warnings
)
{
    /// <summary>
    /// The warnings, as text: one message for each reason in <see cref="Verdict"/>. Setting them replaces the verdict.
    /// </summary>
    public IReadOnlyList<string> Warnings
    {
        get => Verdict.Warnings;
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether the result can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = RunVerdict.OfText(Warnings);

    /// <summary>
    /// Whether the chains and the optimiser passed every check. Warnings about the inputs do not count.
    /// </summary>
    public bool Converged => PortfolioReasons.AreAllAboutInputs(Verdict);

    /// <summary>How the model's weights were found.</summary>
    public PortfolioMethod Method { get; init; }

    /// <summary>The Monte Carlo errors of the model's last weights. Empty if they are not known.</summary>
    public IReadOnlyList<double> WeightErrors { get; init; } = [];

    /// <summary>The number of periods in a year, which annualises the figures.</summary>
    public double PeriodsPerYear { get; init; } = Frequency.TradingDaysPerYear;

    /// <summary>
    /// The share of decision dates on which the loss exceeded the predicted value at risk. It is NaN if no date has
    /// both a prediction and a full horizon after it.
    /// </summary>
    public double BreachRate =>
        Forecasts
            .Where(risk => risk.Loss is not null)
            .Select(risk => risk.Loss > risk.ValueAtRisk ? 1.0 : 0)
            .DefaultIfEmpty(double.NaN)
            .Average();

    /// <summary>
    /// The root mean square of the predicted annual volatilities, or NaN if there are no predictions.
    /// </summary>
    public double PredictedVolatility => RootMeanSquare(risk => risk.PredictedVolatility);

    /// <summary>The root mean square of the realised annual volatilities, or NaN if there are no predictions.</summary>
    public double RealisedVolatility => RootMeanSquare(risk => risk.RealisedVolatility);

    private IEnumerable<RiskForecast> Forecasts => Diagnostics.Select(date => date.Risk).OfType<RiskForecast>();

    private double RootMeanSquare(Func<RiskForecast, double> of) =>
        Math.Sqrt(Forecasts.Select(risk => of(risk) * of(risk)).DefaultIfEmpty(double.NaN).Average());
}
