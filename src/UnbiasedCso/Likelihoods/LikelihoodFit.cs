using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>A maximum-likelihood estimate.</summary>
/// <param name="Estimate">A local maximum of the likelihood.</param>
/// <param name="MonteCarloError">How far each coordinate may be from the exact maximum, as a standard error.</param>
/// <param name="Cost">The draws and kernel steps of the search and of the information.</param>
public sealed record LikelihoodFit(Vec Estimate, Vec MonteCarloError, long Cost)
{
    // An Arr compares by its entries, so that equal runs give equal fits.
    private readonly LanguageExt.Arr<Vec> covariance = [];

    /// <summary>
    /// The sampling error of each coordinate, from the observed information. It is infinite if no strict maximum was
    /// found.
    /// </summary>
    public Vec StandardError { get; init; } = Estimate.Map(_ => double.PositiveInfinity);

    /// <summary>The inverse of the observed information, row by row.</summary>
    public IReadOnlyList<Vec> Covariance
    {
        get => covariance;
        init => covariance = new(value);
    }

    /// <summary>The log likelihood at the estimate. If it is NaN, the verdict says why.</summary>
    public double LogLikelihood { get; init; } = double.NaN;

    /// <summary>Its Monte Carlo error.</summary>
    public double LogLikelihoodError { get; init; } = double.NaN;

    /// <summary>Whether the fit can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = new();

    /// <summary>The messages of the verdict's reasons.</summary>
    public IReadOnlyList<string> Warnings => Verdict.Warnings;

    /// <summary>Whether checks on fresh draws found a strict local maximum, and its errors.</summary>
    public bool Converged => Verdict.Converged;
}
