using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

/// <summary>The volatility model's priors, limits and scales, against their definitions.</summary>
public class VolatilityPartTests
{
    [Fact]
    public void Default_priors_share_an_axiss_wandering_among_its_partners()
    {
        static Vec Wandering(int factors)
        {
            var (mean, _, innovation) = VolatilityPriors.Default(factors).Angle;
            return (factors - 1) * Vec.Of(mean.Variance, innovation.Scale / (innovation.Shape - 1));
        }
        Assert.All([3, 8], factors => Expect.Close(Wandering(2), Wandering(factors)));
        Assert.Equal(VolatilityPriors.Default(2).Angle, VolatilityPriors.Default(1).Angle);
    }

    [Fact]
    public void Default_priors_order_the_factors_and_let_only_the_first_ones_volatility_move_freely()
    {
        var priors = VolatilityPriors.Default(4);
        Assert.True(priors.IsProper);
        Assert.Equal(priors.LoadingVariances.Distinct().OrderDescending(), priors.LoadingVariances.ToArray());
        var (leading, other) = (priors.LeadingLogVariance.Innovation, priors.LogVariance.Innovation);
        Assert.True(leading.Scale / (leading.Shape - 1) > other.Scale / (other.Shape - 1));
    }

    [Fact]
    public void Priors_are_proper_only_if_every_part_is()
    {
        var priors = VolatilityPriors.Default(2);
        var series = priors.Angle;
        VolatilityPriors[] improper =
        [
            priors with
            {
                LoadingVariances = [1, 0],
            },
            priors with
            {
                LoadingVariances = [1, double.PositiveInfinity],
            },
            priors with
            {
                Noise = new(1, 0),
            },
            priors with
            {
                Noise = new(1, double.PositiveInfinity),
            },
            priors with
            {
                LeadingLogVariance = series with { Mean = new(0, 0) },
            },
            priors with
            {
                LogVariance = series with { Persistence = new(double.NaN, 1) },
            },
            priors with
            {
                Angle = series with { Innovation = new(0, 1) },
            },
        ];
        Assert.True(priors.IsProper);
        Assert.All(improper, wrong => Assert.False(wrong.IsProper));
    }

    [Fact]
    public void Series_are_drawn_with_the_moments_of_their_laws()
    {
        var law = new Autoregression(2, 0.6, 0.32);
        var prior = new SeriesPrior(new(3, 4), new(1, 1e-20), new(9, 16));
        var z = new RandomSource(Expect.Seed).Normal();
        Expect.Close(
            [
                2 + Math.Sqrt(0.5) * z,
                3.8 + Math.Sqrt(0.32) * z,
                3.08 + Math.Sqrt(0.32 * 1.36) * z,
                3 + 2 * z,
                Math.Tanh(0.5),
            ],
            [
                new LatentSeries([law], []).ExtendTo(1, new(Expect.Seed)).Values[0],
                new LatentSeries([law], [9, 5]).ExtendTo(3, new(Expect.Seed)).Values[2],
                law.DrawAhead(5, 2, new(Expect.Seed)),
                prior.Draw(new(Expect.Seed)).Mean,
                prior.Draw(new(Expect.Seed)).Persistence,
            ],
            1e-9
        );
        Assert.Equal(-0.5, prior.Mean.LogDensity(5));
        Expect.Mean([2], Rand.Using(random => Vec.Of(prior.Innovation.Draw(random, 4, 8))), 1000);
    }

    [Fact]
    public void A_state_is_whole_only_with_its_sizes_and_moderate_values()
    {
        var state = Simulator.State(VolatilityPriors.Default(2), 3, 2).Run(Expect.Seed);
        var angles = state.Angles;
        Autoregression[] laws =
        [
            new(-100, 0, 1),
            new(100, 0, 1),
            new(0, -1, 1),
            new(0, 1, 1),
            new(0, 0, 1e-100),
            new(0, 0, 1e4),
        ];
        VolatilityState[] broken =
        [
            state with
            {
                Noise = [1, 1],
            },
            state with
            {
                Noise = [1, 1, 1e-12],
            },
            state with
            {
                Noise = [1, 1, 1e12],
            },
            state with
            {
                Loadings = [1, 1, 1, 1, 1, -1e6],
            },
            state with
            {
                Factors = [1, 1, 1, 1e6],
            },
            state with
            {
                LogVariances = state.LogVariances.Skip(1),
            },
            state with
            {
                Angles = angles with { Laws = [] },
            },
            state with
            {
                Angles = angles with { Values = [0, -100] },
            },
            .. laws.Select(law => state with { Angles = angles with { Laws = [law] } }),
        ];
        Assert.Equal((true, false), (state.IsWhole(3, 2, turns: true), state.IsWhole(3, 2, turns: false)));
        Assert.All(broken, wrong => Assert.False(wrong.IsWhole(3, 2, turns: true)));
        Assert.False(new VolatilityState([], [1], [], new([], []), new([], [])).IsWhole(1, 2, turns: false));
        Assert.Equal(state.Covariance(1), state.Skip(1).Covariance(0));
    }

