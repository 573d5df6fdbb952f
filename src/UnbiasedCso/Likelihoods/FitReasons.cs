using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>The warnings and notes that a likelihood fit adds to those of the solver.</summary>
internal static class FitReasons
{
    public static Reason NoMaximum { get; } =
        new(
            ReasonKind.NotDetermined,
            "No strict maximum of the likelihood was found. The data may not determine some combination of the "
                + "parameters, or a variance may be zero. Simplify the model, or start elsewhere. Set a Budget to "
                + "search for longer."
        );

    public static Reason GradientMismatch { get; } =
        new(
            ReasonKind.GradientMismatch,
            "The values of the log density and its gradient in ξ disagree, so the estimate is wrong. A "
                + "derivative may have been lost by reading a Real's Value. Keep everything that depends on ξ as a "
                + "Real."
        );

    public static Reason Constrained { get; } =
        new(
            ReasonKind.Boundary,
            "A constraint or a penalty holds the estimate away from the maximum, so its sampling errors do not "
                + "apply. Relax the constraint if you need them."
        );

    public static Reason IgnoresConstraints { get; } =
        new(
            ReasonKind.Boundary,
            "The sampling errors and the log likelihood take no account of constraints or penalties."
        );

    public static Reason NoLogLikelihood { get; } =
        new(
            ReasonKind.Unchecked,
            "The log likelihood could not be estimated, because the draws are far from any normal law or any "
                + "product of discrete ones. The estimate and its errors do not rest on it."
        );

    public static Reason ImpreciseInformation(double error) =>
        new(
            ReasonKind.Imprecise,
            Invariant($"The sampling errors have a Monte Carlo error of {100 * error:F0}%. ")
                + "The likelihood may be nearly flat in some direction. Set a smaller Tolerance to estimate them "
                + "more precisely."
        );
}
