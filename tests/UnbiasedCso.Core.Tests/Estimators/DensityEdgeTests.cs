using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

/// <summary>The laws that chains propose from: their location and scale, and the ends of their support.</summary>
[Trait("Category", "Quick")]
public class DensityEdgeTests
{
    [Fact]
    public void A_student_t_draw_is_the_standard_draw_scaled_and_then_shifted() =>
        Expect.Close(
            [.. Draw.StudentT(5).Repeat(4).Run(Expect.Seed)],
            Densities.StudentT(5, 2, 3).Draw.Repeat(4).Run(Expect.Seed).Select(x => (x - 2) / 3)
        );

    [Fact]
    public void A_random_walk_on_a_flat_density_moves_by_its_scale_times_a_normal_draw() =>
        Expect.Close(
            [1 + 3 * Draw.Normal.Run(Expect.Seed)],
            Metropolis.RandomWalk(_ => 0, 3)([1], Expect.Seed).Step.State
        );

    [Fact]
    public void The_density_at_the_smallest_gamma_draw_accounts_for_all_the_mass_below_it() =>
        Assert.Equal(
            LogDensity.GammaCdf(RandomSource.Smallest, 0.01, 2).Value,
            Densities.Gamma(0.01, 2).Log(RandomSource.Smallest) + Math.Log(RandomSource.Smallest),
            1e-9
        );

    [Fact]
    public void The_density_at_each_extreme_beta_draw_accounts_for_all_the_mass_beyond_it()
    {
        // Beta(a, 1) has the distribution function x^a, and Beta(1, a) is its mirror image.
        const double Shape = 0.01;
        var (below, above) = (Math.Log(RandomSource.Smallest), Math.Log(1 - RandomSource.BelowOne));
        Assert.Equal(Shape * below, Densities.Beta(Shape, 1).Log(RandomSource.Smallest) + below, 1e-9);
        Assert.Equal(Shape * above, Densities.Beta(1, Shape).Log(RandomSource.BelowOne) + above, 1e-9);
    }

    [Fact]
    public void An_inverse_gamma_law_has_no_density_at_zero() =>
        Assert.Equal(double.NegativeInfinity, Densities.InverseGamma(2, 3).Log(0));

    [Fact]
    public void A_beta_law_needs_both_of_its_shapes_to_be_positive()
    {
        Assert.Throws<ArgumentOutOfRangeException>(() => Densities.Beta(1, 0));
        Assert.Throws<ArgumentOutOfRangeException>(() => Densities.Beta(0, 1));
    }

    [Fact]
    public void No_uniform_is_small_enough_to_accept_a_proposal_outside_the_support()
    {
        var update = new Update<double>(x => Densities.Normal(x, 1), x => x > 0 ? -x : double.NegativeInfinity);
        Assert.True(update.Accepts(1, 30, u: 0));
        Assert.False(update.Accepts(1, -1, u: 0));
    }
}
