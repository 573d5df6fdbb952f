using System.Numerics.Tensors;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace UnbiasedCso.Verification;

/// <summary>
/// An estimate of the tail index α, where P(|X| &gt; x) falls as x^(−α). The variance is finite if α is above 2.
/// </summary>
/// <param name="Value">Hill's estimate, averaged over thresholds. It is infinite for a bounded tail.</param>
/// <param name="Weight">The effective number of extreme values behind the estimate.</param>
public readonly record struct TailIndex(double Value, double Weight)
{
    /// <summary>A confidence bound: α lies below it with this probability.</summary>
    public double Bound(double probability) => Value * Gamma.InvCDF(Weight, Weight, probability);

    /// <summary>
    /// Averages Hill's estimator over the k largest distances, for k from a quarter of the count to the count. The
    /// distances must be in falling order. A single threshold could be badly off, because a geometric level law puts
    /// the extremes on a lattice.
    /// </summary>
    internal static TailIndex Of(Vec largest, int count)
    {
        // Hill's estimate of 1 / α from k extremes is the mean of k spacings, each exponential.
        var first = Math.Max(1, count / 4);
        var total = Enumerable.Range(first, count - first + 1).Sum(k => 1.0 / k);
        var weight = 0.0;
        var inverse = 0.0;
        var squares = 0.0;
        for (var k = count; k >= 1; k--)
        {
            weight += k >= first ? 1 / (total * k * k) : 0;
            inverse += weight * k * Math.Log(largest[k - 1] / largest[k]);
            squares += weight * weight;
        }
        return new(1 / inverse, 1 / squares);
    }
}

/// <summary>
/// Tests for finite variance by estimating the tail index at three depths, since a tail may change its slope further
/// out.
/// </summary>
internal static class TailTest
{
    public const string Check = "finite variance";

    private const int FewestExtremes = 12;
    private const double FalsePassRate = 1e-3;

    public static CheckResult Decide(Evidence evidence, CheckOptions options) =>
        Decide(evidence.Largest, evidence.Centre, evidence.Moments.Count, options);

    /// <summary>Tests scalar values. Only the extremes that the test reads are sorted.</summary>
    public static CheckResult Decide(Vec values, CheckOptions options)
    {
        var distances = values.ToArray();
        var centre = ArrayStatistics.MedianInplace(distances);
        TensorPrimitives.Subtract<double>(distances, centre, distances);
        TensorPrimitives.Abs<double>(distances, distances);
        var first = Math.Max(0, distances.Length - (int)MostExtremes(distances.Length) - 1);
        ArrayStatistics.OrderStatisticInplace(distances, first + 1);
        var largest = distances[first..];
        Array.Sort(largest);
        Array.Reverse(largest);
        return Decide([Vec.Own(largest)], [centre], values.Count, options);
    }

    private static double MostExtremes(long count) => Math.Pow(count, 2.0 / 3);

    private static CheckResult Decide(ImmutableArray<Vec> distances, Vec centre, long count, CheckOptions options)
    {
        var rate = options.FalseAlarmRate / (3 * distances.Length);
        var (entry, (verdict, index)) = distances
            .Select(
                (largest, i) => Judge(Vec.Of([.. largest.TakeWhile(d => d > 1e-12 * Math.Abs(centre[i]))]), count, rate)
            )
            .Index()
            .MinBy(found =>
                (found.Item.Verdict != Verdict.Fail, found.Item.Verdict == Verdict.Pass, found.Item.Index?.Value)
            );
        var where = distances.Length > 1 ? Invariant($" in coordinate {entry}") : "";
        var detail = index switch
        {
            null => verdict == Verdict.Pass
                ? "the replicates do not vary"
                : "too few replicates to estimate a tail index; supply more",
            { Value: > 50 } => "the replicates look bounded",
            { } tail => Invariant(
                $"tail index {tail.Value:0.00} ({tail.Bound(FalsePassRate):0.00} to {tail.Bound(1 - rate):0.00}){where}"
            ),
        };
        return options.Result(Check, verdict, detail) with { Tail = index };
    }

    private static (Verdict Verdict, TailIndex? Index) Judge(Vec largest, long count, double rate)
    {
        var most = (int)Math.Min(MostExtremes(count), largest.Count - 1);
        TailIndex[] depths =
        [
            .. new[] { most, most / 4, most / 16 }
                .Where(k => k >= FewestExtremes)
                .Select(k => TailIndex.Of(largest, k)),
        ];
        if (depths.Length == 0)
            return (largest.Count == 0 && count >= 100 ? Verdict.Pass : Verdict.Inconclusive, null);
        return Weigh(depths, rate);
    }

    /// <summary>Combines into one verdict the estimates from successively further out in the tail.</summary>
    internal static (Verdict Verdict, TailIndex? Index) Weigh(TailIndex[] depths, double rate)
    {
        foreach (var (depth, index) in depths.Index())
        {
            var deeper = depths[(depth + 1)..];

            // A level law's tail is heavier near its start, so a failure counts only if deeper estimates confirm it.
            if (index.Bound(1 - rate) < 2 && deeper.All(far => far.Bound(0.1) < 2 && far.Bound(0.005) < index.Value))
                return (Verdict.Fail, index);
            if (
                index.Bound(FalsePassRate) > 2
                && deeper.All(far => far.Bound(0.2) > 2 || (far.Value > 2 && far.Bound(0.9) > index.Value))
            )
                return (Verdict.Pass, index);
        }
        return (Verdict.Inconclusive, depths[depths.Length / 2]);
    }
}
