using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso;

/// <summary>
/// A market from the model's own simulator: one factor that moves every asset the same way, and two smaller ones.
/// </summary>
internal static class SimulatedMarket
{
    private const int Factors = 3;

    // These priors are fixed here, apart from the model's defaults, because a checkpoint made on this market can be
    // resumed only on the same prices.
    private static readonly VolatilityPriors Law = new(
        Vec.Tabulate(Factors, k => 0.15 * Math.Pow(k + 1, -1.2)),
        new(2, 0.5),
        new(new(0, 0.1), new(3.7, 0.16), new(10, 0.3)),
        new(new(0, 0.01), new(3.7, 0.01), new(1000, 8)),
        new(new(0, 0.002), new(4.6, 0.09), new(10, 0.0075))
    );

    public static Market Draw(int assets, int returns, ulong seed)
    {
        Failures.Require(
            assets is >= 2 and <= 5000 && returns is >= 1 and <= 20_000,
            "A simulated market has 2 to 5000 assets, and 1 to 20000 returns."
        );
        var rng = Rng.FromSeed(seed);
        var drawn = Simulator.State(Law, assets, returns).Run(rng.Split(0));
        var state = drawn with
        {
            Loadings = Vec.Tabulate(assets * Factors, at =>
                at % Factors == 0 ? 0.55 + drawn.Loadings[at] / 3 : drawn.Loadings[at]
            ),
            Noise = drawn.Noise.Map(variance => Math.Min(0.2 + variance, 1)),
        };
        var logs = Simulator.LogReturns(state).Run(rng.Split(1));
        var sizes = Core.Randomness.Draw.Uniform.Repeat(assets).Run(rng.Split(2));

        List<double[]> prices =
        [
            [.. Enumerable.Repeat(100.0, assets)],
        ];
        for (var day = 0; day < returns; day++)
            prices.Add([
                .. prices[day]
                    .Select((price, i) => price * Math.Exp((0.011 + 0.009 * sizes[i]) * logs[day * assets + i])),
            ]);
        var weekdays = Enumerable
            .Range(0, returns + 1)
            .Select(day => new DateOnly(2001, 1, 1).AddDays(day / 5 * 7 + day % 5));
        return new(prices, [.. Enumerable.Range(1, assets).Select(i => Invariant($"SIM{i:00}"))], [.. weekdays]);
    }
}
