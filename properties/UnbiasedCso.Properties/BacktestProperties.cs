using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Properties;

public class BacktestProperties
{
    private const int Rows = 140,
        Days = 24;

    /// <summary>
    /// Later prices are rescaled, made wild and removed, while one asset lists late and another ends. Some paths are
    /// held.
    /// </summary>
    [Seeded(12)]
    public void Later_prices_change_no_earlier_weight(Rng rng, byte cutAt, byte every, bool second)
    {
        var (cut, shocks) = (Rows - Days + cutAt % (Days - 8), Draw.Normals(2 * Rows * 6).Run(rng));
        double Price(int row, int asset) =>
            (asset == 4 && row < 62) || (asset == 5 && row > 120)
                ? double.NaN
                : Math.Exp(
                    0.01 * Enumerable.Range(0, row + 1).Sum(t => shocks[t * 6] + (1 + asset) * shocks[t * 6 + asset])
                );
        double Changed(int row, int asset) =>
            row <= cut ? Price(row, asset)
            : asset == 1 ? double.NaN
            : asset == 5 ? 3 + row
            : 7 * Math.Exp(shocks[(Rows + row) * 6 + asset] / 5);

        var options = new BacktestOptions
        {
            Days = Days,
            Rebalance = 1 + every % 4,
            Portfolio = new()
            {
                Warmup = 20,
                Iterations = 25,
                Chains = 2,
                Framework = second ? Framework.Parameters : Framework.WholeState,
            },
        };
        BacktestResult Run(Func<int, int, double> price) =>
            Backtest.Run(
                new([
                    .. Enumerable.Range(0, Rows).Select(row => Vec.Tabulate(6, asset => price(row, asset)).ToArray()),
                ]),
                options,
                new() { Threads = 1 }
            );

        var (original, changed, known) = (Run(Price), Run(Changed), (cut - (Rows - 1 - Days)) / options.Rebalance + 1);
        Assert.Equal($"row {Rows - Days}", original.DecisionDates[0]);
        foreach (var (before, after) in original.Strategies.Zip(changed.Strategies))
        {
            Assert.Equal(before.Weights.Take(known), after.Weights.Take(known));
            Assert.NotEqual(before.Weights[^1], after.Weights[^1]);
        }
    }
}
