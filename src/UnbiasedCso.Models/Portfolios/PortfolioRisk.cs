using System.Numerics.Tensors;
using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>Losses over the horizon, as shares of wealth, from the predictive draws.</summary>
/// <param name="ValueAtRisk">The loss that is exceeded with probability 1 − level.</param>
/// <param name="ExpectedShortfall">The mean loss, given that it exceeds the value at risk.</param>
public readonly record struct TailRisk(double ValueAtRisk, double ExpectedShortfall)
{
    /// <summary>The confidence level, unless the settings give another.</summary>
    public const double Level = 0.95;
}

/// <summary>The posterior of a portfolio's volatility in each period fitted: its median and its 90% band.</summary>
public sealed record VolatilityHistory(Vec Lower, Vec Median, Vec Upper);

/// <summary>What a fit's chains say about its portfolio's risk, beyond the variance.</summary>
internal sealed record PortfolioRisk(ChainRunner Runner, PortfolioFit Fit)
{
    private const int TailDraws = 20_000,
        HistoryDraws = 64,
        SweepsPerDraw = 2;

    /// <summary>The idiosyncratic share of the portfolio's variance.</summary>
    public double OwnShare()
    {
        var p = Fit.Weights.Count;
        var variance = Fit.Moments.Variance(Fit.Weights);
        double OwnIn(VolatilityState state, int i) =>
            state.Noise[i] / (state.Noise[i] + Square(state.Exposure(state.LoadingsOf(i), state.Days - 1)));
        var own = Enumerable
            .Range(0, Runner.Model.Scales.Count)
            .Sum(i =>
                Math.Pow(Fit.Weights[i], 2)
                * Fit.Moments.Covariance[i * p + i]
                * Fit.Chains.Average(chain => OwnIn(chain.State, i))
            );
        return variance > 0 ? Math.Min(1, own / variance) : 0;
    }

    /// <summary>
    /// The value at risk and the expected shortfall. The market's volatility is simulated forward from each chain's
    /// last state, and given that, the return is a shifted lognormal. The draws are scaled to the predicted variance,
    /// which is estimated from every sweep and not only the last.
    /// </summary>
    public Rand<TailRisk> Tail() =>
        Rand.Using(random =>
        {
            var (weights, horizon) = (Fit.Weights, Runner.Settings.Horizon);
            var growth = Math.Pow(1 + Math.Max(weights.Dot(Fit.Moments.Mean), -0.999), horizon);
            var variance = Fit.Moments.Variance(weights);
            if (!(variance > 0))
                return new(1 - growth, 1 - growth);
            Vec ahead = [.. Fit.Chains.SelectMany(chain => VariancesAhead(chain.State, random))];
            var shares = (ahead / ahead.Average()).Map(share =>
                share * VolatilityAhead.Mixing(Runner.Outlook.IsAdaptive, random)
            );

            // This skew gives the return the third moment of the sum of the assets' lognormal returns, to first order.
            var betas = Matrices.Times(Fit.Moments.Covariance, weights) / variance;
            var skew = weights.Dot(betas.Map(beta => beta * beta));
            var tail = LognormalMixture.Of(skew, variance, horizon, shares).Tail(Runner.Settings.Level);
            return new TailRisk(1 - growth * (1 - tail.ValueAtRisk), 1 - growth * (1 - tail.ExpectedShortfall));
        });

    /// <summary>The history of the portfolio's volatility, from a few more sweeps of each chain.</summary>
    public Rand<VolatilityHistory> History() =>
        from byChain in Runner.Executor.Each(Fit.Chains.Length, chain => Paths(Fit.Chains[chain]), Codec.Vector.Many())
        let paths = byChain.SelectMany(own => own).ToArray()
        let at = (Func<double, Vec>)(
            share => Vec.Tabulate(paths[0].Count, day => paths.Select(path => path[day]).Quantile(share))
        )
        select new VolatilityHistory(at(0.05), at(0.5), at(0.95));

    private static double Square(Vec vector) => vector.Dot(vector);

    private Rand<ImmutableArray<Vec>> Paths(VolatilityChain chain) =>
        Runner.States(chain, (HistoryDraws - 1) / Fit.Chains.Length + 1, SweepsPerDraw, state =>
            Vec.Tabulate(state.Days, day => Math.Sqrt(Parts(state, day, Runner.Outlook.ScalesOn(day)).Sum()))
        );

    /// <summary>
    /// The portfolio's variance on a day, split into one part for each factor and a last, idiosyncratic part.
    /// </summary>
    private Vec Parts(VolatilityState state, int day, Vec scales)
    {
        var k = state.FactorCount;
        var loadings = new double[k];
        var own = 0.0;
        for (var i = 0; i < scales.Count; i++)
        {
            var held = Fit.Weights[i] * scales[i];
            own += held * held * state.Noise[i];
            TensorPrimitives.MultiplyAdd(state.Loadings.Span.Slice(i * k, k), held, loadings, loadings);
        }

        return [.. state.Exposure(Vec.Own(loadings), day).Map(x => x * x), own];
    }

    private Vec VariancesAhead(VolatilityState state, RandomSource random)
    {
        var parts = Parts(state, state.Days - 1, Runner.Outlook.ScalesAhead);
        var rest = parts.Skip(1).Sum();
        var market = VolatilityAhead.Of(state, 0, Runner.Settings.Horizon);
        return Vec.Tabulate((TailDraws - 1) / Fit.Chains.Length + 1, _ => rest + parts[0] * market.Draw(random));
    }
}
