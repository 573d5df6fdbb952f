using System.Text.RegularExpressions;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Tests;

/// <summary>The measured risk of hedges, twin funds and holdings, against their known risk.</summary>
public class BookRiskTests : BookWorkspace
{
    [Theory]
    [InlineData(RiskModel.Adaptive)]
    [InlineData(RiskModel.Paper)]
    public void Twin_funds_differ_by_about_what_they_did(RiskModel model)
    {
        var logs = Market.Simulated(assets: 6, returns: 250).Panel;
        var noise = 0.003 / Math.Sqrt(252) * Draw.Normals(250).Run(Expect.Seed);
        var rows = noise.Select(
            (e, day) => (double[])[.. logs.Assets.Select((_, i) => logs[day, i]), logs[day, 2] + e]
        );
        var market = new Market([.. rows], [.. logs.Assets, "twin"], kind: InputKind.LogReturns);
        RiskResult Measure(params (string, double)[] held) =>
            Portfolio.Measure(
                market,
                new()
                {
                    Model = model,
                    Chains = 2,
                    Warmup = 20,
                    Iterations = 20,
                    Mandate = new()
                    {
                        Holdings = held.ToDictionary(),
                        Benchmark = new Dictionary<string, double> { ["SIM03"] = 1 },
                    },
                }
            );

        var fund = Measure(("twin", 1));
        Assert.InRange(fund.Figures.Benchmark!.TrackingError, 0.0015, 0.006);
        Assert.Equal(1, fund.Figures.Benchmark.Beta, 0.01);
        Assert.False(fund.Verdict.Has(ReasonKind.PoorFit));
        Assert.InRange(Measure(("twin", 1), ("SIM03", -1)).Figures.AnnualVolatility, 0.0015, 0.006);
    }

    [Theory]
    [InlineData(RiskModel.Adaptive)]
    [InlineData(RiskModel.Paper)]
    public void Hedges_and_bill_funds_have_their_true_risk(RiskModel model)
    {
        var result = Portfolio.Measure(
            Funds(),
            Briefly(new() { Holdings = Shares(("A", 0.5), ("inverse", 0.5)) }, model)
        );
        (Dictionary<string, double> Book, double Truth)[] books =
        [
            (Shares(("A2", 1), ("A3", -1)), 0.01 * Math.Sqrt(2)),
            (Shares(("A4", 1), ("A", -1)), 0.01),
            (Shares(("A", 0.25), ("B", 0.25), ("C", 0.25), ("D", 0.25), ("index", -1)), 0.002),
            (Shares(("bill", 1)), 0.001),
            (Shares(("bill", 1), ("bill2", -1)), 0.001 * Math.Sqrt(2)),
        ];

        // A deviation from 252 returns has a relative error of 4.5%, and the forecast of the level about as much.
        const double Allowed = 3 * 0.063;
        Assert.Equal(1, result.Figures.AnnualVolatility / 0.0015, Allowed);
        Assert.All(books, pair =>
        {
            var variance = result.MeasuredMoments.Variance([
                .. result.Assets.Select(name => pair.Book.GetValueOrDefault(name)),
            ]);
            Assert.Equal(1, Math.Sqrt(252 * variance) / pair.Truth, Allowed);
        });
        Assert.Equal(
            0,
            result.MeasuredMoments.Variance([
                .. result.Assets.Select(name =>
                    name == "D" ? 1.0
                    : name == "copy" ? -1
                    : 0
                ),
            ]),
            1e-12
        );
        Assert.False(result.Verdict.Has(ReasonKind.PoorFit));
    }

    [Fact]
    public void A_limit_on_tracking_error_holds_an_index_to_its_basket_and_an_impossible_one_is_refused()
    {
        var basket = new Mandate
        {
            Benchmark = Shares(("A", 0.25), ("B", 0.25), ("C", 0.25), ("D", 0.25)),
            Limits = [new("index", 1)],
            MaxTrackingError = 0.003,
        };
        Assert.Equal(1, Portfolio.Optimise(Funds(), Briefly(basket)).Weights[7], 1e-6);

        // No mix of the other funds comes within 1% of this one.
        var without = new Mandate
        {
            Benchmark = Shares(("A3", 1)),
            Limits = [new("A3", Max: 0)],
            MaxTrackingError = 0.008,
        };
        Assert.Throws<InvalidInputException>(() => Portfolio.Optimise(Funds(), Briefly(without)));
    }

    [Fact]
    public void The_optimisers_volatility_of_a_hedge_gets_a_warning()
    {
        var held = new Mandate { Holdings = Shares(("A", 0.5), ("inverse", 0.5)) };
        Assert.Contains(Portfolio.Optimise(Funds(), Briefly(held)).Warnings, warning =>
            Regex.IsMatch(warning, @"volatility of the holdings .* had 0\.1\d% over the last 252 days.*ucso risk")
        );
    }

    [Fact]
    public void A_tracking_error_that_the_recent_past_contradicts_gets_a_warning()
    {
        // The last asset is the mean of the others, and they are too many for these days to correct the model.
        var shocks = (0.01 * Draw.Normals(600).Run(Expect.Seed)).Chunk(20);
        var market = new Market([.. shocks.Select(row => (double[])[.. row, row.Average()])], kind: InputKind.Returns);
        var mandate = new Mandate
        {
            Holdings = market.Assets.Take(20).ToDictionary(name => name, _ => 0.05),
            Benchmark = Shares(("asset 21", 1)),
        };
        Assert.Matches(
            @"but the same weights had 0\.00% over the last 30 days\..* try another window",
            Portfolio
                .Measure(market, Briefly(mandate))
                .Verdict.Reasons.Single(reason => reason.Kind == ReasonKind.PoorFit)
                .Message
        );
    }

    [Fact]
    public void Risk_takes_the_book_as_it_stands_and_agrees_with_a_portfolios_measured_covariance()
    {
        JsonElement Risk(string rows)
        {
            Write("book.csv", $"asset,weight\n{rows}");
            return Run($"risk ~/p.csv {ShortRun} --holdings ~/book.csv --level 99% --json").Json;
        }

        string[] figures = ["annual_volatility", "value_at_risk", "expected_shortfall"];
        var whole = Risk("A,0.6\nB,0.4");
        Run($"portfolio ~/p.csv {ShortRun} --holdings ~/book.csv --out ~/out");
        var measured = new ReturnMoments(Vec.Zeros(3), [.. Table("out/covariance.csv").SelectMany(row => row)]);
        Expect.Close([Math.Sqrt(252 * measured.Variance([0.6, 0.4, 0]))], Numbers(whole, "annual_volatility"));

        var levered = Risk("A,1.2\nB,0.8");
        Expect.Close(2 * Numbers(whole, figures), Numbers(levered, figures), 1e-8);
        Expect.Close(
            [1.2, 0.8, 0, -1, -1, 2],
            [.. Values(levered, "weights"), .. Numbers(levered, "cash", "gross_exposure")]
        );
        Assert.DoesNotContain("scaled", levered.GetRawText(), StringComparison.Ordinal);
        Assert.Contains("with 100% borrowed.", levered.GetRawText(), StringComparison.Ordinal);
        Assert.Contains(
            "so the cash was taken to be 40%.",
            Risk("A,0.6\ncash,0.1").GetRawText(),
            StringComparison.Ordinal
        );
        Expect.Close([0, 0, 0], Numbers(Risk("A,0\ncash,1"), figures));
    }
}
