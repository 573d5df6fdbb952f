using UnbiasedCso.Models.Backtests;

namespace UnbiasedCso;

/// <summary>The online experiment of Alvarez and Jasra, §3.2, beside two baselines.</summary>
public static class Backtest
{
    private const string AlignedKey = "aligned";

    /// <summary>
    /// Runs a backtest. With a store it goes on from the checkpoint there, to the same result as an unbroken run.
    /// </summary>
    public static BacktestResult Run(
        Market market,
        BacktestOptions? options = null,
        RunOptions? run = null,
        ICheckpointStore? checkpoints = null
    )
    {
        options = options ?? new();
        run = run ?? new();
        Failures.Require(
            options.CostBps is >= 0 and < 5000,
            Invariant($"The cost must be at least 0 and below 5000 basis points, not {options.CostBps}.")
        );
        var stored = checkpoints?.Load();
        var keepsOldRows = stored?.Settings.ContainsKey(AlignedKey) == false && market.Unaligned is not null;
        market = keepsOldRows ? market.Unaligned! : market;
        var plan = new BacktestPlan(
            market.Panel,
            Quotes.Of(market.Earned, market.Priced, market.Assets.Count),
            options.Days,
            options.Rebalance,
            [.. options.Strategies],
            options.Portfolio with
            {
                Horizon = options.Horizon ?? Math.Clamp(options.Rebalance, 1, 10_000),
            }
        )
        {
            ConstantMix = options.Hold == Holding.Fixed,
            CostRate = options.CostBps / 10_000,
        };
        plan.Validate().OrThrow();

        var settings = Describe(options, plan, run.Seed);
        if (market.Unaligned is not null)
            settings.Add(AlignedKey, "yes");
        var state = stored is null ? BacktestState.Initial : Restore(stored, market, settings);
        var rebalancer = new Rebalancer(plan, run.Jobs, run.Rng.Split(0));
        var keeper = new CheckpointKeeper(checkpoints, market.Fingerprint, settings, plan.Decisions, state);

        // A decision may take long, and a process that is told to stop may not get that long.
        using var saveAtOnce = run.Cancellation.Register(keeper.TrySave);
        try
        {
            while (state.Decisions.Length < plan.Decisions)
            {
                run.Observer("rebalancing", state.Decisions.Length, plan.Decisions);
                run.Cancellation.ThrowIfCancellationRequested();
                state = rebalancer
                    .Next(state)
                    .OrThrow($"On {market.LabelAfter(plan.KnownAt(state.Decisions.Length))}: ");
                keeper.Offer(state);
            }
        }
        catch (OperationCanceledException)
        {
            keeper.Save();
            throw;
        }

        keeper.Save();
        return BacktestSummary.Of(market, options, plan, state, run.Rng.Split(1));
    }

    private static BacktestState Restore(Checkpoint stored, Market market, Dictionary<string, string> settings)
    {
        if (stored.Data != market.Fingerprint)
            throw new CheckpointException(
                "The checkpoint was made from other data: the assets, dates or values differ."
            );
        var differences = stored
            .Settings.Where(setting => settings.GetValueOrDefault(setting.Key) != setting.Value)
            .Select(setting =>
                $"{setting.Key} was {setting.Value} and is now {settings.GetValueOrDefault(setting.Key)}"
            )
            .ToArray();
        return differences.Length == 0
            ? BacktestState.Wire.Decode(stored.State.ToArray())
            : throw new CheckpointException(
                $"The checkpoint was made with other settings: {string.Join("; ", differences)}."
            );
    }

    /// <summary>Stored checkpoints hold these names and spellings, so they may be added to and never changed.</summary>
    private static Dictionary<string, string> Describe(BacktestOptions options, BacktestPlan plan, ulong seed)
    {
        var fit = plan.Settings;
        (string Name, object? Value)[] all =
        [
            ("seed", seed),
            ("days", options.Days),
            ("rebalance", options.Rebalance),
            ("hold", options.Hold),
            ("cost-bps", options.CostBps),
            ("strategy", string.Join(',', options.Strategies)),
            ("factors", fit.Factors),
            ("horizon", fit.Horizon),
            ("risk-aversion", fit.RiskAversion),
            ("max-weight", fit.MaxWeight),
            ("step", fit.Step),
            ("framework", fit.Framework.Number()),
            ("chains", fit.Chains),
            ("warmup", fit.Warmup),
            ("iterations", fit.Iterations),
            ("budget", fit.Budget),
            ("priors", fit.Priors is null ? null : string.Join(' ', fit.Priors.Numbers.Select(x => Invariant($"{x}")))),
        ];
        return all.ToDictionary(
            setting => setting.Name,
            setting => Invariant($"{setting.Value ?? "default"}").ToLowerInvariant()
        );
    }
}
