using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Core.Likelihoods;

/// <summary>log ∫ exp ℓ(x; ξ) dx, or a sum in place of the integral.</summary>
/// <param name="LogDensity">ℓ(x; ξ).</param>
/// <param name="Law">At any ξ, the law whose density is proportional to exp ℓ.</param>
public sealed record LogIntegral(Func<RealVec, RealVec, Real> LogDensity, Func<Vec, InnerLaw<Vec>> Law)
{
    /// <summary>Its gradient is the mean of ∇ℓ under the law (Fisher's identity).</summary>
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
                    $"The log density or its gradient is not finite at {state}, with ξ = {xi}."
                );
        }
        return new(Law(xi), size, Write, mean => mean) { IsLinear = true };
    }
}

/// <summary>
/// A log likelihood that is a sum over rows, and that only sampling can reach. Either each row's term is an integral
/// over its own latent variables, or it is a known function less a normaliser that all rows share.
/// </summary>
/// <param name="Rows">The number of rows.</param>
/// <param name="Integral">Each row's integral. A shared normaliser is that of row 0.</param>
public sealed record Likelihood(int Rows, Func<int, LogIntegral> Integral)
{
    /// <summary>
    /// Each row's log density but for the normaliser, or null if the integrals are over latent variables.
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
