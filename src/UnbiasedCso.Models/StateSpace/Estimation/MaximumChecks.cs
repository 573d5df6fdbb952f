using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Whether the end of a search is a strict maximum, and what its boundaries mean.</summary>
internal static class MaximumChecks
{
    /// <summary>
    /// The tolerance on a log likelihood: how far it may be below the maximum, or differ between two grids.
    /// </summary>
    public const double Negligible = 0.05;

    // At a true maximum, a Newton step barely changes the signal. If the maximum is at infinity, each step changes it
    // by about 1.
    private const double RunawayStep = 0.3;

    private const string RisingAdvice = "Try a simpler model, and check the series for an extreme jump.";

    public static Reason StillRising { get; } =
        new(
            ReasonKind.NotStationary,
            "The fit is not at a maximum: the likelihood still rises where the search had to stop. " + RisingAdvice
        );

    public static Reason Flat { get; } =
        new(
            ReasonKind.NotDetermined,
            "The likelihood is flat along a ridge, so the data do not determine the parameters. "
                + "Simplify the model, for example by leaving out a trend, the seasons or a covariate."
        );

    /// <summary>
    /// Whether a variance at its lower bound can be reported as zero. The grid filter and the chains bound σ well above
    /// zero.
    /// </summary>
    public static bool CanBeZero(SeriesLikelihood likelihood, Parameter parameter) =>
        parameter != Parameter.Scale || likelihood.Coordinates is { LeastRatio: < 1e-6, LeastScale: 0 };

    /// <summary>The verdict on a search of an exact likelihood.</summary>
    public static RunVerdict OfSearch(Maximum maximum)
    {
        var top = maximum.Top;
        Reason? reason = Runaway(maximum)
            ?? (
                top.Gap > Negligible ? StillRising
                : Curvature.Of(top.Information, maximum.IsHeld).CovarianceRoot is null ? Flat
                : null
            );
        return OfBounds(maximum).And(reason is null ? [] : [reason]);
    }

    /// <summary>
    /// A variance of zero is an ordinary result, and gets a note. Any other bound counts against the fit.
    /// </summary>
    public static RunVerdict OfBounds(Maximum maximum)
    {
        var (likelihood, at) = (maximum.Likelihood, maximum.Top.At);
        if (!double.IsFinite(maximum.Top.Gap))
            return new();
        var axes = likelihood.Coordinates.Axes.Index().Where(axis => axis.Item != Parameter.Mu).ToArray();
        Reason Stuck(int axis, string side) =>
            new(
                ReasonKind.NotStationary,
                $"The fit is not at a maximum: {likelihood.Names[axis]} is at the {side} value that the search allows, "
                    + $"and the likelihood still rises there. {RisingAdvice}"
            );
        Reason[] unitRoot =
            maximum.Boundary != Boundary.UnitRoot
                ? []
                :
                [
                    new(
                        ReasonKind.Boundary,
                        "The fit is at the boundary |mu| = 1: "
                            + "the series looks like a random walk or a trend, or is far "
                            + "from zero. Try --trend level, --trend slope or --intercept."
                    ),
                ];
        var lowest = axes.Where(axis => at[axis.Index] <= 0).ToLookup(axis => CanBeZero(likelihood, axis.Item));
        return new()
        {
            Reasons =
            [
                .. unitRoot,
                .. lowest[false].Select(axis => Stuck(axis.Index, "least")),
                .. axes.Where(axis => at[axis.Index] >= likelihood.Upper[axis.Index])
                    .Select(axis => Stuck(axis.Index, "largest")),
            ],
            Notes = [.. lowest[true].Select(axis => Zero(likelihood.Names[axis.Index]))],
        };
    }

    /// <summary>
    /// Names the coefficients that have no finite maximum, as that of a covariate whose counts are all zero. The
    /// likelihood then levels off exponentially, so Newton's step stays long while its gain vanishes.
    /// </summary>
    public static Reason? Runaway(Maximum maximum)
    {
        var (likelihood, at) = (maximum.Likelihood, maximum.Top.At);
        var regressors = likelihood.Regressors;
        if (
            likelihood.HasSigma
            || regressors.Count == 0
            || likelihood.Stop.HasStopped
            || likelihood.Smooth(at, Effort.Gradient) is not [var one]
        )
            return null;
        var information = likelihood.CoefficientInformation(at, one);
        Vec gradient = [.. regressors.Gradient(one.BySignal)];
        var step = Curvature.Of(information, _ => false).Solve(gradient);
        var moves = regressors.Coefficients(step.Span) - regressors.Rough.Coefficients;
        double Range(Covariate column)
        {
            var seen = column.Values.Where(double.IsFinite).ToArray();
            return seen.Min() == seen.Max() ? 1 : seen.Max() - seen.Min();
        }
        string[] names =
        [
            .. regressors
                .Columns.Where((column, i) => Math.Abs(moves[i]) * Range(column) > RunawayStep)
                .Select(column => $"'{column.Name}'"),
        ];
        return names.Length > 0 && step.Dot(gradient) < Negligible
            ? new(
                ReasonKind.Unbounded,
                $"The likelihood has no maximum in the coefficient of {string.Join(" and ", names)}, so its estimate "
                    + "means nothing. The covariate separates the counts: they are all zero, or all successes, on one "
                    + "side of it. Leave it out, or join its category with another."
            )
            : null;
    }

    private static Reason Zero(string name) =>
        new(
            ReasonKind.Boundary,
            $"The fit is at the boundary {name} = 0: "
                + name switch
                {
                    "sigma" => "the series needs no observation noise.",
                    "overdispersion" => "the counts are no more spread than Poisson ones.",
                    "variance" => "the series needs no autoregression, and mu means nothing.",
                    "seasonal_variance" => "the seasonal pattern is fixed.",
                    "slope_variance" => "the slope is constant.",
                    _ => "the level has no shocks of its own.",
                }
                + " It has no standard error, and the other errors hold it at zero."
        );
}
