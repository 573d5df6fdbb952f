using LanguageExt;
using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Models.Tests.ThreeAssets;

namespace UnbiasedCso.Models.Tests;

public class BindingTests
{
    [Fact]
    public void Each_limit_says_whether_it_binds_and_by_how_much_it_is_passed()
    {
        var terms = Of(
            new()
            {
                Holdings = Amounts(("a", 1)),
                Benchmark = Amounts(("a", 1)),
                MaxTurnover = 1,
                MaxTrackingError = 0.1,
                Groups = [new("a", "pair"), new("b", "pair"), new("c", "free")],
                Limits = [new("a", 0.6), new("b", 0.1, 0.3), new("pair", null, 0.9)],
            }
        );
        Assert.Equal(
            [
                ("a", true, 0.1),
                ("b", true, 0),
                ("pair", false, 0),
                ("turnover", true, 0),
                ("tracking error", true, 0.02),
            ],
            Binding
                .All(terms.Ok(), [0.5, 0.3, 0.2], 0.12)
                .Select(use => (use.Name, use.Binds, Math.Round(use.Breach, 9)))
        );
    }
}
