using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Tests.SmallCalls;

namespace UnbiasedCso.Tests;

public class PortfolioVerdictTests
{
    // Each asset has had a volatility of about 1% a period, and the two are uncorrelated.
    private static readonly ReturnHistory History = new([
        Vec.Tabulate(200, day => day % 2 == 0 ? 0.01 : -0.01),
        Vec.Tabulate(200, day => day % 4 < 2 ? 0.01 : -0.01),
    ]);

    // Half of each asset has had an annual volatility of 7.1%, at 100 periods a year.
    [Theory]
    [InlineData(0.10, 0.01, false)]
    [InlineData(0.21, 0.01, true)]
    [InlineData(0.21, 0.03, false)]
    [InlineData(0.02, 0.003, false)]
    [InlineData(0.02, 0.03, true)]
    [InlineData(0.10, 0.1, false)]
    public void A_volatility_far_from_the_recent_one_warns_unless_the_assets_own_have_changed_as_much(
        double predicted,
        double ofEachAsset,
        bool warns
    ) => Assert.Equal(warns, Compared(new([0.5, 0.5], 0, predicted, [], default, null, 0), ofEachAsset).Length > 0);

    [Theory]
    [InlineData(0.01, true)]
    [InlineData(0.03, false)]
    public void So_does_a_tracking_error_unless_the_volatility_of_the_benchmark_has_changed_as_much(
        double ofEachAsset,
        bool warns
    )
    {
        var found = Compared(new([0.5, 0.5], 0, 0.07, [], default, new(0.21, 1, [1, 0], [-0.5, 0.5]), 0), ofEachAsset);
        Assert.Equal(
            warns ? ["The predicted tracking error is 21.00%"] : [],
            found.Select(message => message.Split(',')[0])
        );
    }

    [Fact]
    public void A_negligible_volatility_does_not_warn() =>
        Assert.Empty(Compared(new([1e-4, 0], 0, 9e-5, [], default, null, 0), 0.01));

    [Theory]
    [InlineData(0.5, true)]
    [InlineData(0, false)]
    public void A_holding_that_has_stopped_trading_is_named(double held, bool isNamed)
    {
        Dictionary<string, double> holdings = new()
        {
            ["a"] = 0.5 - held / 2,
            ["b"] = 0.5 - held / 2,
            ["c"] = held,
        };
        var result = Portfolio.Measure(Halted, FewSweeps with { Mandate = new() { Holdings = holdings } }, OneThread);
        Assert.Equal(
            isNamed ? ["Asset 'c' has stopped trading"] : [],
            result
                .Verdict.Warnings.Where(warning => warning.StartsWith("Asset"))
                .Select(warning => warning.Split(',')[0])
        );
    }

    [Fact]
    public void An_asset_that_cannot_be_traded_is_named_in_a_portfolio() =>
        Assert.Contains(Portfolio.Optimise(Halted, FewSweeps, OneThread).Verdict.Warnings, warning =>
            warning.StartsWith("Asset 'c' has no return")
        );

    [Fact]
    public void Cash_is_said_to_win_for_want_of_expected_returns_only_if_none_were_given()
    {
        bool CashWins(Mandate mandate)
        {
            var result = Portfolio.Optimise(ThreeAssets, FewSweeps with { Mandate = mandate }, OneThread);
            Assert.True(result.Weights[^1] > 0.9);
            return result.Verdict.Warnings.Contains(PortfolioReasons.CashWinsMessage);
        }
        Assert.True(CashWins(new() { CashRate = 0.05 }));
        Assert.False(
            CashWins(
                new() { CashRate = 0.05, ExpectedReturns = ThreeAssets.Assets.ToDictionary(name => name, _ => 0.01) }
            )
        );
    }

    [Fact]
    public void States_are_stored_only_for_scenarios_or_a_nested_objective()
    {
        var plain = Portfolio.Optimise(ThreeAssets, FewSweeps, OneThread);
        Assert.Empty(plain.Scenarios);
        Assert.Empty(plain.StateMoments);

        var stored = Portfolio.Optimise(ThreeAssets, FewSweeps with { Scenarios = 7 }, OneThread);
        Assert.Equal(Enumerable.Repeat(3, 7), stored.Scenarios.Select(scenario => scenario.Count));
        Assert.NotEmpty(stored.StateMoments);
        Assert.All(stored.StateMoments, moments => Assert.Equal(9, moments.Covariance.Count));
    }

    [Fact]
    public void A_portfolio_follows_its_seed()
    {
        IReadOnlyList<double> Weights(ulong seed) =>
            Portfolio.Optimise(ThreeAssets, FewSweeps, OneThread with { Seed = seed }).Weights;
        Assert.Equal(Weights(5), Weights(5));
        Assert.NotEqual(Weights(5), Weights(6));
    }

    [Fact]
    public void Capped_draws_and_a_spent_budget_are_reported_with_what_to_do()
    {
        var settings = new PortfolioSettings
        {
            Chains = 2,
            Warmup = 4,
            Iterations = 8,
        };
        var fit = Portfolio.Optimise(ThreeAssets, settings, OneThread).Fit;
        string Messages(PortfolioFit one) =>
            string.Join(' ', PortfolioReasons.OfChains(one, settings).Select(reason => reason.Message));

        Assert.DoesNotContain("capped", Messages(fit), StringComparison.Ordinal);
        Assert.Matches("In 3 draws .* capped .* Check the prices", Messages(fit with { CappedDraws = 3 }));
        Assert.Matches(
            "seed distance is the share .* iterations above",
            Messages(fit with { Stopped = StopReason.BudgetSpent })
        );
    }

    /// <summary>A market whose third asset has no price in the last ten rows.</summary>
    private static Market Halted =>
        new(
            [
                .. Enumerable
                    .Range(0, 60)
                    .Select(day =>
                        new[]
                        {
                            Math.Sin(day * day) / 100,
                            Math.Cos(3 * day * day) / 100,
                            day < 50 ? Math.Sin(7 * day * day) / 100 : double.NaN,
                        }
                    ),
            ],
            ["a", "b", "c"],
            kind: InputKind.Returns
        );

    private static string[] Compared(RiskFigures figures, double ofEachAsset)
    {
        var variance = ofEachAsset * ofEachAsset;
        Reason[] reasons = [.. figures.HistoryReasons(History, new([0, 0], [variance, 0, 0, variance]), 100)];
        Assert.All(reasons, reason => Assert.Equal(ReasonKind.PoorFit, reason.Kind));
        return [.. reasons.Select(reason => reason.Message)];
    }
}
