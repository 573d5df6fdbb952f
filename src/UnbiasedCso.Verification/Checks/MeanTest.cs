using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Verification;

/// <summary>Tests that independent vectors have mean zero.</summary>
internal static class MeanTest
{
    private const double NinetyPercentPower = 1.2816;

    // Below this the normal approximation behind the false-alarm rate is not to be trusted.
    private const int FewestReplicates = 100;

    // Leaves room for rounding when the replicates have no variance.
    private const double Rounding = 1e-12;

    /// <summary>
    /// A z-test of each entry's mean. The margin is widened by the first Edgeworth term, since multilevel estimates are
    /// skewed.
    /// </summary>
    internal static CheckResult Decide(
        string check,
        Moments moments,
        double? size,
        CheckOptions options,
        Vec sharedError = default,
        int resolved = int.MaxValue
    )
    {
        var count = moments.Mean.Count / 2;
        var z = options.Quantile(count);
        var bias = Vec.Of(moments.Mean.Span[..count]);
        var variance = moments.Variance;
        var error = Vec.Tabulate(count, i =>
            Math.Sqrt(variance[i] / moments.Count + Math.Pow(sharedError.ElementAtOrDefault(i), 2))
        );
        var margin = Vec.Tabulate(count, i =>
        {
            var third = moments.Mean[count + i] - bias[i] * (3 * variance[i] + bias[i] * bias[i]);
            var skew =
                variance[i] > Rounding * bias[i] * bias[i]
                    ? Math.Min(Math.Abs(third) / Math.Pow(variance[i], 1.5) / Math.Sqrt(moments.Count), 1)
                    : 0;
            return (z + skew * (2 * z * z + 1) / 6) * error[i] + Rounding * (size ?? 0);
        });
        var detectable = Vec.Tabulate(count, i => margin[i] + NinetyPercentPower * error[i]);
        var entries = Enumerable.Range(0, count).ToArray();

        // A pass needs enough power, and also a confidence interval that excludes a bias as large as the resolution.
        var powerful =
            entries
                .Take(resolved)
                .All(i =>
                    Math.Max(detectable[i], margin[i] + Math.Abs(bias[i]))
                    <= options.Resolution * (size ?? Math.Sqrt(variance[i]))
                ) && (size is not null || detectable.Any(d => d > 0));
        var verdict =
            moments.Count < FewestReplicates ? Verdict.Inconclusive
            : !entries.All(i => Math.Abs(bias[i]) <= margin[i]) ? Verdict.Fail
            : powerful ? Verdict.Pass
            : Verdict.Inconclusive;
        var detail = Invariant($"estimated bias {bias.Max(Math.Abs):G2}; detectable bias {detectable.Max():G2}");
        return options.Result(check, verdict, detail) with { Bias = bias, DetectableBias = detectable };
    }

    /// <summary>The scale for a bias: the norm of the true value, or 1 if that is zero.</summary>
    public static double SizeOf(Vec truth) => truth.Any(x => x != 0) ? Norm(truth) : 1;

    /// <summary>
    /// Makes a pass of the mean inconclusive unless the tails pass too, since the normal approximation needs a finite
    /// variance.
    /// </summary>
    public static CheckResult Supported(CheckResult mean, CheckResult tails) =>
        mean.Verdict == Verdict.Pass && tails.Verdict != Verdict.Pass
            ? mean with
            {
                Verdict = Verdict.Inconclusive,
                Detail = $"{mean.Detail}, but the variance may not be finite",
            }
            : mean;

    public static double Norm(Vec vector) => Math.Sqrt(vector.Dot(vector));
}
