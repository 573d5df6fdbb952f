using LanguageExt;
using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Models.Tests.Markets;
using static UnbiasedCso.Models.Tests.ThreeAssets;

namespace UnbiasedCso.Models.Tests;

/// <summary>The best weights under cash, benchmarks and limits, and the refusals when there are none.</summary>
public class ChooserTests
{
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
    public void A_deviations_curvature_is_exact_across_the_weights_and_a_tenth_of_the_covariance_along_them()
    {
        var (sigma, gradient, curvature) = Chooser.Deviation(Alike, [1, 0, 0]);
        Expect.Close([0.1, 0.1, 0, 0, 0.01, 0.1], [sigma, .. gradient, curvature[0], curvature[4]], 1e-9);
    }

    [Fact]
    public void A_book_that_is_all_cash_has_a_tiny_deviation_on_the_scale_of_the_assets() =>
        Assert.InRange(Chooser.Deviation(Alike, [0, 0, 0]).Value / 0.1, 0.5e-7, 2e-7);

    /// <summary>A standard normal's worst 2.5% have a mean of 2.3378, and four periods double the deviation.</summary>
    [Fact]
    public void The_shortfall_for_each_period_falls_with_the_root_of_the_horizon() =>
        Assert.Equal(2.3378 * 2 / 4, Chooser.ShortfallPerDeviation(new() { Level = 0.975, Horizon = 4 }), 1e-4);

    private static Fin<Portfolios.Choice> Best(Mandate mandate, double cap = 1) =>
        from terms in Of(mandate, cap)
        from choice in new Chooser(terms, new() { RiskAversion = 100 }, moments => moments, StopSignal.None).Best(
            terms.Apply(Alike),
            0 * terms.Lower,
            1e-4
        )
        select choice;
}
