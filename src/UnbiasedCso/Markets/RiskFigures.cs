using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>A portfolio's figures relative to a benchmark.</summary>
/// <param name="TrackingError">The predicted volatility of the difference in returns, annualised.</param>
/// <param name="Beta">The regression slope of the portfolio's return on the benchmark's.</param>
/// <param name="Weights">The benchmark's weights.</param>
/// <param name="ActiveWeights">The portfolio's weights minus the benchmark's.</param>
public sealed record BenchmarkFigures(
    double TrackingError,
    double Beta,
    IReadOnlyList<double> Weights,
    IReadOnlyList<double> ActiveWeights
);

/// <summary>The return and risk that the model predicts for a set of weights.</summary>
/// <param name="Weights">A share of wealth for each asset.</param>
/// <param name="ExpectedReturn">The mean return times the periods in a year, before costs.</param>
/// <param name="AnnualVolatility">The predicted volatility, annualised.</param>
/// <param name="Contributions">Each asset's share of the variance.</param>
/// <param name="Tail">The value at risk and the expected shortfall over the horizon.</param>
/// <param name="Benchmark">The figures against the benchmark, if there is one.</param>
/// <param name="RelativeError">
/// The relative Monte Carlo error of the volatility or of the tracking error, whichever is larger. It is NaN if only
/// one chain was run.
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
    // An annual volatility below this is too small to warn about.
    private const double Negligible = 1e-4;

    private const string RefitAdvice = " Check the prices, and try another window or number of factors.";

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
    /// Warns if the same weights have lately had a volatility or a tracking error far from the predicted one, beyond
    /// what the change in the volatility of their assets, or of the benchmark, explains.
    /// </summary>
    /// <param name="history">The recent returns.</param>
    /// <param name="moments">The moments behind the volatility.</param>
    /// <param name="periodsPerYear">The periods in a year.</param>
    /// <param name="whose">Words that say which weights these are, if a result has several.</param>
    /// <param name="advice">A sentence to follow a warning about the volatility.</param>
    internal IEnumerable<Reason> HistoryReasons(
        ReturnHistory history,
        ReturnMoments moments,
        double periodsPerYear,
        string whose = "",
        string advice = RefitAdvice
    )
    {
        IEnumerable<Reason> Compare(
            string figure,
            double predicted,
            IReadOnlyList<double> mix,
            double change,
            string end
        )
        {
            var had = Math.Sqrt(periodsPerYear) * history.Deviation(mix);
            var isExplained = double.IsFinite(change) && !ReturnHistory.IsFar(predicted / had / change);
            if (Math.Max(predicted, had) > Negligible && ReturnHistory.IsFar(predicted / had) && !isExplained)
                yield return new(
                    ReasonKind.PoorFit,
                    Invariant(
                        $"The predicted {figure}{whose} is {predicted:0.00%}, but the same weights had {had:0.00%} "
                    )
                        + $"over the last {Frequency.Describe(history.Days, periodsPerYear)}. "
                        + $"The model may miss how these assets move together.{end}"
                );
        }

        var volatility = Compare(
            "volatility",
            AnnualVolatility,
            Weights,
            history.ChangeOfLevel(Weights, moments),
            advice
        );
        if (Benchmark is not { } benchmark)
            return volatility;
        var level = Math.Sqrt(moments.Variance([.. benchmark.Weights])) / history.Deviation(benchmark.Weights);
        return
        [
            .. volatility,
            .. Compare("tracking error", benchmark.TrackingError, benchmark.ActiveWeights, level, RefitAdvice),
        ];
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
