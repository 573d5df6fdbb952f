namespace UnbiasedCso.Models.Portfolios;

/// <summary>The mean and covariance of simple returns over one period.</summary>
/// <param name="Mean">The mean m of each asset.</param>
/// <param name="Covariance">The covariance matrix C, row by row.</param>
public sealed record ReturnMoments(Vec Mean, Vec Covariance)
{
    /// <summary>The variance ωᵀCω of a portfolio with weights ω.</summary>
    public double Variance(Vec weights) => weights.Dot(Times(weights));

    /// <summary>The mean-variance objective ωᵀm − (ζ/2) ωᵀCω, where ζ is the risk aversion.</summary>
    public double Objective(Vec weights, double riskAversion) =>
        weights.Dot(Mean) - riskAversion / 2 * Variance(weights);

    /// <summary>The gradient of the objective in ω.</summary>
    public Vec Gradient(Vec weights, double riskAversion) => Mean - riskAversion * Times(weights);

    /// <summary>Each asset's share of the variance, ω_i (Cω)_i / ωᵀCω. Without any risk, all are zero.</summary>
    public Vec RiskShares(Vec weights)
    {
        var marginal = Times(weights);
        var variance = weights.Dot(marginal);
        return Vec.Tabulate(weights.Count, i =>
            variance > 0 && weights[i] * marginal[i] != 0 ? weights[i] * marginal[i] / variance : 0
        );
    }

    /// <summary>The correlation of two assets.</summary>
    public double Correlation(int first, int second) =>
        Covariance[first * Mean.Count + second]
        / Math.Sqrt(Covariance[first * (Mean.Count + 1)] * Covariance[second * (Mean.Count + 1)]);

    /// <summary>Splits a vector that holds m and then C.</summary>
    internal static ReturnMoments Unpack(Vec packed, int assets) =>
        new(Vec.Of(packed.Span[..assets]), Vec.Of(packed.Span[assets..]));

    private Vec Times(Vec weights) => Matrices.Times(Covariance, weights);
}
