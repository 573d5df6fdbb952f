using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Backtests;

namespace UnbiasedCso;

/// <summary>How a strategy did. Rates are fractions, after costs.</summary>
public sealed record StrategyResult
{
    /// <summary>Which strategy.</summary>
    public required Strategy Strategy { get; init; }

    /// <summary>Wealth from 1, on each of the backtest's dates.</summary>
    public required IReadOnlyList<double> Wealth { get; init; }

    /// <summary>The loss from the highest wealth so far, on each date.</summary>
    public required IReadOnlyList<double> Drawdown { get; init; }

    /// <summary>The weights chosen on each decision date.</summary>
    public required IReadOnlyList<IReadOnlyList<double>> Weights { get; init; }

    /// <summary>The last wealth.</summary>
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

    /// <summary>The annual return less the cash rate, over the annual volatility.</summary>
    public required double Sharpe { get; init; }

    /// <summary>
    /// The amount bought plus the amount sold, as a share of wealth, for each rebalance after the first purchase.
    /// </summary>
    public required double Turnover { get; init; }

    /// <summary>All the costs paid, as a share of the starting wealth.</summary>
    public double TotalCost { get; init; }

    /// <summary>The annual volatility of the returns less the benchmark's, if there is one.</summary>
    public double? TrackingError { get; init; }

    /// <summary>The slope of the returns on the benchmark's, if there is one.</summary>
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

/// <summary>The model's strategy less a baseline.</summary>
public sealed record Comparison(Strategy Baseline, Difference AnnualVolatility, Difference Sharpe);

/// <summary>The model's fit on one decision date.</summary>
/// <param name="Date">The date.</param>
/// <param name="Assets">How many assets could be held.</param>
/// <param name="RHat">Of the equal-weight variance.</param>
/// <param name="EffectiveSampleSize">Of the equal-weight variance.</param>
/// <param name="ChainWeightDistance">Half the L1 distance between two chains' own weights, on average.</param>
/// <param name="OptimalityGap">The most that any weights could add to the objective.</param>
/// <param name="CappedDraws">The draws whose variance was capped.</param>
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
    /// The risk predicted on the date, and what followed. Null for dates from a checkpoint that lacks it.
    /// </summary>
    public RiskForecast? Risk { get; init; }
}

/// <summary>A prediction for the model's weights over the horizon, and what they then did, before costs.</summary>
/// <param name="PredictedVolatility">By the year.</param>
/// <param name="RealisedVolatility">The root mean square return in excess of any cash rate, by the year.</param>
/// <param name="ValueAtRisk">At the level of the settings, as a share of wealth.</param>
/// <param name="Loss">The loss over the horizon, or null if the data ends first.</param>
public sealed record RiskForecast(
    double PredictedVolatility,
    double RealisedVolatility,
    double ValueAtRisk,
    double? Loss
);

/// <summary>What a backtest found. Dates are ISO dates, or row numbers for a market without dates.</summary>
/// <param name="Assets">The assets' names, and last that of cash if it may be held.</param>
/// <param name="Dates">The first decision's date, and then each date evaluated.</param>
/// <param name="DecisionDates">The dates whose closes the weights use. They earn from the next row on.</param>
/// <param name="Strategies">Each strategy's result.</param>
/// <param name="Comparisons">The model against each baseline.</param>
/// <param name="Diagnostics">The model's fit on each decision date.</param>
/// <param name="Factors">The model's last number of factors, or null if it was not run.</param>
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
    /// <summary>The messages of the verdict's reasons. Setting them replaces the verdict.</summary>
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

    /// <summary>The periods in a year.</summary>
    public double PeriodsPerYear { get; init; } = Frequency.TradingDaysPerYear;

    /// <summary>
    /// The share of dates on which the loss exceeded the value at risk, or NaN if there are none to judge.
    /// </summary>
    public double BreachRate =>
        Forecasts
            .Where(risk => risk.Loss is not null)
            .Select(risk => risk.Loss > risk.ValueAtRisk ? 1.0 : 0)
            .DefaultIfEmpty(double.NaN)
            .Average();

    /// <summary>The root mean square of the predicted volatilities, or NaN.</summary>
    public double PredictedVolatility => RootMeanSquare(risk => risk.PredictedVolatility);

    /// <summary>The root mean square of the realised volatilities, or NaN.</summary>
    public double RealisedVolatility => RootMeanSquare(risk => risk.RealisedVolatility);

    private IEnumerable<RiskForecast> Forecasts => Diagnostics.Select(date => date.Risk).OfType<RiskForecast>();

    private double RootMeanSquare(Func<RiskForecast, double> of) =>
        Math.Sqrt(Forecasts.Select(risk => of(risk) * of(risk)).DefaultIfEmpty(double.NaN).Average());
}
