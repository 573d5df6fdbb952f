using LanguageExt;
using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

/// <summary>A portfolio's risk from given chains, and the rules that end its fit.</summary>
public class PortfolioRuleTests
{
    private static readonly ReturnMoments Two = new([0.01, 0.03], [0.04, 0.01, 0.01, 0.09]);

    [Fact]
    public void Moments_give_shares_correlations_and_a_gap()
    {
        Expect.Close([1.0 / 3, 2.0 / 3, 1.0 / 6], [.. Two.RiskShares([0.5, 0.5]), Two.Correlation(1, 0)]);

        // At equal weights the gradient is (−0.04, −0.07).
        Expect.Close([0.015, 0.006], Vec.Of(1, 0.7).Select(cap => new Allocation(2, cap).Gap(Two, [0.5, 0.5])));
        Expect.Close(
            [0.4, 0.4, 0.2],
            new Allocation(MaxWeight: 0.4).Weights([1000 + Math.Log(20), 1000 + Math.Log(4), 1000])
        );
        Expect.Close([0.3, -18], [Allocation.Distance([0.2, 0.8], [0.5, 0.5]), Allocation.Parameter([0])[0]]);
        new Allocation(MaxWeight: 1.1).Best(Two).Fails(FailureKind.InvalidInput, "at most 1, not 1.1");
        new Allocation(MaxWeight: 0.4).Best(Two).Fails(FailureKind.InvalidInput, "A cap of 0.4 cannot hold 2");
        new Allocation(double.PositiveInfinity).Best(Two).Fails(FailureKind.InvalidInput, "risk aversion");
    }

    [Theory]
    [InlineData(1.01, 400, 0.04, true, false, false)]
    [InlineData(1.05, 400, 0.04, false, false, false)]
    [InlineData(1.01, 399, 0.04, false, false, false)]
    [InlineData(1.01, 400, 0.1, false, false, false)]
    [InlineData(double.NaN, 400, 0.11, false, true, true)]
    public void Agreement_has_its_stated_thresholds(
        double rHat,
        double draws,
        double distance,
        bool met,
        bool disagree,
        bool seeded
    )
    {
        var any = Convergence.Of([Draw.Normals(8).Run(Expect.Seed)]).Ok();
        var found = new ChainAgreement(any with { RHat = rHat, EffectiveSampleSize = draws }, distance, 4);
        Assert.Equal((met, disagree, seeded), (found.IsMet, found.Disagree, found.DependsOnSeed));
    }

    [Theory]
    [InlineData(RiskModel.Paper)]
    [InlineData(RiskModel.Adaptive)]
    public void Under_constant_volatility_losses_have_the_quantile_of_their_shocks(RiskModel model)
    {
        var risk = Risk(model, new(0, 0.5, 0));
        var variance = 3 * Math.Log(1.0375);
        var shock = model == RiskModel.Paper ? Normal.InvCDF(0, 1, 0.05) : StudentT.InvCDF(0, Math.Sqrt(0.75), 8, 0.05);
        var tail = risk.Tail().Run(Expect.Seed);

        // The quantile of 20,000 draws has a standard error of 0.003.
        Assert.Equal(
            1 - Math.Exp(3 * Math.Log(1.02) - variance / 2 + Math.Sqrt(variance) * shock),
            tail.ValueAtRisk,
            0.015
        );
        Assert.InRange(tail.ExpectedShortfall - tail.ValueAtRisk, 0.05, 0.11);
        Assert.Equal((0.01 * 0.5 + 0.0225 * 3 / 7) / 0.0375, risk.OwnShare(), 1e-12);
    }

    [Fact]
    public void A_fit_reports_its_rounds_and_pools_its_chains()
    {
        List<(string, long, long)> told = [];
        var settings = Tiny with { Model = RiskModel.Paper, Warmup = 101, Iterations = 108, Chains = 3 };
        var fit = PortfolioOptimiser
            .Fit(Waves(20, 2), settings, new SerialExecutor(), (stage, done, of) => told.Add((stage, done, of)))
            .Run(Expect.Seed)
            .Ok();
        Assert.Equal([("warm-up", 0, 101), ("warm-up", 100, 101), ("sampling", 0, 108), ("sampling", 100, 108)], told);
        Assert.Equal(
            (50, 108, StopReason.IterationsDone, 0),
            (fit.Objectives.Count, fit.Traces[2].Count, fit.Stopped, fit.CappedDraws)
        );
        Assert.Equal(fit.Moments.Objective(fit.Weights, 20), fit.Objectives[^1], 1e-7);

        var runner = Prepare(Waves(20, 2), settings).Ok();
        ChainRun Run(double sum, int capped) =>
            new(fit.Chains[0], [1, 2, 3, 4, 5, 6, 7, 9], Vec.Tabulate(6, _ => sum), capped);
        var pooled = Ensemble
            .At(fit.Chains)
            .FollowedBy([Run(1, 1), Run(2, 0), Run(3, 0)], m => m)
            .FollowedBy([Run(6, 2), Run(0, 0), Run(0, 4)], m => m);
        var described = PortfolioOptimiser
            .Describe(
                runner,
                pooled,
                new([1, 0], 0),
                [
                    [1, 0],
                    [0.9, 0.1],
                    [0.4, 0.6],
                ],
                []
            )
            .Ok();
        Expect.Close(
            [0.25, 7.0 / 16, 7, 0.4],
            [
                pooled.Moments.Mean[0],
                pooled.Runs[0].Moments.Mean[0],
                described.CappedDraws,
                described.Agreement.WeightDistance,
            ]
        );
    }

