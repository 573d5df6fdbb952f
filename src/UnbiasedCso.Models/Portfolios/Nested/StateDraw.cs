using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// What one posterior state says about the horizon: the covariance RᵀR + diag(Own), in the chains' own units. The
/// factors' axes stay as they are on the last day.
/// </summary>
/// <param name="Roots">R: for each factor, the assets' exposures at its expected variance.</param>
/// <param name="Own">The assets' idiosyncratic variances.</param>
/// <param name="Market">
/// The future variance of the first factor, the market. The other factors' variances move little.
/// </param>
internal sealed record StateDraw(Vec Roots, Vec Own, VolatilityAhead Market)
{
    public static Codec<StateDraw> Codec { get; } =
        new(
            (to, draw) =>
                to.Put(draw.Roots)
                    .Put(draw.Own)
                    .Put([
                        draw.Market.Law.Mean,
                        draw.Market.Law.Persistence,
                        draw.Market.Law.InnovationVariance,
                        draw.Market.Now,
                        draw.Market.Horizon,
                    ]),
            from =>
                (from.Vector(), from.Vector(), from.Vector()) switch
                {
                    var (roots, own, market) => new(
                        roots,
                        own,
                        new(new(market[0], market[1], market[2]), market[3], (int)market[4])
                    ),
                }
        );

    /// <summary>The diagonal of the covariance.</summary>
    public Vec Variances { get; } =
        Own + Matrices.TransposeTimes(Roots.Map(x => x * x), Vec.Tabulate(Roots.Count / Own.Count, _ => 1), Own.Count);

    /// <summary>The mean of the market's future variance.</summary>
    public double MarketMean { get; } = Market.Mean;

    public int Factors => Roots.Count / Own.Count;

    public static StateDraw Of(VolatilityState state, int horizon)
    {
        var p = state.Noise.Count;
        var exposures = Enumerable
            .Range(0, p)
            .Select(i => state.Exposure(state.LoadingsOf(i), state.Days - 1))
            .ToArray();
        var growth = Vec.Tabulate(state.FactorCount, k => Math.Sqrt(VolatilityAhead.Of(state, k, horizon).Mean));
        return new(
            Vec.Tabulate(growth.Count * p, at => growth[at / p] * exposures[at % p][at / p]),
            state.Noise,
            VolatilityAhead.Of(state, 0, horizon)
        );
    }

    /// <summary>The draw with every variance at 1, which keeps only its correlations.</summary>
    public StateDraw Standardised() =>
        new(
            Vec.Tabulate(Roots.Count, at => Roots[at] / Math.Sqrt(Variances[at % Own.Count])),
            Vec.Tabulate(Own.Count, i => Own[i] / Variances[i]),
            Market
        );

    /// <summary>The covariance times a vector, with the market's variance at a multiple of its expectation.</summary>
    public Vec Times(Vec vector, double market = 1)
    {
        var exposures = Matrices.Times(Roots, vector);
        return Combine(Vec.Tabulate(Factors, k => (k == 0 ? market : 1) * exposures[k]), i => Own[i] * vector[i]);
    }

    /// <summary>A normal draw with that covariance.</summary>
    public Vec Shock(double market, RandomSource random) =>
        Combine(Vec.Tabulate(Factors, k => (k == 0 ? Math.Sqrt(market) : 1) * random.Normal()), i =>
            Math.Sqrt(Own[i]) * random.Normal()
        );

    private Vec Combine(Vec factors, Func<int, double> own) =>
        Matrices.TransposeTimes(Roots, factors, Own.Count) + Vec.Tabulate(Own.Count, own);
}
