using MathNet.Numerics.Distributions;
using MathNet.Numerics.RootFinding;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// A return (exp(κσN − κ²σ²/2) − 1) / κ of mean zero, where N is standard normal and σ is one of some equally likely
/// deviations. One asset held at a weight ω has κ = 1/ω, so cash, leverage and short positions are all covered.
/// </summary>
/// <param name="Skew">κ.</param>
/// <param name="Deviations">The values of σ.</param>
internal sealed record LognormalMixture(double Skew, Vec Deviations)
{
    // Below this a return is normal to six digits, and the formulas would only lose digits.
    private const double LeastSkew = 1e-5;

    /// <summary>
    /// The mixture for a given variance in one period. <paramref name="shares"/> are the equally likely multiples of
    /// its mean that the variance over the horizon can take.
    /// </summary>
    public static LognormalMixture Of(double skew, double variance, int horizon, Vec shares)
    {
        var kappa = Math.Abs(skew) < LeastSkew ? LeastSkew : skew;
        var logVariance = horizon * MathNet.Numerics.SpecialFunctions.Log1p(kappa * kappa * variance) / (kappa * kappa);
        return new(kappa, shares.Map(share => Math.Sqrt(share * logVariance)));
    }

    /// <summary>The value at risk and the expected shortfall, with the normal variable integrated out.</summary>
    public TailRisk Tail(double level)
    {
        // The return rises with x = σN − κσ²/2, so its quantile is that of x.
        double Score(double x, double sigma) => x / sigma + Skew * sigma / 2;
        double Below(double x) => Deviations.Average(sigma => Normal.CDF(0, 1, Score(x, sigma)));
        var typical = Math.Sqrt(Deviations.Dot(Deviations) / Deviations.Count);
        var centre = Normal.InvCDF(0, 1, 1 - level) - Skew * typical / 2;
        var quantile =
            typical * Brent.FindRootExpand(z => Below(typical * z) - (1 - level), centre - 0.5, centre + 0.5, 1e-9);
        var tilted = Deviations.Average(sigma => Normal.CDF(0, 1, Score(quantile, sigma) - Skew * sigma));
        return new((1 - Math.Exp(Skew * quantile)) / Skew, (1 - tilted / Below(quantile)) / Skew);
    }
}
