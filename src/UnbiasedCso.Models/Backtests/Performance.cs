using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Models.Backtests;

/// <summary>Statistics of a series of simple returns.</summary>
/// <param name="Returns">The returns.</param>
/// <param name="PeriodsPerYear">Their frequency.</param>
/// <param name="CashReturn">The risk-free return of one period.</param>
internal sealed record Performance(Vec Returns, double PeriodsPerYear, double CashReturn = 0)
{
    private const int Resamples = 2000;

    // A volatility below this is only rounding error, as for a portfolio that is all in cash.
    private const double Riskless = 1e-6;

    /// <summary>Wealth from 1, one entry more than there are returns.</summary>
    public Vec Wealth => [.. Returns.Scan(1.0, (wealth, r) => wealth * (1 + r))];

    /// <summary>The loss from the highest wealth so far, as a positive fraction.</summary>
    public Vec Drawdown => [.. Wealth.Zip(Wealth.Scan(1.0, Math.Max).Skip(1), (wealth, peak) => 1 - wealth / peak)];

    public double MeanGain => Returns.Where(r => r > 0).DefaultIfEmpty().Average();

    public double MeanLoss => Returns.Where(r => r < 0).DefaultIfEmpty().Average();

    public double WinningShare => (double)Returns.Count(r => r > 0) / Returns.Count;

    public double AnnualReturn => Returns.Average() * PeriodsPerYear;

    public double CompoundAnnualReturn => Math.Pow(Wealth[^1], PeriodsPerYear / Returns.Count) - 1;

    public double AnnualVolatility => Returns.StandardDeviation() * Math.Sqrt(PeriodsPerYear);

    public double Sharpe =>
        AnnualVolatility > Riskless ? (AnnualReturn - CashReturn * PeriodsPerYear) / AnnualVolatility : 0;

    /// <summary>The annual volatility of these returns less a benchmark's.</summary>
    public double TrackingError(Performance benchmark) =>
        (this with { Returns = Returns - benchmark.Returns }).AnnualVolatility;

    public double Beta(Performance benchmark) => Returns.Covariance(benchmark.Returns) / benchmark.Returns.Variance();

    /// <summary>
    /// A 95% percentile interval for this series' statistic less another's, by a paired circular block bootstrap.
    /// </summary>
    public Rand<(double Lower, double Upper)> DifferenceFrom(Performance other, Func<Performance, double> statistic) =>
        Rand.Using(random =>
        {
            var n = Returns.Count;
            var length = (int)Math.Ceiling(Math.Cbrt(Returns.Count));
            var differences = Vec.Tabulate(Resamples, _ =>
            {
                var starts = Vec.Tabulate(n / length + 1, _ => Math.Floor(n * random.Uniform()));
                double On(Performance series) =>
                    statistic(
                        series with
                        {
                            Returns = Vec.Tabulate(n, i => series.Returns[((int)starts[i / length] + i % length) % n]),
                        }
                    );
                return On(this) - On(other);
            });
            return (differences.Quantile(0.025), differences.Quantile(0.975));
        });
}
