using MathNet.Numerics.Statistics;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The assets' recent simple returns, against which a predicted covariance is checked. Hedges and baskets are linear
/// in simple returns, and not in log returns.
/// </summary>
/// <param name="Columns">Each asset's returns, oldest first, with NaN in a gap.</param>
internal sealed record ReturnHistory(ImmutableArray<Vec> Columns)
{
    /// <summary>The last periods that count as recent.</summary>
    public const int RecentPeriods = 252;

    // A predicted volatility may differ from the recent one by this factor before a result warns of it.
    private const double MostRatio = 2;

    // A mean this many standard errors from zero is no accident. That happens by chance to one asset in 16,000.
    private const double SignificantDrift = 4;

    // A price that grows at a fixed rate keeps this share of its mean square, so that its correlations exist.
    private const double LeastVarianceShare = 1e-12;

    public int Days => Columns[0].Count;

    public static ReturnHistory Of(ReturnPanel panel, int periods = RecentPeriods)
    {
        var recent = panel.Last(periods);
        return new([.. recent.Assets.Select((_, i) => Vec.Tabulate(recent.Days, day => Math.Exp(recent[day, i]) - 1))]);
    }

    /// <summary>Whether a predicted volatility, as a multiple of the recent one, calls for a warning.</summary>
    public static bool IsFar(double ratio) => ratio is > MostRatio or < 1 / MostRatio;

    /// <summary>
    /// The standard deviation that a constant mix had, in the periods when all its assets had a return. It is NaN if
    /// those are too few. A weight after the assets' is cash, which adds nothing.
    /// </summary>
    public double Deviation(IReadOnlyList<double> weights)
    {
        var returns = Seen(
            Columns
                .Zip(weights, (column, weight) => (Column: column, Weight: weight))
                .Where(held => Math.Abs(held.Weight) > Terms.Touching)
                .Aggregate(Vec.Zeros(Days), (sum, held) => sum + held.Weight * held.Column)
        );
        return returns.Count >= Limits.FewestReturns ? returns.StandardDeviation() : double.NaN;
    }

    /// <summary>The ratio of predicted to recent volatility for the assets held, ignoring their correlations.</summary>
    public double ChangeOfLevel(IReadOnlyList<double> weights, ReturnMoments moments)
    {
        double Total(Func<int, double> variance) =>
            Columns.Select((_, i) => weights[i] == 0 ? 0 : weights[i] * weights[i] * variance(i)).Sum();
        return Math.Sqrt(
            Total(i => moments.Covariance[i * (moments.Mean.Count + 1)])
                / Total(i => Seen(Columns[i]).Select(r => r * r).DefaultIfEmpty().Average())
        );
    }

    /// <summary>
    /// Removes drift from the variances. The models use an asset's mean square return as its variance, but for a bill
    /// fund most of that is interest. If an asset's mean is significant, its variance is scaled down to exclude the
    /// mean.
    /// </summary>
    public ReturnMoments WithoutDrift(ReturnMoments moments)
    {
        static double Kept(Vec returns) =>
            returns.Count >= Limits.FewestReturns
            && Math.Abs(returns.Average()) > SignificantDrift * PortfolioOptimiser.ErrorOfMean(returns)
                ? Math.Max(LeastVarianceShare, returns.PopulationVariance() / returns.Average(r => r * r))
                : 1;
        var n = moments.Mean.Count;
        var scales = Vec.Tabulate(n, i => i < Columns.Length ? Math.Sqrt(Kept(Seen(Columns[i]))) : 1);
        return moments with
        {
            Covariance = Vec.Tabulate(n * n, at => scales[at / n] * scales[at % n] * moments.Covariance[at]),
        };
    }

    private static Vec Seen(Vec returns) => [.. returns.Where(double.IsFinite)];
}
