using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Tests;

/// <summary>
/// A market whose most volatile direction turns from one factor to another. One angle can follow it by leaving its
/// prior far behind. That makes a mode which only long chains find, so that carried chains part from cold ones.
/// </summary>
public class TurningMarketTests
{
    private const int Assets = 24,
        Factors = 6,
        Days = 500;

    [Fact]
    public void No_angle_leaves_its_share_unless_the_prior_has_a_heavy_tail()
    {
        const double Share = 1.0 / 600 / (Factors - 1);
        static double Largest(VolatilityPriors priors)
        {
            var model = VolatilityModel.For(Market(turn: 1.5, logSize: 1), priors: priors).Ok();
            var warm = model.WarmUp(2000).StepFrom(model.Start.Run(Expect.Seed)).Run(Expect.Seed.Split(1)).State;
            var chain = model.Sample(20).Chain(warm, Expect.Seed.Split(2)).Take(100);
            return chain.Average(step => step.State.State.Angles.Laws.Max(law => law.InnovationVariance)) / Share;
        }

        var firm = VolatilityPriors.Default(Factors);
        var (held, free) = (
            Largest(firm),
            Largest(firm with { Angle = firm.Angle with { Innovation = new(10, 9 * Share) } })
        );
        Assert.True(
            held < 1.5 && free > 3,
            $"The largest innovation variance is {held} shares, and {free} under a heavy tail."
        );
    }

    /// <summary>
    /// With a fifth of the sweeps and no gain from their schedule, carried chains would lie √3 times as far. Five dates
    /// leave that good to about a fifth. 0.02 is the distance at which a cold fit stops.
    /// </summary>
    [Trait("Category", "Long")]
    [Fact]
    public void Chains_carried_day_by_day_agree_with_cold_fits_about_as_well_as_those_do()
    {
        var settings = new PortfolioSettings
        {
            Model = RiskModel.Paper,
            Factors = Factors,
            Horizon = 1,
        };
        var panel = Market(turn: 0.7, logSize: 0.5);
        var quotes = Quotes.Of(panel.LogReturns, [.. panel.LogReturns.Select(_ => true)], Assets);
        var (plan, executor) = (
            new BacktestPlan(panel, quotes, 41, 1, [Strategy.Msv], settings)
            {
                Terms = Terms.Of(panel.Assets, settings, 252).Ok(),
            },
            new SerialExecutor()
        );
        var state = Enumerable
            .Range(0, plan.Decisions)
            .Aggregate(BacktestState.Initial, (last, _) => new Rebalancer(plan, executor, Expect.Seed).Next(last).Ok());

        Vec Distances(int decision)
        {
            var window = panel.Window(plan.KnownAt(decision), [.. Enumerable.Range(0, Assets)]);
            var fit = PortfolioOptimiser.Fit(window, settings, executor).Select(result => result.Ok().Weights);
            var (cold, carried) = (
                fit.Repeat(2).Run(Expect.Seed.Split(100 + decision)),
                state.Decisions[decision].Weights[0]
            );
            return
            [
                cold.Average(weights => Allocation.Distance(weights, carried)),
                Allocation.Distance(cold[0], cold[1]),
            ];
        }

        var mean = Moments.Of(Enumerable.Range(1, 5).Select(i => Distances(8 * i))).Mean;
        Assert.True(
            mean[0] < 3 * mean[1] && mean[0] < 0.02,
            $"Carried weights lie {mean[0]} from a cold fit's, and those {mean[1]} apart."
        );
    }

    /// <param name="turn">The radians that the market turns through.</param>
    /// <param name="logSize">The mean log of its deviation. The other factors' is 0.</param>
    private static ReturnPanel Market(double turn, double logSize) =>
        Rand.Using(random =>
            {
                var loadings = Vec.Tabulate(Assets * Factors, at =>
                    (at % Factors == 0 ? 0.6 : 0) + 0.3 * random.Normal()
                );
                IEnumerable<double> Returns(int day)
                {
                    var (sin, cos) = Math.SinCos(turn * day / Days);
                    var market = Math.Exp(logSize + 0.7 * Math.Sin(day / 12.0)) * random.Normal();
                    var rest = Vec.Tabulate(Factors, _ => random.Normal());
                    Vec factors = [cos * market - sin * rest[1], sin * market + cos * rest[1], .. rest.Skip(2)];
                    return loadings.Chunk(Factors).Select(row => 0.01 * (factors.Dot(Vec.Of(row)) + random.Normal()));
                }
                return new ReturnPanel(
                    [.. Enumerable.Range(0, Assets).Select(i => $"A{i}")],
                    [.. Enumerable.Range(0, Days).SelectMany(Returns)]
                );
            })
            .Run(Expect.Seed);
}
