using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Models.Tests;

public class ReturnHistoryTests
{
    [Theory]
    [InlineData(19, false)]
    [InlineData(20, true)]
    public void A_bills_interest_leaves_its_variance_once_there_are_enough_returns(int count, bool isRemoved)
    {
        var history = new ReturnHistory([Vec.Tabulate(count, day => day % 2 == 0 ? 0.011 : 0.009)]);
        Assert.Equal(isRemoved, history.WithoutDrift(new([0], [1])).Variance([1]) < 0.1);
    }

    [Theory]
    [InlineData(19, double.NaN)]
    [InlineData(20, 0.020519567)]
    public void A_mix_has_a_recent_deviation_once_there_are_enough_returns(int count, double deviation)
    {
        var swings = Vec.Tabulate(count, day => day % 2 == 0 ? 0.01 : -0.01);
        Assert.Equal(deviation, new ReturnHistory([swings, 3 * swings]).Deviation([0.5, 0.5]), 1e-9);
    }

    [Fact]
    public void A_change_of_level_weighs_each_held_assets_variance_by_its_squared_weight()
    {
        var history = new ReturnHistory([
            [0.1, -0.3],
            [0.2, 0.2],
            [0.5, 0.5],
        ]);
        var moments = new ReturnMoments([0, 0, 0], [0.2, 0, 0, 0, 0.04, 0, 0, 0, double.NaN]);
        var expected = Math.Sqrt((0.04 * 0.2 + 0.64 * 0.04) / (0.04 * 0.05 + 0.64 * 0.04));
        Assert.Equal(expected, history.ChangeOfLevel([0.2, 0.8, 0], moments), 1e-12);
    }
}
