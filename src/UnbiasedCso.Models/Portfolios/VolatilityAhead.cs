using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>A factor's mean variance over the horizon, as a multiple of its variance on the last day.</summary>
/// <param name="Law">The law of its log variance.</param>
/// <param name="Now">That log variance on the last day.</param>
/// <param name="Horizon">The periods ahead.</param>
internal readonly record struct VolatilityAhead(Autoregression Law, double Now, int Horizon)
{
    // A long horizon is sampled on this many evenly spaced days.
    private const int MostSteps = 8;

    // The degrees of freedom of the Student-t law of daily returns, given their scale.
    private const double DegreesOfFreedom = 8;

    /// <summary>The mean of <see cref="Draw"/>.</summary>
    public double Mean
    {
        get
        {
            var sum = 0.0;
            for (var step = 1; step <= Steps; step++)
            {
                var decay = Math.Pow(Law.Persistence, step * (Horizon / Steps));
                var variance = Law.InnovationVariance * (1 - decay * decay) / (1 - Law.Persistence * Law.Persistence);
                sum += Math.Exp((decay - 1) * (Now - Law.Mean) + variance / 2);
            }
            return sum / Steps;
        }
    }

    private int Steps => Math.Min(Horizon, MostSteps);

    public static VolatilityAhead Of(VolatilityState state, int factor, int horizon) =>
        new(state.LogVariances.Laws[factor], state.LogVariances.On(state.Days - 1)[factor], horizon);

    /// <summary>A multiple of all variances, of mean 1, that makes the adaptive model's returns Student-t.</summary>
    public static double Mixing(bool isAdaptive, RandomSource random) =>
        isAdaptive ? 1 / random.Gamma(DegreesOfFreedom / 2, DegreesOfFreedom / 2 - 1) : 1;

    public double Draw(RandomSource random)
    {
        var (logVariance, sum) = (Now, 0.0);
        for (var step = 0; step < Steps; step++)
        {
            logVariance = Law.DrawAhead(logVariance, Horizon / Steps, random);
            sum += Math.Exp(logVariance - Now);
        }
        return sum / Steps;
    }
}
