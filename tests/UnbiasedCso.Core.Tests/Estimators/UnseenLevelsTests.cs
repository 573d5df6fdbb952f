namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class UnseenLevelsTests
{
    // P(L ≥ l) = 4^(−l), so 5 · 4^l draws see level l and no deeper one.
    private static readonly LevelLaw Law = LevelLaw.Geometric(2).Ok();

    // Level 7 is the first unseen one. Sizes s · 2^(7 − l) sum to 2 s from there on, and flat ones to about 9 s.
    [Theory]
    [InlineData(0.5, 0.74, false)]
    [InlineData(0.5, 0.76, true)]
    [InlineData(0.25, 1.12, false)]
    [InlineData(0.25, 1.13, true)]
    [InlineData(1, 0.17, false)]
    [InlineData(1, 0.18, true)]
    [InlineData(1, 0, false)]
    public void The_unseen_increments_matter_if_they_sum_to_one_and_a_half_standard_errors(
        double decay,
        double firstUnseen,
        bool matter
    ) => Assert.Equal(matter, Test(seen: 6, level => firstUnseen * Math.Pow(decay, level - 7)).Matter);

    [Fact]
    public void Deeper_levels_are_measured_only_while_the_doubt_remains()
    {
        Assert.Equal([(4, 32)], Test(seen: 9, level => 0.49 * Math.Pow(2, 10 - level)).Measured);
        Assert.Equal(
            [(4, 32), (6, 32), (8, 32), (9, 128)],
            Test(seen: 9, level => 0.51 * Math.Pow(2, 10 - level)).Measured
        );

        // These increments begin to shrink at level 5.
        var late = Test(seen: 9, level => 10 * Math.Pow(2, -Math.Max(level - 4, 0)));
        Assert.Equal([(4, 32), (6, 32), (8, 32)], late.Measured);
        Assert.False(late.Matter);
    }

    [Theory]
    [InlineData(3, 4)]
    [InlineData(7, 7)]
    [InlineData(20, 12)]
    public void A_suspect_sample_is_not_screened_and_is_decided_at_the_last_level_that_it_sees(int seen, int level)
    {
        var found = Test(seen, _ => 0, isSuspect: true);
        Assert.Equal([(level, 128)], found.Measured);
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
            return Vec.Tabulate(last + 1, size);
        }
        return (UnseenLevels.MayMatter(Law, 5L << (2 * seen), Measure, isSuspect), measured);
    }
}
