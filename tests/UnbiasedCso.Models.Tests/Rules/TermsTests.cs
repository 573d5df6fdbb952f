using LanguageExt;
using UnbiasedCso.Models.Numerics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Models.Tests;

/// <summary>Mandates on three independent assets, whose best weights can be worked by hand.</summary>
public class TermsTests
{
    private static readonly ImmutableArray<string> Assets = ["a", "b", "c"];
    private static readonly Mandate Grouped = new() { Groups = [new("a", "pair"), new("b", "pair")] };
    private static readonly Mandate Held = Grouped with { Holdings = Amounts(("a", 0.7), ("b", 0.2), ("c", 0.1)) };

    // At a risk aversion of 100, the objective is −½ Σ ω².
    private static readonly ReturnMoments Alike = new(Vec.Zeros(3), Vec.Tabulate(9, at => at % 4 == 0 ? 0.01 : 0));

    [Fact]
    public void Each_kind_of_limit_and_cost_gives_the_weights_worked_by_hand()
    {
        (Mandate Mandate, Vec Weights)[] cases =
        [
            (Grouped with { Limits = [new("a", 0.5)] }, [0.5, 0.25, 0.25]),
            (Grouped with { Limits = [new("a", null, 0.2)] }, [0.2, 0.4, 0.4]),
            (Grouped with { Limits = [new("pair", 0.9)] }, [0.45, 0.45, 0.1]),
            (Grouped with { Limits = [new("pair", null, 0.4)] }, [0.2, 0.2, 0.6]),
            (Grouped with { Limits = [new("pair", 0.1, 0.4), new("a", 0.3)] }, [0.3, 0.1, 0.6]),
            (Grouped with { CostBps = 1000, MinWeight = 0.1, Limits = [new("c", 0.6)] }, [0.2, 0.2, 0.6]),
            (Held with { CostBps = 1000 }, [7.0 / 15, 4.0 / 15, 4.0 / 15]),
            (Held with { CostBps = 2500 }, [0.65, 0.2, 0.15]),
            (Held with { MaxTurnover = 0.1 }, [0.65, 0.2, 0.15]),
            (Held with { MaxTurnover = 0.6, Limits = [new("a", null, 0.5)] }, [0.4, 0.3, 0.3]),
        ];
        Assert.All(cases, row =>
        {
            var choice = TradeProgramme.Solve(Of(row.Mandate).Ok(), Alike, 100).Ok();
            Expect.Close(row.Weights, choice.Weights, 1e-9);
            Assert.InRange(choice.Gap, 0, 1e-10);
            Assert.Equal(1, choice.Weights.Sum(), 3e-16);
        });
        Assert.Equal(0.2, TradeProgramme.Solve(Of(cases[7].Mandate).Ok(), Alike, 100).Ok().Weights[1], 1e-16);
    }

    [Theory]
    [InlineData(1e-12)]
    [InlineData(1e12)]
    public void A_mean_tilts_the_weights_alike_in_any_units(double unit)
    {
        var moments = new ReturnMoments(unit * Vec.Of(0.3, 0, -0.9), unit * Alike.Covariance);
        var weights = TradeProgramme.Solve(Of(Grouped).Ok(), moments, 100).Ok().Weights;
        Expect.Close([0.65, 0.35, 0], weights, 1e-9);
        Assert.Equal(0, weights[2]);
    }

