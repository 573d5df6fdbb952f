namespace UnbiasedCso.Core.Likelihoods;

/// <summary>
/// The standard errors and covariance of a maximum likelihood estimate, from the observed information.
/// </summary>
/// <param name="StandardError">
/// The standard error of each coordinate. It is infinite if there is no strict maximum.
/// </param>
/// <param name="Covariance">The inverse of the information, row by row.</param>
/// <param name="RelativeError">The largest relative Monte Carlo error among the standard errors.</param>
public sealed record SamplingErrors(Vec StandardError, IReadOnlyList<Vec> Covariance, double RelativeError)
{
    /// <summary>
    /// The largest absolute slope of the log likelihood along an axis, minus a margin for Monte Carlo noise. A positive
    /// value is evidence that the estimate is not a stationary point.
    /// </summary>
    public double Slope { get; init; }

    /// <summary>
    /// The discrepancy between the gradient and a finite difference of the log density, minus a margin for Monte Carlo
    /// noise. The discrepancy is zero unless the gradient omits some dependence on ξ.
    /// </summary>
    public double Mismatch { get; init; }

    /// <summary>The draws and kernel steps that were taken.</summary>
    public long Cost { get; init; }

    /// <summary>
    /// The result for this many coordinates when the information does not determine them: infinite standard errors, and
    /// a covariance of NaN.
    /// </summary>
    public static SamplingErrors Undetermined(int count) =>
        new(
            Vec.Tabulate(count, _ => double.PositiveInfinity),
            [.. Enumerable.Repeat(Vec.Tabulate(count, _ => double.NaN), count)],
            double.PositiveInfinity
        );
}