    [Fact]
    public void Sizes_are_accepted_up_to_their_limits()
    {
        Assert.True(Limits.Check(5000, 20, 200).IsSucc);
        Limits.Check(5001, 20, 1).Fails(FailureKind.InvalidInput, "5001 assets are past");
        Limits.Check(5000, 20, 201).Fails(FailureKind.InvalidInput, "201 factors are past");
        Limits
            .Check(5000, 100_000, 200, 2)
            .Fails(
                FailureKind.InvalidInput,
                "about 271 GB of memory, past the limit of 16 GB. Use fewer factors, assets, days or chains."
            );
        new ReturnPanel([], []).Scales().Fails(FailureKind.InvalidInput, "there is none");
        new ReturnPanel(["a", "b"], [1, 2, 3]).Scales().Fails(FailureKind.InvalidInput, "Every row");
        Expect.Close([1, 2], Panel(20, 2, (_, asset) => 1 + asset).Scales().Ok());
    }

    [Fact]
    public void A_scale_clips_a_jump_and_reverts_to_its_level_over_the_horizon()
    {
        // Twenty moves of mean square 1, the first of which is 4.4, and then zeros.
        var small = Math.Sqrt((20 - 4.4 * 4.4) / 19);
        var panel = Panel(23, 2, (day, asset) => day >= 20 ? 0
            : asset == 1 ? 1
            : day == 0 ? -4.4
            : small);
        var found = MovingScales.Of(panel, horizon: 3);
        var level = 1.0;
        var variance = 1.0;
        for (var day = 0; day < 20; day++)
        {
            var square = day == 0 ? 16 : small * small;
            level = 0.994 * level + 0.003 * square + 0.003;
            variance = 0.06 * level + 0.06 * square + 0.88 * variance;
        }
        Expect.Close([Math.Sqrt(level + (1 + 0.94 + 0.94 * 0.94) / 3 * (variance - level)), 1], found.Ahead);
        Assert.Equal(
            (-4, 0, double.NaN),
            (found.Standardised[0, 0], found.Standardised[20, 1], found.Standardised[21, 1])
        );
        Assert.Equal(0, MovingScales.Of(new(["A"], [0, 1]), 1).Standardised[0, 0]);
    }

    [Theory]
    [InlineData(3, 0.4)]
    [InlineData(200, 0.32586)]
    public void The_outlook_blends_correlations_with_the_recent_days_and_adds_some_unseen_risk(int assets, double share)
    {
        // Every scale stays put. The last asset turns against the others for the later of two half-lives.
        double Return(int day, int asset) =>
            (asset == 0 ? 0.01 : 0.1) * (day % 2 * 2 - 1) * (asset == assets - 1 && day >= 46 ? -1 : 1);
        var outlook = Outlook.Of(Panel(92, assets, Return), new() { Factors = 1 }).Ok();
        var independent = Vec.Tabulate(assets * assets, at => at == 0 ? 1e-4
            : at % (assets + 1) == 0 ? 0.01
            : 0);
        var found = outlook.Moments(new(Vec.Zeros(assets), independent)).Covariance;
        var calm = Math.Exp(1e-4) - 1;
        var usual = Math.Exp(0.01) - 1;
        Expect.Close(
            [1.16, 1.04, share, -share / 3],
            [found[0] / calm, found[^1] / usual, found[1] / Math.Sqrt(calm * usual), found[^2] / usual],
            1e-5
        );
        Expect.Close([0.01, 0.1, 0.01, 0.1], [.. outlook.ScalesOn(91).Take(2), .. outlook.ScalesAhead.Take(2)]);
    }

    [Theory]
    [InlineData(12, 40, 3, 3)]
    [InlineData(6, 40, 3, 2)]
    [InlineData(12, 20, 3, 2)]
    [InlineData(12, 40, 1, 1)]
    public void Factors_are_as_many_as_the_blocks_that_move_together_if_the_data_can_bear_them(
        int assets,
        int days,
        int blocks,
        int factors
    )
    {
        var panel = Panel(days, assets, (day, asset) =>
            Math.Sin(Math.PI * day * (1 + asset % blocks) / 5) + Wave(day, asset)
        );
        Assert.Equal(factors, VolatilityModel.For(panel).Ok().Priors.Factors);
    }

    [Fact]
    public void A_carried_schedule_moves_whole_paths_every_third_sweep()
    {
        Assert.Equal(
            [0, 104, 104, 0],
            Enumerable.Range(0, 4).Select(sweep => SweepSchedule.Carried(9, 203).FirstDay(sweep, 203))
        );
        Assert.Equal(
            (3, 1),
            (SweepSchedule.Carried(20, 20).ForecastsPerSweep, SweepSchedule.Carried(21, 20).ForecastsPerSweep)
        );
        Assert.Equal(0, SweepSchedule.FirstRecentDay(20));
    }
}
