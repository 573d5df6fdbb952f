using System.Numerics.Tensors;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Verification;

namespace UnbiasedCso;

/// <summary>
/// Applies the verification kit's tail-index test to single draws of the quantities whose means are wanted.
/// </summary>
internal static class HeavyTails
{
    // A sample from a law with infinite variance almost always has a draw this many sample standard deviations from its
    // mean. Samples without one are not tested.
    private const double Outlying = 6;

    // A finite variance needs a tail index above 2, and a finite mean one above 1. An estimate below Doubtful is tested
    // again on more draws.
    private const double ForVariance = 2;
    private const double Doubtful = 2.5;
    private const double NearNoMean = 1.25;

    private const int MostNamed = 3;

    /// <param name="sample">The sample whose means were taken.</param>
    /// <param name="enlarged">The same with further draws. It is asked for only if a tail looks heavy.</param>
    /// <param name="name">The name of each quantity.</param>
    public static IEnumerable<Reason> Reasons(MeanSample sample, Func<MeanSample> enlarged, Func<int, string> name)
    {
        static bool IsDoubtful(Vec draws) => HasOutlier(draws) && Test(draws).Index < Doubtful;
        int[] doubtful = [.. Enumerable.Range(0, sample.Draws[0].Count).Where(i => IsDoubtful(sample.Column(i)))];
        if (doubtful.Length == 0)
            return [];
        var all = enlarged();
        return doubtful
            .Select(i => (Name: name(i), Found: Test(all.Column(i))))
            .Where(tail => tail.Found.Verdict != Verdict.Pass && tail.Found.Index < ForVariance)
            .OrderBy(tail => tail.Found.Index)
            .Take(MostNamed)
            .Select(tail => new Reason(
                ReasonKind.HeavyTail,
                Invariant($"The tail index of {tail.Name} is about {tail.Found.Index:F1}, so ")
                    + (
                        tail.Found.Index < NearNoMean
                            ? "its mean may not exist. "
                            : "its variance may not exist, and its standard error cannot be trusted. "
                    )
                    + "Estimate the mean of its logarithm, or a probability, instead."
            ));
    }

    /// <summary>The test's verdict on some draws, and their tail index. It is infinite if none was estimated.</summary>
    public static (Verdict Verdict, double Index) Test(Vec draws)
    {
        var result = ReplicateChecks.Variance(draws, new()).OrThrow();
        return (result.Verdict, result.Tail?.Value ?? double.PositiveInfinity);
    }

    private static bool HasOutlier(Vec draws)
    {
        var values = draws.ToArray();
        TensorPrimitives.Subtract<double>(values, TensorPrimitives.Average<double>(values), values);
        var deviation = TensorPrimitives.Norm<double>(values) / Math.Sqrt(values.Length);
        return double.IsInfinity(deviation)
            || Math.Abs(TensorPrimitives.MaxMagnitude<double>(values)) > Outlying * deviation;
    }
}
