using System.Numerics.Tensors;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Core.Diagnostics;

/// <summary>
/// The rank-normalised split R-hat (the larger of bulk and folded) and the bulk effective sample size of
/// Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
/// </summary>
public sealed record Convergence(double RHat, double EffectiveSampleSize)
{
    /// <summary>
    /// Computes both diagnostics from chains of equal length, each with at least 8 draws. Both are NaN if all draws are
    /// equal.
    /// </summary>
    public static Fin<Convergence> Of(IReadOnlyList<Vec> chains) =>
        from _ in Failure.Require(
            (
                chains.Count > 0 && chains.All(chain => chain.Count >= 8),
                "Diagnostics need at least one chain, with at least 8 draws in each."
            ),
            (chains.All(chain => chain.Count == chains[0].Count), "Chains must have equal lengths."),
            (chains.All(chain => chain.IsFinite), "Draws must be finite.")
        )
        let half = chains[0].Count / 2
        let draws = chains.SelectMany(chain => chain.Take(half).Concat(chain.TakeLast(half))).ToArray()
        let bulk = NormalScores(draws, half)
        let folded = NormalScores(Folded(draws), half)
        select new Convergence(double.MaxNumber(ScaleReduction(bulk), ScaleReduction(folded)), EffectiveSize(bulk));

    /// <summary>
    /// Values with the same ranks as the distances from the median. This form keeps the two middle draws tied, which
    /// rounding could undo if the median were subtracted.
    /// </summary>
    private static double[] Folded(double[] draws)
    {
        var lower = Statistics.OrderStatistic(draws, draws.Length / 2);
        var upper = Statistics.OrderStatistic(draws, draws.Length / 2 + 1);
        return [.. draws.Select(x => Math.Max(x - upper, lower - x))];
    }

    private static double[][] NormalScores(double[] draws, int length) =>
        [
            .. draws
                .Ranks(RankDefinition.Average)
                .Select(rank => Normal.InvCDF(0, 1, (rank - 0.375) / (draws.Length + 0.25)))
                .Chunk(length),
        ];

    private static (double Within, double Pooled) Variances(double[][] chains)
    {
        var within = chains.Average(chain => chain.Variance());
        return (
            within,
            within * (chains[0].Length - 1) / chains[0].Length + chains.Select(chain => chain.Mean()).Variance()
        );
    }

    private static double ScaleReduction(double[][] chains)
    {
        var (within, pooled) = Variances(chains);
        return Math.Sqrt(pooled / within);
    }

    /// <summary>
    /// The effective sample size, by Geyer's (1992) initial monotone sequence: autocorrelations are summed in pairs
    /// while the pairs stay positive, and no pair may exceed the one before.
    /// </summary>
    private static double EffectiveSize(double[][] chains)
    {
        var length = chains[0].Length;
        var (within, pooled) = Variances(chains);
        var centred = chains
            .Select(chain => (Mean: chain.Mean(), Draws: chain))
            .Select(c => Vec.Of(c.Draws).Map(x => x - c.Mean))
            .ToArray();
        double Correlation(int lag) =>
            lag == 0
                ? 1
                : 1
                    - (within - centred.Average(c => TensorPrimitives.Dot(c.Span[lag..], c.Span[..^lag])) / length)
                        / pooled;

        double time = -1,
            ceiling = double.PositiveInfinity;
        for (var lag = 0; lag + 1 < length; lag += 2)
        {
            ceiling = Math.Min(ceiling, Correlation(lag) + Correlation(lag + 1));
            if (ceiling < 0)
                break;
            time += 2 * ceiling;
        }
        var total = (double)length * chains.Length;
        return total / Math.Max(time, 1 / Math.Log10(total));
    }
}
