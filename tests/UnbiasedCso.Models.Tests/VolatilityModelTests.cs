using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Tests;

public class VolatilityModelTests
{
    internal static (VolatilityState Truth, ReturnPanel Panel) Simulated(
        int assets,
        int factors,
        int days,
        double size = 0.01
    )
    {
        var truth = Simulator
            .State(
                VolatilityPriors.Default(factors) with
                {
                    LoadingVariances = Vec.Tabulate(factors, k => 0.6 / (k + 1)),
                    Noise = new(10, 4),
                },
                assets,
                days
            )
            .Run(Expect.Seed);
        return (
            truth,
            new(
                [.. Enumerable.Range(0, assets).Select(i => $"A{i}")],
                size * Simulator.LogReturns(truth).Run(Expect.Seed.Split(1))
            )
        );
    }

    [Theory]
    [InlineData(0.0)]
    [InlineData(0.2)]
    public void The_sampler_recovers_a_simulated_markets_covariance(double missing)
    {
        var (truth, panel) = Simulated(12, 2, 1500);
        var gaps = Draw.Uniform.Repeat(panel.LogReturns.Count).Run(Expect.Seed.Split(2));
        var model = VolatilityModel
            .For(
                panel with
                {
                    LogReturns = Vec.Tabulate(gaps.Length, at =>
                        gaps[at] < missing ? double.NaN : panel.LogReturns[at]
                    ),
                }
            )
            .Ok();
        Assert.Equal(2, model.Priors.Factors);

        int[] days = [.. Enumerable.Range(0, 30).Select(i => 50 * i + 49)];
        var warm = model.WarmUp(300).StepFrom(model.Start.Run(Expect.Seed)).Run(Expect.Seed.Split(3)).State;
        var draws = Moments.Of(
            model
                .Sample(4)
                .Chain(warm, Expect.Seed.Split(4))
                .Take(150)
                .Select(step => Vec.Of([.. days.SelectMany(day => model.Covariance(step.State.State, day))]))
        );
        Vec actual = [.. days.SelectMany(day => 1e-4 * truth.Covariance(day))];

        // A calibrated posterior misses the truth by its own spread. Thirty days leave that ratio good to about a
        // third.
        var error = (draws.Mean - actual).Sum(d => d * d);
        Assert.InRange(error / draws.Variance.Sum(), 0.33, 3);
    }

    /// <summary>
    /// A log variance with φ = 0.975 and innovations of 0.04 has variance 0.8. Each day carries information ½ about it,
    /// which leaves a smoother about a fifth of that.
    /// </summary>
    [Fact]
    public void The_sampler_follows_a_volatility_that_moves()
    {
        var moving = VolatilityPriors.Default(1) with
        {
            LoadingVariances = [1],
            LeadingLogVariance = new(new(0, 1e-9), new(Math.Log(79), 1e-9), new(1e6, 4e4)),
        };
        var truth = Simulator.State(moving, 12, 1500).Run(Expect.Seed);
        var returns = Simulator.LogReturns(truth).Run(Expect.Seed.Split(1));
        var model = VolatilityModel.For(new([.. Enumerable.Range(0, 12).Select(i => $"A{i}")], returns), 1).Ok();
        var warm = model.WarmUp(300).StepFrom(model.Start.Run(Expect.Seed)).Run(Expect.Seed.Split(3)).State;
        var found = Moments.Of(
            model
                .Sample(4)
                .Chain(warm, Expect.Seed.Split(4))
                .Take(100)
                .Select(step => step.State.State.LogVariances.Values)
        );

        static double Spread(Vec path) => Moments.Of(path.Select(x => Vec.Of(x))).Variance[0];
        Assert.InRange(Spread(found.Mean - truth.LogVariances.Values) / Spread(truth.LogVariances.Values), 0, 0.5);
    }

    [Fact]
    public void Sweeps_in_two_runs_equal_those_in_one()
    {
        var model = VolatilityModel.For(Simulated(9, 3, 45).Panel, 3).Ok();
        var start = model.Start.Run(Expect.Seed);
        var (whole, parts) = (
            model.Sample(7)(start, Expect.Seed),
            Kernel.Cycle(model.Sample(3), model.Sample(4))(start, Expect.Seed)
        );
        Assert.Equal(
            VolatilityChain.Codec.Encode(whole.Step.State),
            VolatilityChain.Codec.Encode(VolatilityChain.Codec.Decode(VolatilityChain.Codec.Encode(parts.Step.State)))
        );
        Assert.Equal((whole.Next, start.Steps), (parts.Next, parts.Step.State.Steps));
        Assert.NotEqual(start.Steps, model.WarmUp(7)(start, Expect.Seed).Step.State.Steps);
    }

    [Fact]
    public void A_sweep_allocates_nothing()
    {
        var model = VolatilityModel.For(Simulated(20, 5, 100).Panel, 5).Ok();
        var (sweeper, random) = (model.Open(model.Start.Run(Expect.Seed)), new RandomSource(Expect.Seed));
        for (var i = 0; i < 20; i++)
            sweeper.Sweep(random);
        var before = GC.GetAllocatedBytesForCurrentThread();
        for (var i = 0; i < 20; i++)
            sweeper.Sweep(random);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [Fact]
    public void What_cannot_be_modelled_is_named()
    {
        var panel = Simulated(3, 1, 30).Panel;
        ReturnPanel WithSecond(Func<int, double> value) =>
            panel with
            {
                LogReturns = Vec.Tabulate(90, at => at % 3 == 1 ? value(at / 3) : panel.LogReturns[at]),
            };
        VolatilityModel.For(WithSecond(_ => 0)).Fails(FailureKind.InvalidInput, "'A1' has a constant price");
        VolatilityModel
            .For(WithSecond(day => day < 11 ? double.NaN : 0.01))
            .Fails(FailureKind.InvalidInput, "'A1' has 19 returns");
        VolatilityModel
            .For(WithSecond(_ => double.NegativeInfinity))
            .Fails(FailureKind.InvalidInput, "'A1' has an infinite");
        VolatilityModel.For(panel.Window(19, [0, 1])).Fails(FailureKind.InvalidInput, "Too few rows: there are 19");
        VolatilityModel.For(panel.Window(30, [2])).Fails(FailureKind.InvalidInput, "only 'A2'");
        VolatilityModel.For(panel, 4).Fails(FailureKind.InvalidInput, "more factors (4) than assets (3)");
        VolatilityModel.For(panel, 0).Fails(FailureKind.InvalidInput, "At least 1 factor");
        VolatilityModel
            .For(panel, 2, VolatilityPriors.Default(1))
            .Fails(FailureKind.InvalidInput, "priors are for 1 factors");
        VolatilityModel
            .For(panel, priors: VolatilityPriors.Default(1) with { Noise = new(0, 1) })
            .Fails(FailureKind.InvalidInput, "Every prior");
        Limits.Check(3000, 7500, 200, 4).Fails(FailureKind.InvalidInput, "GB of memory");
    }
}
