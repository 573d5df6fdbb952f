namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class UnseenLevelsTests
{
    // P(L ≥ l) = 4^(−l), so 15 · 4^l draws see level l fifteen times, and no deeper one as often as four times.
    private static readonly LevelLaw Law = LevelLaw.Geometric(2).Ok();

    // Level 7 is the first unseen one. Sizes s · 2^(7 − l) sum to 2 s from there on, and flat ones to about 7 s.
    [Theory]
    [InlineData(0.5, 0.49, false)]
    [InlineData(0.5, 0.51, true)]
    [InlineData(0.25, 0.74, false)]
    [InlineData(0.25, 0.76, true)]
    [InlineData(1, 0.14, false)]
    [InlineData(1, 0.15, true)]
    [InlineData(1, 0, false)]
    public void The_unseen_increments_matter_if_they_sum_to_a_standard_error(
        double decay,
        double firstUnseen,
        bool matter
    ) => Assert.Equal(matter, Test(seen: 6, level => firstUnseen * Math.Pow(decay, level - 7)).Matter);

    // Level 6 is drawn 15 times. If one run in 15 has an increment, the chance of meeting none is 1 / e.
    [Theory]
    [InlineData(2.6, false)]
    [InlineData(2.8, true)]
    public void So_do_increments_of_a_level_that_is_drawn_if_few_runs_have_them(double size, bool matter)
    {
        // The rest are common, and fall so fast that nothing is left beyond level 6.
        Vec sizes = [1e9, 1e9, 1e9, 1e9, 1e9, 1, size];
        Vec squares = [.. sizes.Select((each, level) => each * each * (level == 6 ? 15 : 1))];
        Assert.Equal(matter, UnseenLevels.MayMatter(Law, 15 << 12, (_, _) => [.. sizes, .. squares], isSuspect: true));
    }

    [Fact]
    public void A_deep_level_is_measured_only_if_the_shallow_ones_leave_a_doubt()
    {
        Assert.Equal([(4, 256)], Test(seen: 9, level => 0.49 * Math.Pow(2, 10 - level)).Measured);
        Assert.Equal([(4, 256), (9, 512)], Test(seen: 9, level => 0.51 * Math.Pow(2, 10 - level)).Measured);
        Assert.Equal([(4, 120), (4, 240)], Test(seen: 4, _ => 1).Measured);
        Assert.Equal([(4, 32), (4, 128)], Test(seen: 3, _ => 1).Measured);
    }

    [Theory]
    [InlineData(0.58, 1)]
    [InlineData(0.62, 2)]
    public void Shallow_increments_that_fall_slowly_leave_a_doubt_that_deep_ones_can_remove(double decay, int tests)
    {
        var found = Test(seen: 9, level => Math.Pow(decay, level - 4));
        Assert.Equal((false, tests), (found.Matter, found.Measured.Count));
    }

    [Theory]
    [InlineData(0.58, 1)]
    [InlineData(0.62, 2)]
    public void Root_mean_squares_that_fall_slowly_leave_a_doubt_too(double decay, int tests)
    {
        var measured = 0;
        Vec Measure(int last, int _)
        {
            measured++;
            Vec Falling(double factor) => Vec.Tabulate(last + 1, level => Math.Pow(factor, level - 4));
            return [.. Falling(0.5), .. 10 * Falling(decay * decay)];
        }
        Assert.False(UnseenLevels.MayMatter(Law, 15 << 18, Measure));
        Assert.Equal(tests, measured);
    }

    [Theory]
    [InlineData(7, 7)]
    [InlineData(20, 12)]
    public void A_suspect_sample_is_not_screened_and_is_decided_at_the_last_level_that_it_sees(int seen, int level)
    {
        var found = Test(seen, _ => 0, isSuspect: true);
        Assert.Equal([(level, 512)], found.Measured);
        Assert.False(found.Matter);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_sample_too_small_to_test_keeps_what_was_known_of_it(bool isSuspect)
    {
        var found = Test(seen: 2, _ => 100, isSuspect);
        Assert.Empty(found.Measured);
        Assert.Equal(isSuspect, found.Matter);
    }

    [Fact]
    public void Each_coordinate_is_measured_in_its_own_error_and_one_without_an_error_is_left_out() =>
        Assert.Equal([2, 3, 0, 1, 4, 0, 4, 9, 0, 1, 16, 0], UnseenLevels.Statistic([-4, 30, 1, 2, -40, 1], [2, 10, 0]));

    /// <summary>Runs the test on increments in two coordinates, of which the first has none.</summary>
    private static (bool Matter, List<(int, int)> Measured) Test(
        int seen,
        Func<int, double> size,
        bool isSuspect = false
    )
    {
        List<(int, int)> measured = [];
        Vec Measure(int last, int runs)
        {
            measured.Add((last, runs));
            return UnseenLevels.Statistic(Vec.Tabulate(2 * last + 2, i => i % 2 * size(i / 2)), [1, 1]);
        }
        return (UnseenLevels.MayMatter(Law, 15L << (2 * seen), Measure, isSuspect), measured);
    }
}
