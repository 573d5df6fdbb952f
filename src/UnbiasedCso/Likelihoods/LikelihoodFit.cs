using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>A maximum-likelihood estimate.</summary>
/// <param name="Estimate">The parameter at a local maximum of the likelihood.</param>
/// <param name="MonteCarloError">
/// The Monte Carlo standard error of each coordinate: how far it may be from the exact maximiser.
/// </param>
/// <param name="Cost">The number of draws and kernel steps spent on the search and on the observed information.</param>
public sealed record LikelihoodFit(Vec Estimate, Vec MonteCarloError, long Cost)
{
    // An Arr compares by its entries, so that equal runs give equal fits.
    private readonly LanguageExt.Arr<Vec> covariance = [];

    /// <summary>
    /// The statistical standard error of each coordinate, from the observed information. It is infinite if no strict
    /// maximum was found.
    /// </summary>
    public Vec StandardError { get; init; } = Estimate.Map(_ => double.PositiveInfinity);

    /// <summary>
    /// The covariance matrix of the estimate, row by row. It is the inverse of the observed information.
    /// </summary>
    public IReadOnlyList<Vec> Covariance
    {
        get => covariance;
        init => covariance = new(value);
    }

    /// <summary>The log likelihood at the estimate. If it is NaN, the verdict says why.</summary>
    public double LogLikelihood { get; init; } = double.NaN;

    /// <summary>The Monte Carlo standard error of <see cref="LogLikelihood"/>.</summary>
    public double LogLikelihoodError { get; init; } = double.NaN;

    /// <summary>Whether the fit can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = new();

    /// <summary>The warnings, as text: one message for each reason in <see cref="Verdict"/>.</summary>
    public IReadOnlyList<string> Warnings => Verdict.Warnings;

    /// <summary>
    /// Whether checks on fresh draws confirmed a strict local maximum and its standard errors were estimated.
    /// </summary>
    public bool Converged => Verdict.Converged;
}
