using LanguageExt;
using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

/// <summary>Cash, benchmarks and orders on three independent assets, where the answers can be worked by hand.</summary>
public class BookRuleTests
{
    private static readonly ImmutableArray<string> Assets = ["a", "b", "c"];

    // At a risk aversion of 100, the objective is ωᵀm − ½ Σ ω².
    private static readonly ReturnMoments Alike = new(Vec.Zeros(3), Vec.Tabulate(9, at => at % 4 == 0 ? 0.01 : 0));

    [Theory]
    [InlineData(19, false)]
    [InlineData(20, true)]
    public void A_bills_interest_leaves_its_variance_once_there_are_enough_returns(int count, bool isRemoved)
    {
        var history = new ReturnHistory([Vec.Tabulate(count, day => day % 2 == 0 ? 0.011 : 0.009)]);
        Assert.Equal(isRemoved, history.WithoutDrift(new([0], [1])).Variance([1]) < 0.1);
    }

    [Fact]
    public void Cash_earns_its_rate_trades_for_nothing_and_has_only_its_own_limits()
    {
        var cash = new Mandate { CashRate = 0.1, ExpectedReturns = Amounts(("a", 0.4), ("b", 0.3)) };
        var held = cash with { Holdings = Amounts(("cash", 1)) };
        (Mandate Mandate, Vec Weights)[] cases =
        [
            (cash, [0.3, 0.2, 0, 0.5]),
            (cash with { MinWeight = 0.3 }, [0.3, 0.3, 0.3, 0.1]),
            (cash with { Limits = [new("Cash", 0.7)] }, [0.2, 0.1, 0, 0.7]),
            (
                cash with
                {
                    Groups = [new("cash", "safe"), new("c", "safe")],
                    Limits = [new("safe", null, 0.3)],
                },
                [0.4, 0.3, 0, 0.3]
            ),
            (held with { CostBps = 500 }, [0.25, 0.15, 0, 0.6]),
            (held with { MaxTurnover = 0.3 }, [0.2, 0.1, 0, 0.7]),
            (new() { Holdings = Amounts(("a", 0.4), ("b", 0.3)), MaxTurnover = 0 }, [0.4, 0.3, 0, 0.3]),
            (new() { Holdings = Amounts(("a", 0.4), ("b", 0.3)), MaxTurnover = 0.1 }, [0.4, 0.3, 0.1, 0.2]),
        ];
        Assert.All(cases, row => Expect.Close(row.Weights, Best(row.Mandate).Ok().Weights, 1e-7));
        Expect.Close([0.1, 0.1, 0, 0.8], Best(cash, cap: 0.1).Ok().Weights, 1e-7);
        Terms
            .Of(["a", "cash"], new() { Mandate = new() { CashRate = 0 } }, 1)
            .Fails(FailureKind.InvalidInput, "already called 'cash'");
    }

    [Fact]
    public void A_limit_on_the_tracking_error_stops_the_weights_on_the_way_from_the_benchmark()
    {
        var mandate = new Mandate { Benchmark = Amounts(("a", 50)) };
        Vec toEqual = [-2.0 / 3, 1.0 / 3, 1.0 / 3];
        Assert.All([0, 0.02, 0.08, 0.5], limit =>
        {
            var choice = Best(mandate with { MaxTrackingError = limit }).Ok();
            Expect.Close(
                [1, 0, 0] + Math.Min(1, limit / Math.Sqrt(Alike.Variance(toEqual))) * toEqual,
                choice.Weights,
                2e-6
            );
            Assert.InRange(choice.Gap, 0, limit > 0 ? 1e-6 : 1e-3);
        });
        Best(mandate with { MaxTrackingError = 0.02, Limits = [new("a", null, 0.6), new("b", 0.1)] })
            .Fails(
                FailureKind.InvalidInput,
                "a tracking error of at most 0.02, where the least within reach is 0.04899; 'a' at most 0.6."
            );
        Best(
                mandate with
                {
                    MaxTrackingError = 0.01,
                    Holdings = Amounts(("b", 1)),
                    MaxTurnover = 1,
                    Groups = [new("c", "g")],
                    Limits = [new("g", 0.1)],
                }
            )
            .Fails(FailureKind.InvalidInput, "; a turnover of at most 1; group 'g' at least 0.1.");
    }

