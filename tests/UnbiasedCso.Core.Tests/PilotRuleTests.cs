using System.Collections.Immutable;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Tests;

/// <summary>The parts of a density's pilot, on draws and densities that are given.</summary>
public class PilotRuleTests
{
    private static readonly Dynamics Standard = Normal([1]);

    [Fact]
    public void A_state_remembers_its_gradient_only_for_its_own_density()
    {
        var at = Standard.At([2]);
        Assert.Same(at, Standard.At(at.State));
        Assert.Equal(-8, Normal([4]).At(at.State).Log);
    }

    [Fact]
    public void A_move_counts_its_acceptance_and_a_divergence_before_the_support_ends()
    {
        static Step<Vec> Move(Dynamics dynamics, double step, int steps) =>
            dynamics.Move(Rand.Return((step, steps))).Kernel.StepFrom([1]).Run(Expect.Seed);
        Assert.Equal(1, Move(Standard, 1e-6, 1).Accepted);
        Dynamics Within(double limit) => new(x => (Math.Abs(x[0]) < limit ? -x.Dot(x) / 2 : double.NaN, -1 * x));
        Assert.True(TunedDensity.HasDiverged(Move(Within(1e6), 50, 3).State));
        Assert.False(TunedDensity.HasDiverged(Move(Within(2), 50, 3).State));
    }

    [Fact]
    public void A_neighbourhood_has_the_curvatures_and_the_steadiness_of_its_density()
    {
        var whitening = new Whitening([1, 1]);
        Neighbourhood Of(Vec precisions) => Neighbourhood.Of(Normal(precisions).At([0, 0]), whitening);
        Expect.Close([4, 400], [Of([4, 400]).Least, Of([4, 400]).Largest], 0.01);
        Assert.Equal(0.5, Of([1, 400]).SteadinessOver(Of([4, 400])), 0.01);
    }

    [Theory]
    [InlineData(1e4, 5, 9)]
    [InlineData(1e-2, 1e4, 9)]
    [InlineData(1, 5, 3)]
    public void A_like_density_is_followed_to_the_point_with_the_same_gradient(double precision, double mean, int most)
    {
        var calls = 0;
        var other = new Dynamics(x =>
        {
            calls++;
            return (-precision * Math.Pow(x[0] - mean, 2) / 2, [-precision * (x[0] - mean)]);
        });
        var found = new Neighbourhood(Standard.At([-2]), 1, 1).Under(other, new([1]), [0]);
        Assert.Equal(2, found.At.Force[0], 0.33 / Math.Sqrt(Math.Min(1, 1 / precision)));
        Assert.InRange(calls - 2, 1, most + 1);
    }

    [Fact]
    public void A_density_that_is_never_reached_costs_forty_moves_and_an_invalid_one_none()
    {
        static int Calls(double log, double slope)
        {
            var calls = 0;
            var other = new Dynamics(x =>
            {
                calls++;
                return (log + slope * x[0], [slope]);
            });
            new Neighbourhood(Standard.At([0]), 1, 1).Under(other, new([1]), [0]);
            return calls;
        }

        Assert.Equal((1 + 40 + 2, 2 + 2), (Calls(0, 1), Calls(double.NaN, 1)));
    }

    [Fact]
    public void A_round_remembers_a_climb_and_a_new_chain_is_taken_to_be_climbing()
    {
        static WarmChain Round(double start) =>
            WarmChain.From(Standard.At([start])).Round(Standard, 16).Run(Expect.Seed);
        Assert.Equal((true, false), (Round(100).IsClimbing, Round(0).IsClimbing));
        Assert.True(WarmChain.From(Standard.At([0])).IsClimbing);
    }

    [Fact]
    public void Chains_agree_only_if_every_coordinate_does_and_none_climbs()
    {
        static WarmChain Chain(int seed, Func<Vec, Vec> moved, bool isClimbing = false) =>
            new(
                [.. Draw.Normals(12).Repeat(200).Run(Rng.FromSeed((ulong)seed)).Select(x => Normal(x).At(moved(x)))],
                1,
                1,
                0,
                isClimbing
            );
        static bool Agree(params WarmChain[] chains) => new WarmUp([.. chains], new([1])).Agrees;
        static Vec Small(Vec x, double shift) => [1e-3 * (x[0] + shift), .. x.Skip(1)];
        Assert.True(Agree(Chain(1, x => x), Chain(2, x => x)));
        Assert.False(Agree(Chain(1, x => x), Chain(2, x => x, isClimbing: true)));
        Assert.False(Agree(Chain(1, x => Small(x, 0)), Chain(2, x => Small(x, 3))));
        Assert.Equal(
            double.PositiveInfinity,
            new WarmUp([Chain(1, _ => Vec.Zeros(12)), Chain(2, _ => Vec.Zeros(12))], new([1])).Disagreement.RHat
        );
    }

    [Theory]
    [InlineData(3, 3)]
    [InlineData(0.5, 1)]
    public void A_coordinate_that_never_moved_or_has_no_curvature_keeps_its_scale_at_least(double before, double after)
    {
        var dynamics = Normal([1, 0, 4]);
        ImmutableArray<Phase> draws = [dynamics.At([7, -1, 1]), dynamics.At([7, 1, -1])];
        var fit = WhiteningFit.Of([draws], new([5, before, 1]), mayBeDense: true);
        Expect.Close([5, after, 0.5], fit.Scales);
        Assert.Null(fit.Stretching);
    }