    [Fact]
    public void An_asset_that_no_longer_trades_is_frozen_and_the_papers_loop_refuses_that()
    {
        var panel = Panel(30, 3, (day, asset) => asset == 1 && day >= 25 ? double.NaN : Wave(day, asset));
        Expect.Close([1, 0, 1], Prepare(panel, Tiny).Ok().Terms.Upper);
        Expect.Close(
            [0, 1, 1],
            PortfolioOptimiser.Prepare(panel, Tiny, new SerialExecutor(), 252, [true, false, false]).Ok().Terms.Upper
        );
        Prepare(panel, Tiny with { Mandate = new() { MaxTurnover = 1 } })
            .Fails(FailureKind.InvalidInput, "needs the holdings");
        PortfolioOptimiser
            .Fit(panel, Tiny with { Loop = WeightLoop.Paper }, new SerialExecutor())
            .Run(default)
            .Fails(FailureKind.InvalidInput, "does not support trading costs");
    }

    [Fact]
    public void Forecasts_that_are_made_seldom_are_not_the_smaller_for_it()
    {
        var runner = Prepare(Waves(20, 40), Tiny with { Chains = 1, Factors = 1, Warmup = 20 }).Ok();
        var chains = runner.EachChain(_ => runner.Model.Start).Bind(starts => runner.WarmUp(starts, 20, _ => { }));
        var run = chains.Bind(warm => runner.Sample(Ensemble.At(warm), 9)).Run(Expect.Seed).Ok().Runs[0];
        var ahead = runner.Outlook.ScalesAhead;
        Assert.InRange(
            ahead.Select((scale, i) => run.Moments.Covariance[41 * i] / (scale * scale)).Average(),
            0.8,
            1.4
        );
    }

    [Fact]
    public void Scenarios_alone_leave_the_weights_and_each_weight_has_an_error_from_the_chains()
    {
        PortfolioFit Fit(PortfolioSettings settings) =>
            PortfolioOptimiser.Fit(Markets.Waves(20, 2), settings, new SerialExecutor()).Run(Expect.Seed).Ok();
        var settings = Markets.Tiny with { Mandate = new() { MinWeight = 0.01 } };
        var (plain, drawn) = (Fit(settings), Fit(settings with { Scenarios = 10 }));

        Assert.Equal((true, false), (plain.Law is null, drawn.Law is null));
        Assert.Equal((plain.Weights, null), (drawn.Weights, drawn.Nested));
        Assert.All(plain.WeightErrors, error => Assert.InRange(error, 1e-6, 0.5));
        Assert.Equal(plain.Moments.Objective(plain.Weights, settings.RiskAversion), Assert.Single(plain.Objectives));
    }

    [Theory]
    [InlineData(null, 1000)]
    [InlineData(1100, 1100)]
    public void Chains_that_agree_stop_at_the_first_check_unless_their_sweeps_are_given(int? iterations, int sweeps)
    {
        var settings = Markets.Tiny with
        {
            Iterations = iterations,
            Warmup = 100,
            Mandate = new() { MinWeight = 0.49 },
        };
        var fit = PortfolioOptimiser.Fit(Markets.Waves(20, 2), settings, new SerialExecutor()).Run(Expect.Seed).Ok();
        Assert.Equal((true, sweeps), (fit.Agreement.IsMet, fit.Traces[0].Count));
    }

    private static Fin<ChainRunner> Prepare(ReturnPanel panel, PortfolioSettings settings) =>
        PortfolioOptimiser.Prepare(panel, settings, new SerialExecutor(), 252);

    private static PortfolioRisk Risk(RiskModel model, Autoregression law)
    {
        var runner = Prepare(Waves(20, 2), Tiny with { Model = model, Horizon = 3 }).Ok();
        var chain = new VolatilityChain(
            new([1, 2], [1, 3], Vec.Zeros(20), new([law], Vec.Zeros(20)), new([], [])),
            [1, 1]
        );
        var fit = PortfolioOptimiser.Fit(runner, null).Run(Expect.Seed).Ok();
        return new(runner, fit with { Weights = [0.5, 0.5], Moments = Two, Chains = [chain, chain] });
    }
}
