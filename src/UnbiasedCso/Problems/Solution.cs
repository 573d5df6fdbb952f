using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>The result of the solver, or its progress so far: the parameter, its errors and the verdict.</summary>
/// <param name="Parameter">The solver's estimate of the optimal parameter ξ.</param>
/// <param name="LastIterate">The last iterate, without any averaging.</param>
/// <param name="Iterations">The number of iterations so far.</param>
/// <param name="Cost">The number of inner draws and kernel steps so far.</param>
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
    /// The Monte Carlo standard error of each coordinate of <see cref="Parameter"/>. It is infinite where the run has
    /// not determined ξ, as for the weights of a neural network.
    /// </summary>
    public Vec StandardError { get; init; } = Parameter.Map(_ => double.PositiveInfinity);

    /// <summary>The largest standard error that the convergence check accepts for each coordinate.</summary>
    public Vec Tolerance { get; init; } = Parameter.Map(_ => double.PositiveInfinity);

    /// <summary>Whether the answer can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = Unfinished;

    /// <summary>
    /// The warnings, as text: one message for each reason in <see cref="Verdict"/>. Setting them replaces the verdict.
    /// </summary>
    public IReadOnlyList<string> Warnings
    {
        get => Verdict.Warnings;
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether a check on fresh draws found the answer to be a local optimum, within the tolerance.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>An estimate of the objective at the answer. It is NaN if f itself was not given.</summary>
    public double Value { get; init; } = double.NaN;

    /// <summary>The standard error of <see cref="Value"/>.</summary>
    public double ValueStandardError { get; init; } = double.NaN;

    /// <summary>
    /// A bound on how much the objective could still improve near the answer. It is given only if the run has not
    /// determined ξ, and is otherwise NaN.
    /// </summary>
    public double RemainingGain { get; init; } = double.NaN;

    /// <summary>
    /// The Lagrange multiplier of each of <see cref="SolverOptions.Limits"/>: the rate at which the objective improves
    /// as that limit's bound is relaxed.
    /// </summary>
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
