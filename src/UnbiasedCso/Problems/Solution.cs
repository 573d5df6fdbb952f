using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>Where stochastic approximation has come to.</summary>
/// <param name="Parameter">The answer.</param>
/// <param name="LastIterate">The last iterate itself.</param>
/// <param name="Iterations">The iterations so far.</param>
/// <param name="Cost">The inner draws and kernel steps so far.</param>
/// <param name="Estimator">The estimator's name.</param>
/// <param name="IsTruncated">Whether the estimator is truncated, and so biased.</param>
public sealed record Solution(
    Vec Parameter,
    Vec LastIterate,
    long Iterations,
    long Cost,
    string Estimator,
    bool IsTruncated
)
{
    private static readonly RunVerdict Unfinished = RunVerdict.Of(
        new Reason(ReasonKind.Unfinished, "The run has not ended.")
    );

    // An Arr compares by its entries, so that equal runs give equal solutions.
    private readonly LanguageExt.Arr<EpochSummary> history = [];

    /// <summary>
    /// For each coordinate. It is infinite where the run has not determined ξ, as for a network's weights.
    /// </summary>
    public Vec StandardError { get; init; } = Parameter.Map(_ => double.PositiveInfinity);

    /// <summary>The standard error that the check allowed each coordinate.</summary>
    public Vec Tolerance { get; init; } = Parameter.Map(_ => double.PositiveInfinity);

    /// <summary>Whether the answer can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = Unfinished;

    /// <summary>The messages of the verdict's reasons. Setting them replaces the verdict.</summary>
    public IReadOnlyList<string> Warnings
    {
        get => Verdict.Warnings;
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether a check on fresh draws found the answer to be a local optimum, within the tolerance.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>An estimate of the objective at the answer. It is NaN if f itself was not given.</summary>
    public double Value { get; init; } = double.NaN;

    /// <summary>Its standard error.</summary>
    public double ValueStandardError { get; init; } = double.NaN;

    /// <summary>Where ξ is not determined, a bound on what F could still gain nearby. Otherwise it is NaN.</summary>
    public double RemainingGain { get; init; } = double.NaN;

    /// <summary>The Lagrange multiplier of each limit: how much F would gain if its bound were eased by 1.</summary>
    public Vec Multipliers { get; init; }

    /// <summary>The objective, the error and the check's outcome after each epoch.</summary>
    public IReadOnlyList<EpochSummary> History
    {
        get => history;
        init => history = new(value);
    }

    /// <inheritdoc cref="Assessment.Axes"/>
    internal IReadOnlyList<Vec> Axes { get; init; } = [];

    internal static Solution Of(Answer answer, IReadOnlyList<EpochSummary> history)
    {
        var estimator = answer.Estimator;
        var solution = new Solution(
            answer.Parameter,
            answer.LastIterate,
            answer.Iterations,
            answer.Cost,
            estimator.Name,
            estimator.IsTruncated
        );
        return answer.Assessment is not { } found
            ? solution
            : solution with
            {
                StandardError = found.StandardError,
                Tolerance = found.Tolerance,
                Verdict = found.Verdict,
                Value = found.Value,
                ValueStandardError = found.ValueStandardError,
                RemainingGain = found.RemainingGain,
                Multipliers = found.Multipliers,
                Axes = found.Axes,
                History = history,
            };
    }
}
