using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>An estimate of a gradient or a score, as the mean of independent replicates.</summary>
/// <param name="Mean">The estimate.</param>
/// <param name="StandardError">The standard error of each coordinate.</param>
/// <param name="Replicates">The number of replicates.</param>
/// <param name="MeanCost">
/// The mean number of inner draws and kernel steps in a replicate. A coupled step counts as two.
/// </param>
/// <param name="Estimator">The estimator's name.</param>
/// <param name="IsTruncated">Whether the estimator is truncated, and so biased.</param>
public sealed record GradientEstimate(
    Vec Mean,
    Vec StandardError,
    long Replicates,
    double MeanCost,
    string Estimator,
    bool IsTruncated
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

    /// <summary>
    /// Whether the estimate can be trusted. It warns if the inner chains may miss part of their law, or if the run was
    /// cut short.
    /// </summary>
    public RunVerdict Verdict { get; init; } = new();
}
