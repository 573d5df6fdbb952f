using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Models.Tests.ThreeAssets;

namespace UnbiasedCso.Models.Tests;

public class OrdersTests
{
    [Theory]
    [InlineData(0, new double[] { -13, 7, 3 }, 8, 2)]
    [InlineData(100, new double[] { -13, 7, 0 }, 7.4, 62.6)]
    [InlineData(395, new double[] { 0, 0, 0 }, 0, 30)]
    public void Orders_are_whole_shares_above_the_smallest_trade_and_pay_their_cost(
        double smallest,
        double[] shares,
        double cost,
        double cash
    )
    {
        // Selling 13 at 30 brings 386.1, so with the cash 411.98 can be spent, of the 370 and 60 that are wanted.
        var mandate = new Mandate
        {
            Holdings = Amounts(("a", 970), ("cash", 30)),
            InMoney = true,
            CostBps = 100,
            MinTrade = smallest,
        };
        var orders = Orders.For(Of(mandate).Ok(), [0.57, 0.37, 0.06], mandate, [30, 50, 20]);
        Expect.Close(
            [.. shares, shares[0] * 30, shares[1] * 50, shares[2] * 20],
            [.. orders.Shares, .. orders.Amounts]
        );
        Expect.Close([cost, 30, cash], [orders.Cost, orders.CashBefore, orders.CashAfter], 1e-9);
    }

    [Fact]
    public void Orders_sell_no_more_than_is_held_and_keep_the_cash_that_the_weights_ask_for()
    {
        var weights = new Mandate
        {
            Holdings = Amounts(("a", 0.5), ("b", 0.5)),
            CostBps = 100,
            CashRate = 0,
        };
        var orders = Orders.For(Of(weights).Ok(), [0.1, 0.5, 0.3, 0.1], weights, [30, 50, 20]);
        Expect.Close([-0.4, 0, 0.296 / 1.01, 0.1, 0.01 * (0.4 + 0.296 / 1.01)], [.. orders.Amounts, orders.Cost]);
        Assert.All(orders.Shares, count => Assert.True(double.IsNaN(count)));

        var money = weights with { Holdings = Amounts(("a", 110), ("b", 890)), InMoney = true, CostBps = 0 };
        Expect.Close(
            [-90, 0, 80, 10],
            Orders.For(Of(money).Ok(), [0, 0.89, 0.11, 0], money, [30, 50, 20]).Amounts,
            1e-9
        );
    }

    /// <summary>Purchases of 27 and 78 are wanted. Rounded down, they leave the cash for only one more share.</summary>
    [Theory]
    [InlineData(10, 20, new double[] { 2, 4 })]
    [InlineData(20, 10, new double[] { 1, 8 })]
    public void Spare_cash_buys_a_share_of_the_asset_that_lacks_most_of_one(
        double first,
        double second,
        double[] shares
    )
    {
        var mandate = new Mandate { Holdings = Amounts(("a", 895), ("cash", 105)), InMoney = true };
        var orders = Orders.For(Of(mandate).Ok(), [0.895, 0.027, 0.078], mandate, [5, first, second]);
        Expect.Close([0, .. shares, 5], [.. orders.Shares, orders.CashAfter], 1e-9);
    }

    [Fact]
    public void Every_sale_pays_towards_the_purchases_even_one_of_exactly_the_smallest_size()
    {
        var mandate = new Mandate
        {
            Holdings = Amounts(("a", 512), ("b", 512)),
            InMoney = true,
            MinTrade = 128,
        };
        var orders = Orders.For(Of(mandate).Ok(), [0.375, 0.25, 0.375], mandate, [2, 2, 0]);
        Assert.Equal([-128, -256, 384, -64, -128, double.NaN], [.. orders.Amounts, .. orders.Shares]);
    }

    [Fact]
    public void Of_two_purchases_that_cannot_both_be_large_enough_the_smaller_is_dropped()
    {
        var mandate = new Mandate
        {
            Holdings = Amounts(("a", 900), ("cash", 100)),
            InMoney = true,
            MinTrade = 70,
        };
        Expect.Close([0, 0, 80], Orders.For(Of(mandate).Ok(), [0.845, 0.075, 0.08], mandate, []).Amounts, 1e-9);
    }
}
