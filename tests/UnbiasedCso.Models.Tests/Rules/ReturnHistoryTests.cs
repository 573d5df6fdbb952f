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
}
