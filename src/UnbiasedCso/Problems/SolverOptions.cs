using UnbiasedCso.Core.Approximation;

namespace UnbiasedCso;

/// <summary>Stochastic approximation with steps γ_n = γ_0 (Offset + n)^(−Decay).</summary>
public sealed record SolverOptions
{
    /// <summary>Whether to maximise. The default is to minimise.</summary>
    public bool Maximise { get; init; }

    /// <summary>The number of iterations.</summary>
    public int Iterations { get; init; } = 10_000;

    /// <summary>γ_0: one value for all coordinates, or one for each.</summary>
    public IReadOnlyList<double> StepSizes { get; init; } = [0.5];

    /// <summary>n_0.</summary>
    public double Offset { get; init; } = 100;

    /// <summary>α.</summary>
    public double Decay { get; init; } = 0.6;

    /// <summary>A projection applied after every step, such as a clamp to bounds.</summary>
    public Func<Vec, Vec>? Projection { get; init; }

    /// <summary>The first iteration that is averaged. By default the first quarter is left out.</summary>
    public int? AverageFrom { get; init; }

    /// <summary>The independent estimates averaged in each iteration. They run in parallel.</summary>
    public int Replicates { get; init; } = 1;

    /// <summary>The estimator.</summary>
    public EstimatorOptions Estimator { get; init; } = new();

    internal StepRule RuleFor(Vec start) =>
        new(
            Maximise ? Direction.Maximise : Direction.Minimise,
            StepSizes.Count == 1 ? start.Map(_ => StepSizes[0]) : [.. StepSizes],
            Offset,
            Decay
        )
        {
            Projection = Projection ?? (xi => xi),
            AverageFrom = AverageFrom ?? Iterations / 4 + 1,
        };
}

/// <summary>Where stochastic approximation has come to.</summary>
/// <param name="Parameter">The average of the iterates: the answer.</param>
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
);

/// <summary>The mean of independent replicates.</summary>
/// <param name="Mean">The estimate.</param>
/// <param name="StandardError">Its standard error.</param>
/// <param name="Replicates">Their number.</param>
/// <param name="MeanCost">
/// The inner draws and kernel steps of an average replicate. A coupled step counts as two.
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
);
