using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Tests;

public class CheckpointRuleTests
{
    private static readonly Market Small = Market.Simulated(2, 24);

    private static readonly BacktestOptions Plain = new() { Days = 3, Strategies = [Strategy.Equal] };

    [Fact]
    public void The_first_decision_and_the_last_are_saved_and_a_finished_run_saves_nothing()
    {
        var store = new Store();
        var log = new ProgressLog();
        Backtest.Run(Small, Plain, new() { Progress = log }, store);
        Assert.Equal(
            (1, false, 3, true),
            (Decisions(store[0]), store[0].IsFinished, Decisions(store[^1]), store[^1].IsFinished)
        );
        Assert.Equal([new("rebalancing", 0, 3), new("rebalancing", 1, 3), new RunProgress("rebalancing", 2, 3)], log);

        var saves = store.Count;
        Backtest.Run(Small, Plain, checkpoints: store);
        Assert.Equal(saves, store.Count);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_cancelled_run_saves_at_once_and_tries_again_if_that_fails(bool failsOnce)
    {
        var store = new Store();
        using var stop = new CancellationTokenSource();
        var savedAtOnce = 0;
        var log = new ProgressLog(seen =>
        {
            if (seen.Done < 2)
                return;
            store.FailsOnce = failsOnce;
            stop.Cancel();
            savedAtOnce = Decisions(store[^1]);
        });
        var run = new RunOptions { Progress = log, Cancellation = stop.Token };
        Assert.Throws<OperationCanceledException>(() => Backtest.Run(Small, Plain, run, store));
        Assert.Equal(2, Decisions(store[^1]));
        Assert.True(failsOnce || savedAtOnce == 2);
    }

    [Fact]
    public void Every_setting_that_changed_is_named()
    {
        var strict = Plain with
        {
            Horizon = 2,
            Portfolio = new()
            {
                Loop = WeightLoop.Paper,
                Factors = 1,
                Window = 20,
            },
        };
        Assert.Equal(
            "The checkpoint was made with other settings: factors was default and is now 1; horizon was 1 and is now "
                + "2; model was adaptive and is now paper; preset was default and is now paper; window was default "
                + "and is now 20.",
            Refused(Plain, strict)
        );
        Assert.EndsWith(
            ": min-weight was 0.1 and is now default; max-turnover was 0.5 and is now default.",
            Refused(With(new() { MinWeight = 0.1, MaxTurnover = 0.5 }), Plain),
            StringComparison.Ordinal
        );
        Assert.Matches(
            ": groups was [0-9a-f]{16} and is now [0-9a-f]{16}.$",
            Refused(With(new() { Groups = [new("SIM01", "a")] }), With(new() { Groups = [new("SIM02", "a")] }))
        );
        var limited = With(new() { Limits = [new("SIM01", 0.1, 0.9)] });
        Assert.All([new WeightLimit("SIM01", 0.2, 0.9), new("SIM01", 0.1, 0.8)], other =>
            Assert.Matches(": limits was", Refused(limited, With(new() { Limits = [other] })))
        );
        var paper = Plain with { Portfolio = new() { Model = RiskModel.Paper } };
        Assert.Matches(
            ": priors was default and is now [0-9]",
            Refused(paper, Plain with { Portfolio = new() { Priors = VolatilityPriors.Default(1) } })
        );
    }

    [Fact]
    public void A_checkpoint_that_names_no_model_is_the_papers()
    {
        var store = new Store();
        Backtest.Run(Small, Plain, checkpoints: store);
        store[^1] = store[^1] with { Settings = store[^1].Settings.Where(pair => pair.Key != "model").ToDictionary() };
        Assert.Equal(3, Backtest.Run(Small, Plain, checkpoints: store).DecisionDates.Count);
        var adaptive = Plain with { Portfolio = new() { Model = RiskModel.Adaptive } };
        Refusal.Says(": model was paper and is now adaptive.", () => Backtest.Run(Small, adaptive, new(), store));
        Refusal.Says(": seed was 1 and is now 2.", () => Backtest.Run(Small, Plain, new() { Seed = 2 }, store));
    }

    [Fact]
    public void Other_data_damage_and_foresight_are_refused()
    {
        var store = new Store();
        Backtest.Run(Small, Plain, checkpoints: store);
        Refusal.Says("from other data", () => Backtest.Run(Market.Simulated(2, 25), Plain, checkpoints: store));
        store[^1] = store[^1] with { State = store[^1].State[..3] };
        Refusal.Says("is damaged", () => Backtest.Run(Small, Plain, checkpoints: store));
        Refusal.Says("options, and cannot know expected", () => Backtest.Run(Small, With(new() { CostBps = 1 })));
    }

    [Fact]
    public void Every_kind_of_missing_value_has_one_fingerprint()
    {
        static string Of(double gap) =>
            new Market([
                [1],
                [gap],
                [2],
            ]).Fingerprint;
        Assert.Equal(Of(double.NaN), Of(BitConverter.Int64BitsToDouble(long.MaxValue)));
    }

    private static BacktestOptions With(Mandate mandate) => Plain with { Portfolio = new() { Mandate = mandate } };

    private static int Decisions(Checkpoint saved) => BacktestState.Wire.Decode(saved.State.ToArray()).Decisions.Length;

    private static string Refused(BacktestOptions before, BacktestOptions now)
    {
        var store = new Store();
        Backtest.Run(Small, before, checkpoints: store);
        return Assert.Throws<CheckpointException>(() => Backtest.Run(Small, now, checkpoints: store)).Message;
    }

    private sealed class Store : List<Checkpoint>, ICheckpointStore
    {
        public bool FailsOnce { get; set; }

        public Checkpoint Load() => this.LastOrDefault();

        public void Save(Checkpoint checkpoint)
        {
            if (FailsOnce)
            {
                FailsOnce = false;
                throw new InvalidInputException("The disk is full.");
            }
            Add(checkpoint);
        }
    }
}
