using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>
/// Backtests the model's portfolio against equal weights and a Ledoit–Wolf shrinkage portfolio. This is the online
/// experiment of Alvarez and Jasra, §3.2.
/// </summary>
public static class Backtest
{
    /// <summary>
    /// Runs a backtest. Given a store, it saves its progress there and resumes from any checkpoint in it, with the same
    /// result as an uninterrupted run. If the time limit passes, the result ends at the last completed decision.
    /// </summary>
    public static BacktestResult Run(
        Market market,
        BacktestOptions? options = null,
        RunOptions? run = null,
        ICheckpointStore? checkpoints = null
    )
    {
        options = options ?? new();
        if (options.Portfolio.Mandate.Benchmark is not null && !options.Strategies.Contains(Strategy.Benchmark))
            options = options with { Strategies = [.. options.Strategies, Strategy.Benchmark] };
        run = run ?? new();
        var stop = new RunStop(run);
        var stored = checkpoints?.Load();
        var namesNoModel = CheckpointSettings.NamesNoModel(stored);
        market = namesNoModel ? market.Unaligned ?? market : market;
        var plan = Plan(market, options, namesNoModel);
        var settings = CheckpointSettings.Describe(options, plan, run.Seed, namesNoModel);
        var state = stored is null ? BacktestState.Initial : CheckpointSettings.Restore(stored, market, plan, settings);
        var rebalancer = new Rebalancer(plan, stop, run.Rng.Split(0)) { Stop = stop, Observer = run.Observer };
        var keeper = new CheckpointKeeper(checkpoints, market.Fingerprint, settings, plan.Decisions, state);

        bool HasResult() => state.Days >= BacktestPlan.FewestDays;

        // Save as soon as cancellation is requested: the process may be killed before the current decision ends.
        using var saveAtOnce = run.Cancellation.Register(keeper.TrySave);
        try
        {
            while (state.Decisions.Length < plan.Decisions && !(HasResult() && stop.MustStop()))
            {
                run.Observer("rebalancing", state.Decisions.Length, plan.Decisions);
                run.Cancellation.ThrowIfCancellationRequested();
                var next = rebalancer
                    .Next(state)
                    .OrThrow($"On {market.LabelAfter(plan.KnownAt(state.Decisions.Length))}: ");

                // A decision that the time limit cut short differs from that of an uninterrupted run, so it is never
                // saved. It is used only if there would be no result without it.
                if (!stop.HasStopped)
                    keeper.Offer(next);
                if (!stop.HasStopped || !HasResult())
                    state = next;
            }
        }
        catch (OperationCanceledException)
        {
            keeper.Save();
            throw;
        }

        keeper.Save();
        var result = BacktestSummary.Of(market, plan, state, run.Rng.Split(1));
        return result with { Verdict = RunVerdict.Of([.. stop.Reasons, .. result.Verdict.Reasons]) };
    }

    private static BacktestPlan Plan(Market market, BacktestOptions options, bool namesNoModel)
    {
        var given = options.Portfolio;
        Failures.Require(
            given.Mandate is { Holdings: null, ExpectedReturns: null, CostBps: 0 },
            "A backtest keeps its own holdings, takes its cost from its options, and cannot "
                + "know expected returns in advance."
        );
        var settings = given with
        {
            Horizon = options.Horizon ?? Math.Clamp(options.Rebalance, 1, 10_000),
            Model = namesNoModel ? given.Model ?? RiskModel.Paper : given.Model,
            Scenarios = 0,
            Mandate = given.Mandate with { CostBps = options.CostBps },
        };
        var terms = Terms.Of(market.Panel.Assets, settings, market.PeriodsPerYear).OrThrow();
        var quotes = Quotes.Of(market.Earned, market.Priced, market.Assets.Count);
        var plan = new BacktestPlan(
            market.Panel,
            terms.CashReturn is { } cash ? quotes.WithCash(cash, terms.Risky) : quotes,
            options.Days,
            options.Rebalance,
            [.. options.Strategies],
            settings
        )
        {
            Terms = namesNoModel || settings.Loop == WeightLoop.Paper ? terms with { Cost = 0 } : terms,
            ConstantMix = options.Hold == Holding.Fixed,
            CostRate = options.CostBps / 10_000,
        };
        plan.Validate().OrThrow();
        return plan;
    }
}
