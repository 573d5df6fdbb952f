using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

/// <summary>The test of a gradient's tails, on replicates that are single draws of a known law.</summary>
public class GradientTailsTests
{
    private int draws;

    /// <summary>A Pareto law with this index has a mean, but no variance.</summary>
    private static double Heavy(RandomSource random) => Math.Pow(random.Uniform(), -1 / 1.2);

    [Theory]
    [InlineData(1e-6, 1, 0)]
    [InlineData(1, 1e-3, 1000)]
    [InlineData(1e6, 0, 0)]
    public void A_heavy_tail_is_found_beside_a_coordinate_of_any_scale_or_mean(double scale, double other, double mean)
    {
        var reason = Assert.Single(Reasons(random => [mean + other * random.Normal(), scale * Heavy(random)], 8000));
        Assert.Matches(
            "^A few replicates dominate.*standard error too small.*set the objective's AdaptProposal",
            reason.Message
        );
    }

    [Fact]
    public void Draws_that_fail_are_left_out_and_do_not_hide_the_tail() =>
        Assert.Single(
            Reasons(random => [random.Uniform() < 0.2 ? double.NaN : Heavy(random)], 8000, random => [Heavy(random)])
        );

    [Theory]
    [InlineData(399, 0)]
    [InlineData(400, 50)]
    [InlineData(8000, 1000)]
    public void A_light_tail_costs_an_eighth_of_the_replicates_and_too_few_are_not_tested(int replicates, int cost)
    {
        Assert.Empty(Reasons(random => [random.Uniform()], replicates));
        Assert.Equal(cost, draws);
    }

    [Fact]
    public void A_gradient_that_is_exactly_zero_passes() => Assert.Empty(Reasons(_ => [0, 0], 800));

    private Reason[] Reasons(Func<RandomSource, Vec> draw, int replicates, Func<RandomSource, Vec>? sampled = null)
    {
        var sample = Moments.Of(Rand.Using(sampled ?? draw).Repeat(replicates).Run(Expect.Seed));
        Failure? Write(Vec x, Span<double> value)
        {
            draws++;
            x.Span.CopyTo(value);
            return null;
        }
        var target = new Target<Vec>(InnerLaw.Of(Rand.Using(draw)), sample.Mean.Count, Write, mean => mean)
        {
            IsLinear = true,
        };
        var tails = new GradientTails<Vec>(target, sample, new(OneThread, new(OneThread)));
        return [.. tails.Reasons(new Linear(new AntitheticScheme(1)), Expect.Seed.Split(1))];
    }
}
