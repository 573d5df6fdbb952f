namespace UnbiasedCso.Core.Estimators;

/// <summary>One replicate.</summary>
/// <param name="Value">The estimate.</param>
/// <param name="Cost">Draws and kernel steps spent. A coupled step counts as two.</param>
public readonly record struct Estimate(Vec Value, long Cost);

/// <summary>
/// An estimator of Φ(E[h(X)]). Implement it to run your own through the solver and the verification kit.
/// </summary>
public interface IEstimator
{
    /// <summary>Its name in results.</summary>
    string Name { get; }

    /// <summary>Whether it stops at a fixed length or level, and is therefore biased.</summary>
    bool IsTruncated { get; }

    /// <summary>One independent replicate.</summary>
    Rand<Fin<Estimate>> Estimate<TX>(Target<TX> target);
}

/// <summary>Increments Δ_l of consecutive levels from one run, and the cost of that run.</summary>
public sealed record Increments(ImmutableArray<Vec> Values, long Cost);

/// <summary>A telescoping series: increments Δ_0, Δ_1, … whose means add up to the target.</summary>
public interface ILevelScheme
{
    /// <summary>Its name in results.</summary>
    string Name { get; }

    /// <summary>
    /// Runs up to level <paramref name="last"/>, and returns the increments from level <paramref name="first"/> on.
    /// </summary>
    Rand<Fin<Increments>> Run<TX>(Target<TX> target, int first, int last);
}
