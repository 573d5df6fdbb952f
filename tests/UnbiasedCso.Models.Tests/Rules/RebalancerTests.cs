using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

/// <summary>What a backtest carries from one date to the next, and what it accepts from a checkpoint.</summary>
public class RebalancerTests
{
    private static readonly PortfolioSettings Paper = Tiny with { Model = RiskModel.Paper, Factors = 2 };

    [Fact]
    public void Carried_chains_are_restated_in_the_new_scales_and_a_new_asset_starts_as_noise()
    {
        var panel = Panel(30, 3, (day, asset) => asset == 1 && day < 2 ? double.NaN : Wave(day, asset));
        var plan = Plan(panel, 4, Paper with { Chains = 1 }) with { Rebalance = 2 };
        var first = plan.Decide(1);
        var spy = new Spy();
        var second = new Rebalancer(plan, spy, Expect.Seed).Next(first).Ok();
        var before = first.Carried.Chains[0].State;
        var start = spy.Results.OfType<VolatilityChain>().First().State;
        var ratio = first.Carried.Scales[1] / second.Carried.Scales[2];
        Expect.Close(
            [0, 0, 1, .. ratio * before.LoadingsOf(1), ratio * ratio * before.Noise[1]],
            [.. start.LoadingsOf(1), start.Noise[1], .. start.LoadingsOf(2), start.Noise[2]]
        );
        Expect.Close([.. before.Factors, .. before.Angles.On(25)], [.. start.Factors.Take(52), .. start.Angles.On(25)]);
        Assert.Equal(
            (28, 2, 3, 0),
            (start.Days, first.Decisions[0].Members, second.Decisions[1].Members, first.Decisions[0].Weights[0][1])
        );
    }

    [Theory]
    [InlineData(1, 4000, 200)]
    [InlineData(5, 4000, 800)]
    [InlineData(5, 30, 30)]
    public void Carried_chains_sweep_in_proportion_to_the_new_days(int rebalance, int budget, int kept)
    {
        var plan = Plan(Waves(30, 2), 8, Tiny with { Chains = 1, Window = 20 }) with { Rebalance = rebalance };
        var first = plan.Decide(1);
        var spy = new Spy();
        var open = plan with { Settings = plan.Settings with { Iterations = null, Budget = budget, Warmup = 500 } };
        new Rebalancer(open, spy, Expect.Seed).Next(first).Ok();
        Assert.Equal(kept, spy.Results.OfType<ChainRun>().Sum(run => run.Trace.Count));
        var chains = spy.Results.OfType<VolatilityChain>().ToArray();
        Assert.Equal(2, chains.Length);
        Assert.Equal(first.Carried.Chains[0].State.LogVariances.On(rebalance), chains[0].State.LogVariances.On(0));
    }

    [Theory]
    [InlineData(63, RiskModel.Adaptive, null, 1)]
    [InlineData(62, RiskModel.Adaptive, null, 2)]
    [InlineData(63, RiskModel.Adaptive, 2, 2)]
    [InlineData(63, RiskModel.Paper, null, 2)]
    public void The_adaptive_model_chooses_its_factors_again_each_quarter(
        int rebalance,
        RiskModel model,
        int? asked,
        int factors
    )
    {
        var plan = Plan(Waves(90), 70, Tiny with { Model = model, Factors = 2 }) with { Rebalance = rebalance };
        var later = plan with { Settings = plan.Settings with { Factors = asked } };
        Assert.Equal(factors, later.Decide(1, plan.Decide(1)).Carried.Chains[0].State.FactorCount);
    }