    [Fact]
    public void Many_more_groups_than_assets_give_the_weights_of_the_one_that_binds()
    {
        var groups = Enumerable.Range(0, 60).ToArray();
        var mandate = new Mandate
        {
            Groups =
            [
                .. groups.SelectMany(g =>
                    new GroupMember[] { new(Assets[g % 3], $"g{g}"), new(Assets[(g + 1) % 3], $"g{g}") }
                ),
            ],
            Limits = [.. groups.Select(g => new WeightLimit($"g{g}", 0.1, g == 30 ? 0.4 : 0.85 + g / 1000.0))],
        };
        Expect.Close([0.2, 0.2, 0.6], Best(mandate).Ok().Weights, 1e-8);
        Best(mandate with { Limits = [.. mandate.Limits, new("c", null, 0.59)] })
            .Fails(
                FailureKind.InvalidInput,
                "hold: group 'g30' from 0.1 to 0.4; weights that sum to 1; 'c' at most 0.59."
            );
    }

    [Fact]
    public void Of_more_conflicts_than_assets_the_worst_is_named()
    {
        var groups = Enumerable.Range(1, 9).Select(g => $"g{g}").ToArray();
        var mandate = new Mandate
        {
            Groups = [.. groups.Select(name => new GroupMember("a", name))],
            Limits = [new("a", 0.5), .. groups.Select(name => new WeightLimit(name, null, name == "g4" ? 0.1 : 0.4))],
        };
        Best(mandate).Fails(FailureKind.InvalidInput, "hold: group 'g4' at most 0.1; 'a' at least 0.5.");
    }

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

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(-1)]
    public void One_asset_has_the_tail_of_its_lognormal_return_at_any_weight(double weight)
    {
        var (sigma, z) = (Math.Sqrt(4 * Math.Log(1.04)), Math.Sign(weight) * Normal.InvCDF(0, 1, 0.01));
        var tail = LognormalMixture.Of(1 / weight, 0.04 * weight * weight, 4, [1]).Tail(0.99);
        var meanInTail = Normal.CDF(0, 1, Math.Sign(weight) * (z - sigma)) / 0.01;
        Expect.Close(
            [weight * (1 - Math.Exp(sigma * z - sigma * sigma / 2)), weight * (1 - meanInTail)],
            [tail.ValueAtRisk, tail.ExpectedShortfall],
            1e-7
        );
        Assert.Equal(0.1 * 2.665214, LognormalMixture.Of(0, 0.01, 1, [1]).Tail(0.99).ExpectedShortfall, 1e-5);
    }

    [Theory]
    [InlineData(6, 250, 0)]
    [InlineData(6, 250, 190)]
    [InlineData(120, 100, 0)]
    public void A_sample_corrects_a_model_where_it_is_wrong_and_nowhere_else(int assets, int days, int unlisted)
    {
        // The model has every asset independent. In truth the last is the one before it, give or take 1% of its size.
        var shocks = 0.01 * Draw.Normals(assets * days).Run(Expect.Seed);
        double Simple(int day, int i) =>
            i < assets - 1 ? shocks[day * assets + i]
            : day < unlisted ? double.NaN
            : shocks[day * assets + i - 1] + 0.01 * shocks[day * assets + i];
        var panel = Panel(days, assets, (day, i) => Math.Log(1 + Simple(day, i)));
        Vec Mix(params double[] last) => [.. Vec.Zeros(assets - last.Length), .. last];
        ReturnMoments Corrected(double variance) =>
            SampleCovariance.Correct(
                SampleCovariance.In(panel),
                new(Vec.Zeros(assets), Vec.Tabulate(assets * assets, at => at % (assets + 1) == 0 ? variance : 0))
            );

        // A deviation from n returns has a relative error of 1 / √(2n), and three of those are allowed.
        var (corrected, allowed) = (Corrected(1e-4), 3 / Math.Sqrt(2 * (days - unlisted)));
        Assert.Equal(1, Math.Sqrt(corrected.Variance(Mix(-1, 1))) / 1e-4, allowed);
        Assert.All([Mix(1), Mix(1, 0), Mix(1, 0, 0)], alone => Assert.Equal(1, corrected.Variance(alone) / 1e-4, 0.02));

        // Four times the assets' variance gives the hedge twice its own.
        Assert.Equal(2, Corrected(4e-4).Variance(Mix(-1, 1)) / corrected.Variance(Mix(-1, 1)), 2 * allowed);
    }

    [Fact]
    public void A_change_in_the_level_of_volatility_contradicts_no_model()
    {
        var shocks = 0.01 * Draw.Normals(750).Run(Expect.Seed);
        var samples = SampleCovariance.In(Panel(250, 3, (day, i) => shocks[3 * day + i]));
        var model = new ReturnMoments(Vec.Zeros(3), [1e-2, 0, 0, 0, 1e-4, 0, 0, 0, 1e-6]);
        Assert.Equal(model, SampleCovariance.Correct(samples, model));
    }

    [Fact]
    public void A_refusal_says_if_the_recent_returns_disagree_with_its_tracking_error()
    {
        var mandate = new Mandate
        {
            Benchmark = Amounts(("a", 1)),
            Limits = [new("b", 1)],
            MaxTrackingError = 0.01,
        };
        string Refusal(double move) =>
            TrackingLimit
                .Solve(
                    Of(mandate).Ok(),
                    Alike,
                    100,
                    Alike,
                    history: ReturnHistory.Of(Panel(25, 3, (day, i) => Math.Log(1 + i * move * Math.Sign(day - 12))))
                )
                .Match(_ => "", error => error.Message);
        Assert.Contains("is 0.1414 (but those weights lately had 0.05, so", Refusal(0.05), StringComparison.Ordinal);
        Assert.Contains("is 0.1414; ", Refusal(0.1), StringComparison.Ordinal);
    }

    [Fact]
    public void The_books_pay_cash_its_rate_and_charge_only_the_risky_trades()
    {
        var bare = Plan(
            Panel(22, 2, (_, i) => Math.Log(i == 0 ? 1.1 : 1)),
            2,
            Tiny with
            {
                Mandate = new() { CashRate = 0 },
            }
        );
        var plan = bare with { Quotes = bare.Quotes.WithCash(0.02, 2), CostRate = 0.01 };
        Ledger Two(Strategy strategy) =>
            Ledger.Empty.After(plan, strategy, [0.5, 0, 0.5]).After(plan, strategy, [0, 0, 1]);
        var (traded, ledger) = (0.55 / 1.06, Two(Strategy.Msv));
        Expect.Close(
            [0.06, 1.02 * (1 - 0.01 * traded) - 1, traded, 0.0055],
            [.. ledger.Returns, ledger.Traded, ledger.Paid]
        );
        Expect.Close([0.06, 0.02, 0], [.. Two(Strategy.Benchmark).Returns, Two(Strategy.Benchmark).Paid]);

        var (own, index) = (new Performance([0.3, -0.1, 0.1], 4, 0.02), new Performance([0.1, -0.1, 0], 4));
        Expect.Close(
            [0.8, 0.2, 2, 0],
            [own.Sharpe, own.TrackingError(index), own.Beta(index), new Performance([0.1, 0.1 + 1e-16], 4).Sharpe]
        );
    }

    private static Dictionary<string, double> Amounts(params (string, double)[] amounts) => amounts.ToDictionary();

    private static Fin<Terms> Of(Mandate mandate, double cap = 1) =>
        Terms.Of(
            Assets,
            new()
            {
                Mandate = mandate,
                Horizon = 1,
                MaxWeight = cap,
            },
            1
        );

    private static Fin<Portfolios.Choice> Best(Mandate mandate, double cap = 1) =>
        from terms in Of(mandate, cap)
        from choice in new Chooser(terms, new() { RiskAversion = 100 }, moments => moments, StopSignal.None).Best(
            terms.Apply(Alike),
            0 * terms.Lower,
            1e-4
        )
        select choice;
}
