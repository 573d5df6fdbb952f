using LanguageExt;
using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Models.Tests.ThreeAssets;

namespace UnbiasedCso.Models.Tests;

public class HeldBookTests
{
    [Theory]
    [InlineData(1.3, 0, 0, false, 1.3, 1)]
    [InlineData(0.5, 0.495, 0, false, 0.5 / 0.995, 1)]
    [InlineData(0.4, -0.4, 0, false, 0.4, 1)]
    [InlineData(60, -20, 10, false, 1.2, 50)]
    [InlineData(3, 0, -1, true, 1.5, 2)]
    public void Held_weights_stand_and_amounts_are_shares_of_their_net_value(
        double a,
        double b,
        double cash,
        bool inMoney,
        double weight,
        double wealth
    )
    {
        var book = HeldBook
            .Of(Assets, new() { Holdings = Amounts(("A", a), ("b", b), ("cash", cash)), InMoney = inMoney })
            .Ok();
        Expect.Close([weight, weight * b / a, 0, wealth], [.. book.Weights, book.Wealth]);
        HeldBook
            .Of(Assets, new() { Holdings = Amounts(("a", 20), ("b", -20)) })
            .Fails(FailureKind.InvalidInput, "worth 0 in all");
        HeldBook
            .Of(Assets, new() { Holdings = Amounts(("a", double.NaN)) })
            .Fails(FailureKind.InvalidInput, "must be finite");
        HeldBook.Of(Assets, new()).Fails(FailureKind.InvalidInput, "without the holdings");
    }
}
