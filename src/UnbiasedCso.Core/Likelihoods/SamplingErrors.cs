namespace UnbiasedCso.Core.Likelihoods;

/// <summary>What the observed information says about an estimate.</summary>
/// <param name="StandardError">
/// The sampling error of each coordinate. It is infinite if there is no strict maximum.
/// </param>
/// <param name="Covariance">The inverse of the information, row by row.</param>
/// <param name="RelativeError">The largest Monte Carlo error of a sampling error, as a share of it.</param>
public sealed record SamplingErrors(Vec StandardError, IReadOnlyList<Vec> Covariance, double RelativeError)
{
    /// <summary>The largest slope of the log likelihood along an axis, less what noise explains.</summary>
    public double Slope { get; init; }

    /// <summary>The same for the slope that the gradient misses. It is zero unless a derivative was lost.</summary>
    public double Mismatch { get; init; }

    /// <summary>The draws and kernel steps that were taken.</summary>
    public long Cost { get; init; }

    /// <summary>The errors of some coordinates that nothing determines.</summary>
    public static SamplingErrors Undetermined(int count) =>
        new(
            Vec.Tabulate(count, _ => double.PositiveInfinity),
            [.. Enumerable.Repeat(Vec.Tabulate(count, _ => double.NaN), count)],
            double.PositiveInfinity
        );
}
