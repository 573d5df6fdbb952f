using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>The reasons why an answer has not converged.</summary>
internal static class Doubts
{
    public const string Drift =
        "The parameter drifts without end: F keeps improving, or levels off, along the way it has come. Bound "
        + "the parameter with a projection, or add a penalty.";

    public const string NotZero = "The gradient is not yet zero, and the budget is spent. Raise it, or start nearer.";

    public const string Unmixed =
        "The estimates are still correlated over the whole run, so their standard errors are too small. The "
        + "chain of Z may mix slowly. Raise the budget.";

    public const string Unjudged =
        "The run is too short to show that the gradient is zero. Run more iterations, or leave them to the solver.";

    public static string Off(Vec better) =>
        $"The gradient is not yet zero: tuned steps from this answer lead to {Shown(better)}. "
        + "Run more iterations, or leave the steps to the solver.";

    public static string Imprecise(double error, double wanted) =>
        Invariant($"The standard error is {100 * error:G2}% of the answer, above {100 * wanted:G2}%. ")
        + "Raise the budget or the iterations.";

    public static string Kink(double rate) =>
        Invariant($"The increments decay too slowly for a finite variance, at a rate of {Math.Max(rate, 0):F1}")
        + " where more than 1 is needed. f seems to have a kink: smooth it, as softplus smooths a maximum.";

    public static string Biased(IEstimator estimator) =>
        $"The {estimator.Name} estimator is truncated, and its bias may exceed the standard error.";

    public static string Failed(Failure failure) =>
        failure.Kind == FailureKind.NonFiniteGradient
            ? $"Some estimates left the domain of f, or overflowed, and leaving them out is a bias. {failure.Message}"
            : $"Some estimates failed, and leaving them out is a bias. {failure.Message}";

    private static string Shown(Vec xi) => Vec.Of(xi.Span[..Math.Min(xi.Count, 6)]) + (xi.Count > 6 ? "…" : "");
}