    [Theory]
    [InlineData(0.9, true)]
    [InlineData(-0.9, false)]
    public void A_dense_fit_is_kept_only_if_the_draws_held_back_bear_it_out(double heldBack, bool isDense)
    {
        // The law has a correlation of 0.9, and the draws held back have that or its opposite.
        var noise = Draw.Normals(2).Repeat(160).Run(Expect.Seed);
        Phase Drawn(Vec x, int i)
        {
            var rho = i % 16 >= 13 ? heldBack : 0.9;
            Vec point = [x[0], rho * x[0] + Math.Sqrt(0.19) * x[1]];
            Vec gradient = Vec.Of(rho * point[1] - point[0], rho * point[0] - point[1]) / 0.19;
            return new(Standard, point, 0, gradient, gradient);
        }

        Assert.Equal(
            isDense,
            WhiteningFit
                .Of(
                    [
                        [.. noise.Select(Drawn)],
                    ],
                    new([1, 1]),
                    mayBeDense: true
                )
                .Stretching
                is not null
        );
    }

    [Fact]
    public void A_density_with_no_integral_in_one_coordinate_is_refused() =>
        TunedDensity
            .Tune(x => x[1] - Real.Square(x[0]), [0, 0])
            .Run(Expect.Seed)
            .Fails(FailureKind.InvalidInput, "finite integral");

    [Fact]
    public void A_pilot_needs_a_kernel_that_moves_and_one_pair_at_a_lag_of_one_will_do()
    {
        var law = new GaussianChain().Around([0]);
        Assert.Single(MeetingTimes.Measure(law, 1, 1, 1000, new SerialExecutor()).Run(Expect.Seed).Ok().Times);
        MeetingTimes
            .StepsToMove(law with { Kernel = null })
            .Run(Expect.Seed)
            .Fails(FailureKind.InvalidInput, "coupled estimator needs a kernel and its coupling");
        var stuck = law with { Kernel = Kernel.From<Vec>(x => Draw.Uniform.Select(_ => x)) };
        MeetingTimes.StepsToMove(stuck).Run(Expect.Seed).Fails(FailureKind.ChainsDidNotMeet, "Lower the scale");
    }

    [Fact]
    public void Scaled_and_mixed_draws_have_their_means()
    {
        Expect.Mean([2.5, 2.5 * 3.5], Draw.Gamma(2.5, 1).Select(x => Vec.Of(x, x * x)));
        Assert.Equal(5 + 3 * Draw.StudentT(10).Run(Expect.Seed), Densities.StudentT(10, 5, 3).Draw.Run(Expect.Seed));
        Assert.Equal(
            -Math.Log(2 * Math.PI * 6),
            Densities
                .Normal(
                    [1, 2],
                    [
                        [4, 0],
                        [0, 9],
                    ]
                )
                .Log([1, 2]),
            1e-12
        );
        Assert.All(Densities.Beta(2, 3).Draw.Repeat(20).Run(Expect.Seed), x => Assert.InRange(x, 0, 1));
        Assert.Equal(Math.Log(2), Densities.Gamma(1, 2).Log(0), 1e-12);
    }

    [Fact]
    public void A_log_sum_survives_a_wide_range_and_ties_share_the_gradient()
    {
        Assert.Equal(1000, Derivative.Of(x => x.LogSumExp(), [-1000, 1000]).Value);
        Assert.Equal(double.NegativeInfinity, Derivative.Of(x => x.LogSumExp(), [double.NegativeInfinity]).Value);
        Assert.Equal([1.0, 1], Derivative.Of(x => Real.Max(x[0], x[1]) + Real.Min(x[0], x[1]), [1, 1]).Gradient);
    }

    [Fact]
    public void A_random_walk_on_a_flat_density_steps_by_its_scale() =>
        Assert.Equal(
            1 + 3 * Draw.Normal.Run(Expect.Seed),
            Metropolis.RandomWalk(_ => 0, 3).StepFrom([1]).Run(Expect.Seed).State[0]
        );

    [Fact]
    public void A_move_towards_a_like_density_is_shortened_where_that_is_invalid()
    {
        var other = new Dynamics(x => (x[0] > 6 ? double.NaN : -50 * Math.Pow(x[0] - 5, 2), [-100 * (x[0] - 5)]));
        Assert.Equal(5, new Neighbourhood(Standard.At([0]), 1, 1).Under(other, new([1]), [0]).At.X[0], 0.04);
    }

    [Fact]
    public void A_fit_is_diagonal_while_any_coordinate_has_never_moved()
    {
        var way = Vec.Tabulate(4, _ => 0.5);
        Phase Drawn(Vec noise, double still)
        {
            var x = (noise + 9 * noise.Dot(way) * way).Times([still, 1, 1, 1]);
            var gradient = 0.9 * noise.Dot(way) * way - noise;
            return new(Standard, x, 0, gradient, gradient);
        }

        Whitening Fit(double still) =>
            WhiteningFit.Of(
                [
                    [.. Draw.Normals(4).Repeat(64).Run(Expect.Seed).Select(x => Drawn(x, still))],
                ],
                new([7, 1, 1, 1]),
                true
            );
        Assert.NotNull(Fit(1).Stretching);
        Assert.Equal((null, 7), (Fit(0).Stretching, Fit(0).Scales[0]));
    }

    private static Dynamics Normal(Vec precisions) =>
        new(x => (-x.Dot(precisions.Times(x)) / 2, -1 * precisions.Times(x)));
}