    [Fact]
    public void Baselines_choose_among_what_can_be_held_and_trade_from_their_own_weights()
    {
        var panel = Panel(44, 3, (day, asset) => asset == 0 && day >= 25 ? 0 : Wave(day, asset));
        var plan = Plan(panel, 4, Tiny) with { Strategies = [Strategy.Equal, Strategy.Shrinkage] };
        var first = plan.Decide(1);
        var best = new Allocation().Best(LedoitWolf.Moments(panel.Window(40, [1, 2]))).Ok();
        Expect.Close(
            [.. Allocation.Equal(3), 0, .. best],
            first.Decisions[0].Weights.SelectMany(weights => weights),
            1e-3
        );

        var dear = plan with { Terms = plan.Terms with { Cost = 1 } };
        var drifted = first with { Ledgers = [Ledger.Empty, first.Ledgers[1] with { Held = [0.5, 0.1, 0.4] }] };
        Expect.Close([0, 0.2, 0.8], dear.Decide(1, drifted).Decisions[1].Weights[1]);
        new Rebalancer(Plan(panel.Window(44, [0, 1]), 4, Tiny), new SerialExecutor(), default)
            .Next(BacktestState.Initial)
            .Fails(FailureKind.InvalidInput, "Only 1 assets");
    }

    [Fact]
    public void A_stored_state_comes_back_whole_and_is_refused_with_any_part_out_of_shape()
    {
        var plan = Plan(Waves(26), 3, Paper with { Window = 22 });
        var state = plan.Decide(2);
        var stored = BacktestState.Wire.Decode(BacktestState.Wire.Encode(state));
        Assert.True(stored.Fits(plan));
        Assert.Equal(plan.Decide(3).Ledgers[0].Returns, plan.Decide(1, stored.Booked(plan)).Ledgers[0].Returns);

        var decision = state.Decisions[1];
        var carried = state.Carried;
        var chain = carried.Chains[1];
        Decision[] decisions =
        [
            decision with
            {
                Weights = [],
            },
            decision with
            {
                Weights =
                [
                    [0.5, 0.5],
                ],
            },
            decision with
            {
                Weights =
                [
                    [0.6, 0.5, -0.1],
                ],
            },
            decision with
            {
                Weights =
                [
                    [0.5, 0.4, 0],
                ],
            },
            decision with
            {
                Diagnostics = Vec.Zeros(4),
            },
        ];
        Vec[] steps =
        [
            [1, 1],
            [1, 1, 0],
            [1, 1, 1.1],
        ];
        Vec[] scales =
        [
            [1, 1],
            [1, 1, 1e-100],
            [1, 1, 1e4],
        ];
        Carried[] carries =
        [
            carried with
            {
                Chains = [chain],
            },
            carried with
            {
                Chains = [chain, chain with { State = chain.State.Skip(1) }],
            },
            .. steps.Select(wrong => carried with { Chains = [chain, chain with { Steps = wrong }] }),
            .. scales.Select(wrong => carried with { Scales = wrong }),
        ];
        Assert.All(decisions, wrong => Assert.False((state with { Decisions = [decision, wrong] }).Fits(plan)));
        Assert.All(carries, wrong => Assert.False((state with { Carried = wrong }).Fits(plan)));
        Assert.False((state with { Decisions = [] }).Fits(plan));
        Assert.False(state.Fits(plan with { Rebalance = 3 }));
        var older = decision with { Diagnostics = Vec.Zeros(5) };
        Assert.True(
            new BacktestState([older], carried with { Chains = [chain, chain with { Steps = [1, 1, 1] }] }).Fits(plan)
        );

        var baseline = plan with { Strategies = [Strategy.Equal] };
        Assert.True(baseline.Decide(1).Fits(baseline));
        Assert.False((baseline.Decide(1) with { Decisions = [decision] }).Fits(baseline));
    }

    [Fact]
    public void A_date_on_which_no_asset_of_the_benchmark_can_be_held_is_refused()
    {
        var panel = Panel(30, 3, (day, asset) => asset == 1 && day < 20 ? double.NaN : Wave(day, asset));
        var plan = Plan(panel, 2, Tiny with { Mandate = new() { Benchmark = ThreeAssets.Amounts(("A1", 1)) } });
        new Rebalancer(plan, new SerialExecutor(), Expect.Seed)
            .Next(BacktestState.Initial)
            .Fails(FailureKind.InvalidInput, "None of the benchmark's assets");
    }

    private sealed class Spy : IExecutor
    {
        public List<object> Results { get; } = [];

        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec)
        {
            T[] results = [.. Enumerable.Range(0, count).Select(i => codec.Decode(codec.Encode(job(i))))];
            Results.AddRange(results.Cast<object>());
            return results;
        }
    }
}