    [Fact]
    public void A_conflict_names_the_bounds_that_press()
    {
        static void Refused(Terms terms, string limits) =>
            TradeProgramme
                .Solve(terms, new(0 * terms.Lower, Vec.Zeros(terms.Lower.Count * terms.Lower.Count)), 1)
                .Fails(FailureKind.InvalidInput, $"hold: {limits}.");
        static Terms Many(int count, double min, double max) =>
            new(
                [.. "abcdef"[..count].Select(name => $"{name}")],
                Vec.Tabulate(count, _ => min),
                Vec.Tabulate(count, _ => max),
                1
            );
        Refused(Many(6, 0.2, 1), "weights that sum to 1; 6 assets each at least 0.2");
        Refused(Many(5, 0, 0.1), "weights that sum to 1; 'a' and 'b' and 'c' and 'd' and 'e' at most 0.1");
        Refused(
            Of(Grouped with { Limits = [new("pair", 0.6, 0.9), new("a", 0.1, 0.2), new("b", null, 0.3)] }).Ok(),
            "group 'pair' from 0.6 to 0.9; 'a' at most 0.2; 'b' at most 0.3"
        );
        TradeProgramme
            .Check(Of(new() { MinWeight = 0.2, Limits = [new("a", null, 0.1), new("c", null, 0)] }).Ok())
            .Fails(FailureKind.InvalidInput, "hold: 'a' from 0.2 to 0.1; 'c' from 0.2 to 0.");

        // Limits of their own are named however many they are, and so are the bounds that use up the turnover.
        Refused(Many(6, 0, 0.1), "weights that sum to 1; 'a' and 'b' and 'c' and 'd' and 'e' and 'f' at most 0.1");
        Refused(Many(6, 0, 0.1) with { Cap = 0.1 }, "weights that sum to 1; 6 assets each at most 0.1");
        Refused(
            Of(Held with { MaxTurnover = 0.3, Limits = [new("a", null, 0.5), new("b", null, 0.9)] }).Ok(),
            "a turnover of at most 0.3; weights that sum to 1; 'a' at most 0.5"
        );
        Refused(
            Of(Held with { MaxTurnover = 0.3, Limits = [new("a", 0.1), new("c", 0.3)] }).Ok(),
            "a turnover of at most 0.3; weights that sum to 1; 'c' at least 0.3"
        );
    }

    [Fact]
    public void A_cap_that_is_too_small_names_one_that_is_rounded_up() =>
        new Allocation(MaxWeight: 0.1).Validate(3).Fails(FailureKind.InvalidInput, "would do is 0.333334.");

    [Fact]
    public void A_mandate_becomes_numbers_for_one_period_and_for_some_assets()
    {
        var mandate = Grouped with
        {
            Holdings = Amounts(("a", 50), ("c", 25), ("CASH", 25)),
            CostBps = 30,
            MinWeight = 0.1,
            Limits = [new("a", 0.2, 0.9), new("a", 0.3, 0.5), new("b", 0.05)],
            ExpectedReturns = Amounts(("a", 1), ("b", 2), ("c", 3)),
        };
        var terms = Terms
            .Of(
                Assets,
                new()
                {
                    Mandate = mandate,
                    MaxWeight = 0.8,
                    Horizon = 3,
                },
                10
            )
            .Ok();
        static Vec All(Terms t) => [.. t.Lower, .. t.Upper, .. t.Held, .. t.Mean, .. t.Groups[0].Members];
        Expect.Close([0.3, 0.1, 0.1, 0.5, 0.8, 0.8, 0.5, 0, 0.25, 0.1, 0.2, 0.3, 1, 1, 0], All(terms));
        Expect.Close([0.3, 0.1, 0.5, 0.8, 0.5, 0.25, 0.1, 0.3, 1, 0], All(terms.Among([0, 2])));
        Expect.Close(
            [0.001, 1.25, .. terms.Mean],
            [terms.Cost, terms.Turnover([0, 0.5, 0.5]), .. terms.Apply(Alike).Mean]
        );
        Expect.Close([0.3, 0.1, 0.25, 0.5, 0.8, 0.25], All(terms.Freezing(asset => asset == 2)).Take(6));

        var bare = Of(Grouped).Ok();
        Expect.Close([0, 0, 0, 1, 0, 1, 1, 1, 0], All(bare.Freezing(asset => asset == 1)));
        Assert.Equal((0, Alike, 0), (bare.Turnover([1, 0, 0]), bare.Apply(Alike), bare.Among([0]).Held.Count));
        Expect.Close(
            [1, 0.99],
            Vec.Of(0.98, 0.99).Select(sum => new Mandate { Holdings = Amounts(("a", sum)) }.Wealth)
        );
    }

    [Fact]
    public void Terms_are_plain_only_if_nothing_can_bind()
    {
        Assert.All([Grouped, Held, Grouped with { CostBps = 5 }], mandate => Assert.True(Of(mandate).Ok().IsPlain));
        WeightLimit[] limits = [new("a", 0.1), new("a", null, 0.9), new("pair", 0.1), new("pair", null, 0.9)];
        var two = Grouped with { Groups = [.. Grouped.Groups, new("c", "rest")] };
        Assert.All(
            [
                Held with
                {
                    CostBps = 5,
                },
                Held with
                {
                    MaxTurnover = 1,
                },
                .. limits.Select(limit => two with { Limits = [limit] }),
            ],
            mandate => Assert.False(Of(mandate).Ok().IsPlain)
        );
    }

