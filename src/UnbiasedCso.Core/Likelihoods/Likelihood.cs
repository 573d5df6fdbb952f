using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Likelihoods;

/// <summary>
/// The log integral log ∫ exp ℓ(x; ξ) dx, as a function of ξ. For a discrete x the integral is a sum.
/// </summary>
/// <param name="LogDensity">The unnormalised log density ℓ(x; ξ).</param>
/// <param name="Law">Maps ξ to the law of x whose density is proportional to exp ℓ(x; ξ).</param>
public sealed record LogIntegral(Func<RealVec, RealVec, Real> LogDensity, Func<Vec, InnerLaw<Vec>> Law)
{
    /// <summary>
    /// The gradient of the log integral in ξ, as a target for any estimator. By Fisher's identity it is the mean of ∇ℓ
    /// under the law.
    /// </summary>
    public Target<Vec> Gradient(Vec xi) =>
        Mean(xi, xi.Count, x =>
            Derivative.Of(at => LogDensity(x, at), xi) is var (value, slope) && double.IsFinite(value)
                ? slope
                : [double.NaN]
        );

    internal Target<Vec> Mean(Vec xi, int size, Func<Vec, Vec> statistic)
    {
        Failure? Write(Vec state, Span<double> value)
        {
            var found = statistic(state);
            found.Span.CopyTo(value);
            return found.IsFinite
                ? null
                : new(
                    FailureKind.NonFiniteGradient,
                    $"The log density or its gradient is not finite at {state}, with ξ = {xi}. "
                        + "Constrain ξ to values at which the model is defined."
                );
        }
        return new(Law(xi), size, Write, mean => mean) { IsLinear = true };
    }
}

/// <summary>
/// An intractable log likelihood that is a sum over rows of data. Either each row's term is the log of an integral over
/// its own latent variables, or it is a known function minus a log normalising constant that all rows share.
/// </summary>
/// <param name="Rows">The number of rows.</param>
/// <param name="Integral">
/// Maps a row's index to its integral. A shared normalising constant is the integral of row 0.
/// </param>
public sealed record Likelihood(int Rows, Func<int, LogIntegral> Integral)
{
    /// <summary>
    /// Each row's unnormalised log density, as a function of the row's index and ξ. It is null if the integrals are
    /// over latent variables.
    /// </summary>
    public Func<int, RealVec, Real>? Unnormalised { get; init; }

    /// <summary>The number of different integrals.</summary>
    public int Integrals => Unnormalised is null ? Rows : 1;

    /// <summary>The factor on each integral in the log likelihood.</summary>
    internal double Weight => Unnormalised is null ? 1 : -Rows;

    /// <summary>The gradient of one row's log likelihood, as a target for any estimator.</summary>
    public Target<Vec> Score(int row, Vec xi) =>
        Unnormalised is not { } known ? Integral(row).Gradient(xi)
        : Derivative.Of(at => known(row, at), xi) is var (value, observed) && double.IsFinite(value)
            ? Integral(0).Gradient(xi) with
            {
                Phi = expected => observed - expected,
            }
        : Integral(0).Gradient(xi) with { Phi = _ => [double.NaN] };
}
