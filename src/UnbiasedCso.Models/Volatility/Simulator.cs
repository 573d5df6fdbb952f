using System.Numerics.Tensors;

namespace UnbiasedCso.Models.Volatility;

/// <summary>Draws from the factor stochastic volatility model.</summary>
public static class Simulator
{
    /// <summary>Parameters, paths and factors from the prior.</summary>
    public static Rand<VolatilityState> State(VolatilityPriors priors, int assets, int days) =>
        Rand.Using(random =>
        {
            var k = priors.Factors;
            LatentSeries Series(ImmutableArray<SeriesPrior> each) =>
                new([.. each.Select(prior => prior.Draw(random))], []);
            var parameters = new VolatilityState(
                Vec.Tabulate(assets * k, at => Math.Sqrt(priors.LoadingVariances[at % k]) * random.Normal()),
                Vec.Tabulate(assets, _ => priors.Noise.Draw(random)),
                [],
                Series(priors.OfLogVariances),
                Series(priors.OfAngles)
            );
            return random.Next(ExtendTo(parameters, days));
        });

    /// <summary>Extends a state to more days, by simulating its paths and factors forward.</summary>
    public static Rand<VolatilityState> ExtendTo(VolatilityState state, int days) =>
        Rand.Using(random =>
        {
            var logVariances = state.LogVariances.ExtendTo(days, random);
            var angles = state.Angles.ExtendTo(days, random);
            var later = Enumerable
                .Range(state.Days, days - state.Days)
                .SelectMany(day =>
                    Givens.Unrotate(logVariances.On(day).Map(x => Math.Exp(x / 2) * random.Normal()), angles.On(day))
                );
            return state with { Factors = [.. state.Factors, .. later], LogVariances = logVariances, Angles = angles };
        });

    /// <summary>Log returns given a state, a row for each day.</summary>
    public static Rand<Vec> LogReturns(VolatilityState state) =>
        Rand.Using(random =>
        {
            var p = state.Noise.Count;
            var k = state.FactorCount;
            return Vec.Tabulate(state.Days * p, at =>
                TensorPrimitives.Dot(state.Loadings.Span.Slice(at % p * k, k), state.Factors.Span.Slice(at / p * k, k))
                + Math.Sqrt(state.Noise[at % p]) * random.Normal()
            );
        });
}