    [Fact]
    public void A_mandate_may_spell_its_names_in_another_case()
    {
        var terms = Of(
                new()
                {
                    Holdings = Amounts(("A", 1), ("a", 1), ("B", 1), ("Cash", 1)),
                    Groups = [new("B", "big tech")],
                    Limits = [new("Big\u00A0Tech", 0.2), new("C", null, 0.3)],
                    ExpectedReturns = Amounts(("A", 1), ("B", 2), ("C", 3)),
                }
            )
            .Ok();
        Expect.Close(
            [0.5, 0.25, 0, 0, 1, 0, 0.2, 0.3],
            [.. terms.Held, .. terms.Groups[0].Members, terms.Groups[0].Min, terms.Upper[2]]
        );
        Assert.Equal(3, terms.Mean[2] / terms.Mean[0], 1e-12);
    }

    [Theory]
    [InlineData("KO", "KO", " Did you mean 'KO' or 'Ko'?")]
    [InlineData("ko", null, " Did you mean 'KO' or 'Ko'?")]
    [InlineData(" brk\u202F\u200B b", "BRK B", " Did you mean 'BRK B'?")]
    [InlineData("VOD", null, " Did you mean 'VOD.LON'?")]
    [InlineData("MSFT US Equity", null, " Did you mean 'MSFT'?")]
    [InlineData("MSTF", null, " Did you mean 'MSFT'?")]
    [InlineData("SMFT", null, " Did you mean 'MSFT'?")]
    [InlineData("MST", null, " Did you mean 'MSFT'?")]
    [InlineData("Tecnolgy", null, " Did you mean 'Technology'?")]
    [InlineData("Tecnlgy", null, "")]
    [InlineData("MSCI", null, "")]
    [InlineData("MS", null, "")]
    [InlineData("NVDA", null, "")]
    [InlineData("F", null, "")]
    public void A_name_is_found_if_only_one_can_be_meant_and_suggested_if_it_is_close(
        string given,
        string? found,
        string suggestion
    )
    {
        var names = new Names(["KO", "Ko", "BRK B", "VOD.LON", "MSFT", "MSFT", "T", "Technology"]);
        Assert.Equal((found, suggestion), (names.Find(given), names.Suggestion(given)));
    }

    [Fact]
    public void A_mandate_is_held_to_its_names_and_ranges()
    {
        (Mandate Mandate, string Words)[] refused =
        [
            (new() { Holdings = Amounts(("bb", 1)) }, "The holdings name 'bb', which is no asset. Did you mean 'b'?"),
            (new() { ExpectedReturns = Amounts(("a", 1), ("A", 1)) }, "'a' has two expected returns."),
            (new() { Groups = [new("d", "g")] }, "The groups name 'd', which is no asset."),
            (new() { Limits = [new("d")] }, "The limits name 'd', which is no asset or group."),
            (new() { ExpectedReturns = Amounts(("d", 1)) }, "The expected returns name 'd', which is no asset."),
            (new() { ExpectedReturns = Amounts(("a", 1), ("b", 1), ("c", double.NaN)) }, "must be finite"),
            (new() { Holdings = Amounts(("a", 0), ("b", -1)) }, "holding of 'b'"),
            (new() { Holdings = Amounts(("b", double.PositiveInfinity)) }, "holding of 'b'"),
            (new() { Limits = [new("a", 0, 0), new("c", 1, 1), new("b", -0.1)] }, "limits of 'b'"),
            (new() { Limits = [new("b", 1.1)] }, "limits of 'b'"),
            (new() { Limits = [new("b", null, -0.1)] }, "limits of 'b'"),
            (new() { Limits = [new("b", null, 1.1)] }, "limits of 'b'"),
            (new() { Groups = [new("a", "b")], Limits = [new("b")] }, "'b' has a limit, and is both"),
            (new() { MinWeight = -0.1 }, "minimum weight"),
            (new() { MinWeight = 1.1 }, "minimum weight"),
            (new() { CostBps = -1 }, "basis points, not -1"),
            (new() { CostBps = 5000 }, "basis points, not 5000"),
            (new() { MaxTurnover = -1 }, "limit on turnover"),
            (new() { Limits = [new("cash", 0.1)] }, "name cash, which can be held only at a cash rate."),
            (new() { Groups = [new("Cash", "safe")] }, "name cash, which can be held only at a cash rate."),
            (new() { CashRate = 1 }, "not 1. Write 0.04, or 4%"),
            (new() { CashRate = -1 }, "cash rate must lie between -1 and 1"),
            (new() { Benchmark = Amounts(("d", 1)) }, "The benchmark's weights name 'd', which is no asset."),
            (
                new() { Benchmark = Amounts(("a", -1)) },
                "The benchmark's weight of 'a' must be finite and not negative."
            ),
            (new() { MaxTrackingError = 0 }, "tracking error needs a benchmark"),
            (new() { Benchmark = Amounts(("a", 1)), MaxTrackingError = 1 }, "not 1. Write 0.03, or 3%"),
            (new() { Benchmark = Amounts(("a", 1)), MaxTrackingError = -0.1 }, "at least 0 and below 1"),
            (Held with { MinTrade = 5 }, "needs holdings in money or shares"),
            (Held with { MinTrade = -1, InMoney = true }, "smallest trade must be finite and at least 0, not -1."),
            (
                Grouped with
                {
                    Limits = [new("pair", 0.5), new("c", 0.3, 0), new("pair", null, 0.4)],
                },
                "hold: 'pair' from 0.5 to 0.4; 'c' from 0.3 to 0."
            ),
        ];
        Assert.All(refused, row => Of(row.Mandate).Fails(FailureKind.InvalidInput, row.Words));
        Assert.True(Of(new() { Holdings = Amounts(("a", 0.7)), MaxTurnover = 0.3 }).IsSucc);
        Assert.True(
            Of(
                new()
                {
                    MinWeight = 1,
                    MaxTurnover = 0,
                    Groups = [new("a", "b")],
                }
            ).IsSucc
        );
    }

