using UnbiasedCso.Core.Values;
using static UnbiasedCso.Core.Tests.MadeUpLevels;

namespace UnbiasedCso.Core.Tests;

public class TruncationTests
{
    private static readonly double Root2 = Math.Sqrt(2);

    [Fact]
    public void Increments_that_halve_leave_only_their_noise()
    {
        // 4 Δ₄ and Δ₂ are both 0.2, with errors of 0.0002 each.
        var found = Truncation.At(Smooth(5), 4, 0);
        Expect.Close([0.0002, 0.0004], [found.Bias, found.Significant]);
        Assert.Equal((true, null), (found.HasDecayed, found.Undecided));
    }

    [Fact]
    public void An_atom_at_a_kink_gets_its_true_bias()
    {
        // The increments beyond level 4 add up to Δ₄ / (√2 − 1), of which extrapolation takes one Δ₄.
        var found = Truncation.At(Of(5, Falling(-0.4, Root2), Falling(0.4, Root2)), 4, 0);
        Assert.Equal(0.1 / (Root2 - 1) - 0.1, found.Bias, 1e-6);
        Assert.Equal(found.Bias * 1.002, found.Significant, 1e-6);
    }

    [Fact]
    public void A_level_without_increments_is_held_to_half_of_the_one_before()
    {
        var found = Truncation.At(
            Of(
                5,
                level => level < 4 ? 0.8 / (1 << Math.Max(level, 0)) : 0,
                level => level < 4 ? 0.8 / (1 << Math.Max(level, 0)) : 0
            ),
            4,
            0
        );
        Assert.Equal(Root2 * 0.05, found.Bias, 1e-12);
    }

    [Fact]
    public void Increments_of_both_signs_that_shrink_fast_may_hide_an_atom() =>
        Assert.Equal(
            2 * (0.05 - 0.005),
            Truncation.At(Of(5, Falling(0.08, 2), Falling(0.8, 2)), 4, 0).Significant,
            1e-12
        );

    [Fact]
    public void A_jump_is_trusted_once_a_deeper_level_agrees()
    {
        Assert.Equal(new(0, 0, true), Truncation.At(Jump(7), 4, 0));
        var unwatched = Truncation.At(Jump(6), 4, 0);
        Assert.Equal((6, true, 0), (unwatched.Undecided, unwatched.HasDecayed, unwatched.Significant));
        Assert.Equal(8 * 0.04, unwatched.Bias, 1e-12);
        Assert.Equal(6, Truncation.At([.. Jump(6), Jump(7, error: 0.2)[6]], 4, 0).Undecided);
        Assert.Equal(6, Truncation.At([.. Jump(6), LevelSample.Empty], 4, 0).Undecided);
    }

    [Fact]
    public void A_discrete_z_leaves_a_bias_at_a_jump()
    {
        Assert.Equal(Math.Sqrt(0.04 / 100), Truncation.At(Jump(7), 4, 0.01).Significant, 1e-12);
        Assert.Equal(2 * (0.04 - 0.001), Truncation.At(Jump(7), 4, 1).Bias, 1e-12);
    }

    [Fact]
    public void A_gap_at_a_jump_counts_in_full_only_if_it_shows()
    {
        Truncation With(double last, double before, double error) =>
            Truncation.At(
                Of(
                    7,
                    level =>
                        level == 4 ? last
                        : level == 3 ? before
                        : 0,
                    Falling(0.16, Root2),
                    error
                ),
                4,
                0
            );
        Assert.Equal(Math.Sqrt(0.006 * 0.006 - Math.Pow(4 * 0.0004, 2)), With(0.003, 0, 0.01).Significant, 1e-12);
        Expect.Close([0.0004, 0], [With(0.0006, 0, 0.01).Bias, With(0.0006, 0, 0.01).Significant]);
        Assert.Equal(0.012 / 12, With(0.003, 0.006, 1e-9).Bias, 1e-9);
    }

    [Fact]
    public void Too_few_draws_decide_nothing_but_inherit_a_decay()
    {
        var unsure = Truncation.At(Smooth(4, error: 0.5), 3, 0);
        Assert.Equal((false, 3, 0), (unsure.HasDecayed, unsure.Undecided, unsure.Significant));
        Assert.Equal(0.8, unsure.Bias, 1e-12);
        Assert.False(Truncation.At(Smooth(5, error: 0.5), 4, 0).HasDecayed);
        var inherited = Truncation.At([.. Smooth(4), Smooth(5, error: 0.5)[4]], 4, 0);
        Assert.Equal((true, 4, 0), (inherited.HasDecayed, inherited.Undecided, inherited.Significant));
        Assert.Equal(Root2 * 0.1, inherited.Bias, 1e-9);
    }

    [Fact]
    public void Increments_that_stall_or_grow_have_no_bound()
    {
        var level = Truncation.At(Of(5, _ => 0, _ => 0.1), 4, 0);
        Assert.False(level.HasDecayed);
        Expect.Close([0.8, 0.8], [level.Bias, level.Significant]);

        // The watched level alone has stalled: its size is that of the top, where half was due.
        Assert.Equal(
            8 * 0.04,
            Truncation.At(Of(7, _ => 0, at => Falling(0.16, Root2)(at == 6 ? 4 : at)), 4, 0).Significant,
            1e-9
        );

        // Levels 9 and 10 are each too noisy, but together they show a size of 0.2.
        LevelSample[] deep =
        [
            .. Smooth(5),
            .. Enumerable.Repeat(LevelSample.Empty, 4),
            .. Of(11, _ => 0, _ => 0.2, error: 0.36)[9..],
        ];
        var predicted = 1.1 * 0.0501 * (Math.Pow(2, -2.5) + Math.Pow(2, -3)) / 2;
        Assert.Equal(8 * (0.2 - predicted), Truncation.At(deep, 4, 0).Significant, 1e-9);
        Assert.True(Truncation.At(deep[..10], 4, 0).HasDecayed);
    }
}
