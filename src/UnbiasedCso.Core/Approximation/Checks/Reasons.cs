using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Core.Approximation;

/// <summary>The solver's findings in words. Each says what was seen and what to do.</summary>
internal static class Reasons
{
    public static Reason Unfinished => new(ReasonKind.Unfinished, "The run has not ended.");

    public static Reason NotConfirmed =>
        new(
            ReasonKind.NotStationary,
            "The gradient is not yet zero, or no check has confirmed that it is, and the budget is spent. Raise the "
                + "budget or the iterations, or start nearer. If ξ keeps growing, F may have no optimum."
        );

    public static Reason TooShort =>
        new(ReasonKind.Unchecked, "The run is too short to show that the gradient is zero. Run more iterations.");

    public static Reason WorseThanStart =>
        new(
            ReasonKind.NotStationary,
            "The steps ended where F is worse than at the start, so the start is returned. Raise the budget."
        );

    public static Reason Unbounded =>
        new(
            ReasonKind.Unbounded,
            "The parameter drifts without end, or lies on a plateau: F keeps improving, or stays level, as ξ moves "
                + "away. Start elsewhere, bound the parameter with a constraint, or add a penalty."
        );

    public static Reason GradientMismatch =>
        new(
            ReasonKind.GradientMismatch,
            "The values of f and its gradient disagree. A derivative may have been lost by reading a Real's Value, a "
                + "derivative or a log density that you gave may be wrong, or f may jump. The answer follows "
                + "the gradient."
        );

    public static Reason UnstableCurvature =>
        new(
            ReasonKind.Imprecise,
            "The curvature of F could not be measured well, so the standard errors may be too small. Raise the "
                + "budget. If that does not help, the curvature may vanish at the optimum, as that of ξ⁴ does."
        );

    public static Reason Correlated =>
        new(
            ReasonKind.SlowMixing,
            "The estimates are still correlated over the whole run, so their standard errors are too small. The chain "
                + "of Z may mix slowly, or the iterates may still be moving. Raise the budget."
        );

    public static Reason HeavyGradient =>
        new(
            ReasonKind.HeavyTail,
            "A few draws dominate the mean gradient, so its variance may be infinite and the standard errors too "
                + "small. Use a loss that grows more slowly, or raise the budget."
        );

    public static Reason HeavyInnerTail =>
        new(
            ReasonKind.HeavyTail,
            "g has a heavy tail: rare inner draws dominate its mean, even in the largest inner sample that the budget "
                + "allows. The answer may be off by more than its standard error. Use importance sampling: set the "
                + "objective's AdaptProposal, or give it a Proposal with more mass where g is large."
        );

    public static Reason BoundedKink =>
        new(
            ReasonKind.Kink,
            "f has a kink, so the inner sample was truncated and extrapolated. The standard errors include a bound on "
                + "the bias that is left."
        );

    public static Reason UnseenRows =>
        new(
            ReasonKind.Unchecked,
            "The answer rests on fewer than five draws for each row of the data, so some rows were never drawn. An "
                + "outlier among them would move the optimum unnoticed."
        );

    public static Reason UnboundedKink =>
        new(
            ReasonKind.Kink,
            "f has a kink, so the unbiased estimator has no finite variance. Leave the estimator's levels to the "
                + "solver, which then truncates them and bounds the bias."
        );

    public static Reason ShallowKink =>
        new(
            ReasonKind.Kink,
            "f has a kink, and the inner sample was too small to bound the bias. If g is skewed, the answer may be off "
                + "by several standard errors. Allow a budget of 30 million, and leave the iterations and the "
                + "estimator's base to the solver."
        );

    public static Reason Infeasible => new(ReasonKind.Infeasible, "The answer does not satisfy the constraints.");

    public static IEnumerable<Reason> Those(params (bool Applies, Reason Reason)[] findings) =>
        findings.Where(finding => finding.Applies).Select(finding => finding.Reason);

    /// <summary>
    /// Turns a warning about the objective's value into a note, which does not count against convergence.
    /// </summary>
    public static Reason AboutValue(Reason doubt) =>
        new(
            ReasonKind.Unchecked,
            $"The objective's value is in doubt, and Solver.Value spends more on it. {doubt.Message}"
        );

    public static Reason NotStationary(Vec better) =>
        new(
            ReasonKind.NotStationary,
            "The gradient is not yet zero: tuned steps from this answer lead to "
                + $"{better.Slice(0, Math.Min(better.Count, 6))}{(better.Count > 6 ? "…" : "")}."
        );

    public static Reason CouldGain(double gain) =>
        new(
            ReasonKind.NotStationary,
            Invariant($"The gradient is not yet zero: tuned steps from this answer improve F by {gain:G2}.")
        );

    public static Reason NotDetermined(double gain) =>
        new(
            ReasonKind.NotDetermined,
            "ξ is not determined: F has no measurable curvature along some direction, so the standard errors are "
                + Invariant($"infinite. Further steps from here would improve F by about {gain:G2} at most.")
        );

    public static Reason Imprecise(double error, double wanted) =>
        new(
            ReasonKind.Imprecise,
            Invariant($"The standard error is {100 * error:G2}% of the answer, above {100 * wanted:G2}%. ")
                + "Raise the budget or the iterations."
        );

    public static Reason LimitUnmet(int index) =>
        new(
            ReasonKind.Infeasible,
            Invariant($"Limit {index}, counting from 0, is not met. It may conflict with another constraint.")
        );

    public static Reason Truncated(string? estimator) =>
        new(
            ReasonKind.Truncated,
            $"The {estimator} estimator is truncated, and its bias may exceed the standard error."
        );

    public static Reason Failed(Failures failures) =>
        new(
            ReasonKind.FailedDraws,
            Invariant($"{failures.Count} estimates ")
                + (failures.Kind == FailureKind.NonFiniteGradient ? "left the domain of f, or overflowed" : "failed")
                + $", and leaving them out is a bias. {failures.Message}"
        );
}