    [Theory]
    [InlineData("sap", "zzzz", "SAP.DE")]
    [InlineData("sap", "SAP.DE", "SAP")]
    [InlineData("abcd", "abxy", "XABCD")]
    [InlineData("abcd", "xyabcd", "abxd")]
    [InlineData("abcd", "axxd", "bcd")]
    [InlineData("abcd", "ab", "abd")]
    public void The_nearest_name_takes_the_fewest_edits(string given, string further, string nearest) =>
        Assert.Equal($" Did you mean '{nearest}'?", new Names([further, nearest]).Suggestion(given));

    [Theory]
    [InlineData(1, true)]
    [InlineData(1, false)]
    [InlineData(4, true)]
    [InlineData(4, false)]
    public void The_newton_step_solves_its_equations_and_a_flat_direction_is_held_still(int rows, bool isCurved)
    {
        // With four rows on two assets, the first and the last are eliminated, and the stiff and the signed one are
        // not.
        TradeSum[] sums = [new([1, 1], -1), new([1, 0], -1), new([1, 1], 1), new([0, 1], -1)];
        var size = 4 + 3 * rows;
        var programme = new BoxProgramme(
            2,
            isCurved ? [2, 1, 1, 3] : [],
            Vec.Zeros(size),
            [],
            [.. sums[..rows]],
            Vec.Zeros(rows)
        );
        var give = Vec.Tabulate(size, i => i >= 4 && (i - 4) % rows == 1 ? 1e-7 : 1.5 + Math.Sin(i));
        var (right, residuals) = (Vec.Tabulate(size, i => Math.Cos(i * i)), Vec.Tabulate(rows, row => row - 0.5));
        var (x, y) = programme.Newton(give)(right, residuals);
        Expect.Close(
            right,
            (programme.Gradient(x) + programme.Transposed(y)).Select((pull, i) => pull + x[i] / give[i]),
            1e-9
        );
        Expect.Close(-1 * residuals, programme.Residuals(x), 1e-9);
        Expect.Close([2, 0], new Cholesky(2, (_, _) => 4).Solve([8, 9]));
    }

    [Fact]
    public void The_benchmarks_share_in_an_asset_that_is_left_out_goes_to_the_other_assets_and_not_to_cash()
    {
        var terms = new Terms(["a", "b", "c", "cash"], Vec.Zeros(4), Vec.Zeros(4), 1)
        {
            CashReturn = 0,
            Benchmark = [0.1, 0.4, 0.3, 0.2],
        };
        Expect.Close([0.2, 0.6, 0.2], terms.Among([0, 2]).Benchmark);
    }

    private static Dictionary<string, double> Amounts(params (string, double)[] amounts) => amounts.ToDictionary();

    private static Fin<Terms> Of(Mandate mandate) => Terms.Of(Assets, new() { Mandate = mandate, Horizon = 1 }, 1);
}
