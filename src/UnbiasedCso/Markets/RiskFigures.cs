using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>How some weights stand against a benchmark.</summary>
/// <param name="TrackingError">The predicted volatility of the difference in returns, by the year.</param>
/// <param name="Beta">The slope of the portfolio's return on the benchmark's.</param>
/// <param name="Weights">The benchmark's weights.</param>
/// <param name="ActiveWeights">The portfolio's weights less the benchmark's.</param>
public sealed record BenchmarkFigures(
    double TrackingError,
    double Beta,
    IReadOnlyList<double> Weights,
    IReadOnlyList<double> ActiveWeights
);

/// <summary>What the model predicts for some weights.</summary>
/// <param name="Weights">A share of wealth for each asset.</param>
/// <param name="ExpectedReturn">The mean return times the periods in a year, before costs.</param>
/// <param name="AnnualVolatility">The predicted volatility.</param>
/// <param name="Contributions">Each asset's share of the variance.</param>
/// <param name="Tail">The value at risk and the expected shortfall over the horizon.</param>
/// <param name="Benchmark">The figures against the benchmark, if there is one.</param>
/// <param name="RelativeError">
/// The Monte Carlo error of the volatility or of the tracking error, whichever is larger, as a fraction of it. It is
/// NaN for one chain.
/// </param>
public sealed record RiskFigures(
    IReadOnlyList<double> Weights,
    double ExpectedReturn,
    double AnnualVolatility,
    IReadOnlyList<double> Contributions,
    TailRisk Tail,
    BenchmarkFigures? Benchmark,
    double RelativeError
)
{
    // A predicted tracking error may differ from the recent one by this factor before a result warns of it.
    private const double MostTrackingRatio = 2;

    /// <summary>The figures for a fit's weights. The measured moments are made only if there is a benchmark.</summary>
    internal static RiskFigures Of(ChainRunner runner, PortfolioFit fit, Lazy<ReturnMoments> measured, Rng rng)
    {
        var (terms, weights) = (runner.Terms, fit.Weights);
        double Volatility(ReturnMoments moments) =>
            Math.Sqrt(terms.PeriodsPerYear * Math.Max(0, moments.Variance(weights)));
        double Tracking(ReturnMoments moments) => terms.TrackingError(weights, runner.Outlook.Measured(moments));
        double Error(Func<ReturnMoments, double> figure)
        {
            Vec byChain = [.. fit.ChainMoments.Select(own => figure(own()))];
            return byChain.Average() > 1e-6 ? PortfolioOptimiser.ErrorOfMean(byChain) / byChain.Average() : 0;
        }

        var hasBenchmark = terms.Benchmark.Count > 0;
        return new(
            weights,
            terms.PeriodsPerYear * weights.Dot(fit.Moments.Mean),
            Volatility(fit.Moments),
            fit.Moments.RiskShares(weights),
            new PortfolioRisk(runner, fit).Tail().Run(rng),
            hasBenchmark ? Against(terms, weights, measured.Value) : null,
            Math.Max(Error(Volatility), hasBenchmark ? Error(Tracking) : 0)
        );
    }

    /// <summary>
    /// Warns if the same active weights have lately differed from the benchmark by far more or less than is predicted,
    /// beyond what the benchmark's own change of volatility explains.
    /// </summary>
    internal IEnumerable<Reason> TrackingReasons(Market market, ReturnMoments moments)
    {
        if (Benchmark is not { TrackingError: > 1e-4 and var predicted } benchmark)
            yield break;
        var recent = market.Panel.Last(Twins.RecentPeriods);
        double Realised(IReadOnlyList<double> weights) =>
            Math.Sqrt(
                market.PeriodsPerYear
                    * Enumerable
                        .Range(0, recent.Days)
                        .Select(day =>
                            recent.Assets.Select((_, i) => weights[i] == 0 ? 0 : weights[i] * recent[day, i]).Sum()
                        )
                        .Where(double.IsFinite)
                        .Select(move => move * move)
                        .DefaultIfEmpty(double.NaN)
                        .Average()
            );
        var realised = Realised(benchmark.ActiveWeights);
        var change =
            Math.Sqrt(market.PeriodsPerYear * moments.Variance([.. benchmark.Weights])) / Realised(benchmark.Weights);
        static bool IsFar(double ratio) => ratio is > MostTrackingRatio or < 1 / MostTrackingRatio;
        if (IsFar(predicted / realised) && IsFar(predicted / realised / change))
            yield return new(
                ReasonKind.PoorFit,
                Invariant(
                    $"The predicted tracking error is {predicted:0.00%}, but the same weights had {realised:0.00%} "
                )
                    + $"over the last {Frequency.Describe(recent.Days, market.PeriodsPerYear)}. "
                    + "The model may miss how these assets move together."
            );
    }

    private static BenchmarkFigures Against(Terms terms, Vec weights, ReturnMoments measured)
    {
        var benchmark = terms.Benchmark;
        var covariance = (measured.Variance(weights + benchmark) - measured.Variance(weights - benchmark)) / 4;
        return new(
            terms.TrackingError(weights, measured),
            covariance / measured.Variance(benchmark),
            benchmark,
            weights - benchmark
        );
    }
}
