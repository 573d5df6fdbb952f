using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Backtests;

/// <summary>What was decided on one date.</summary>
/// <param name="Weights">
/// For each strategy, a weight for every asset of the panel, and for cash if it may be held.
/// </param>
/// <param name="Members">How many assets could be held.</param>
/// <param name="Diagnostics">
/// The diagnostics of the model's fit, in order: R-hat, effective draws, the chains' weight distance, the optimality
/// gap, the capped draws, the predicted variance, the value at risk, 0 if the solver failed to converge and else 1, and
/// the error of each weight. Older checkpoints end after the fifth or the seventh entry. It is empty if the model is
/// not run.
/// </param>
internal sealed record Decision(ImmutableArray<Vec> Weights, int Members, Vec Diagnostics);

/// <summary>The chains as the last fit left them, with the assets and scales they refer to.</summary>
internal sealed record Carried(ImmutableArray<int> Members, Vec Scales, ImmutableArray<VolatilityChain> Chains);

/// <summary>The state from which a backtest resumes. Checkpoints store it, so its encoding is a file format.</summary>
internal sealed record BacktestState(ImmutableArray<Decision> Decisions, Carried Carried)
{
    private static readonly Codec<ImmutableArray<Decision>> DecisionsCodec = new Codec<Decision>(
        (to, decision) => to.Put(Codec.Vector.Many(), decision.Weights).Put(decision.Members).Put(decision.Diagnostics),
        from => new(from.Take(Codec.Vector.Many()), from.Count(), from.Vector())
    ).Many();

    /// <summary>
    /// Each strategy's ledger after these decisions. Ledgers are recomputed from the decisions, and are not stored.
    /// </summary>
    public ImmutableArray<Ledger> Ledgers { get; init; } = [];

    /// <summary>The number of days that the ledgers cover.</summary>
    public int Days => Ledgers.IsEmpty ? 0 : Ledgers[0].Returns.Count;

    public static BacktestState Initial { get; } = new([], new([], [], []));

    public static Codec<BacktestState> Wire { get; } =
        new(
            (to, state) =>
                to.Put(DecisionsCodec, state.Decisions)
                    .Put([.. state.Carried.Members.Select(asset => (double)asset)])
                    .Put(state.Carried.Scales)
                    .Put(VolatilityChain.Codec.Many(), state.Carried.Chains),
            from =>
                new(
                    from.Take(DecisionsCodec),
                    new(
                        [.. from.Vector().Select(asset => (int)asset)],
                        from.Vector(),
                        from.Take(VolatilityChain.Codec.Many())
                    )
                )
        );

    /// <summary>The state with its ledgers updated to include the last decision.</summary>
    public BacktestState Booked(BacktestPlan plan)
    {
        Ledger Book(Strategy strategy, int index)
        {
            var ledger = Ledgers.IsEmpty ? Ledger.Empty : Ledgers[index];
            var booked = (ledger.Returns.Count + plan.Rebalance - 1L) / plan.Rebalance;
            return Decisions[(int)booked..]
                .Aggregate(ledger, (book, decision) => book.After(plan, strategy, decision.Weights[index]));
        }

        return this with
        {
            Ledgers = [.. plan.Strategies.Select(Book)],
        };
    }

    /// <summary>Validates a stored state: whether its sizes match the plan, and its numbers are plausible.</summary>
    public bool Fits(BacktestPlan plan)
    {
        var assets = plan.Terms.Assets.Length;
        var hasModel = plan.Strategies.Contains(Strategy.Msv);
        bool AreWeights(Vec weights) =>
            weights.Count == assets && weights.All(weight => weight >= -1e-6) && Math.Abs(weights.Sum() - 1) < 1e-4;
        bool IsWhole(Decision decision) =>
            decision.Weights.Length == plan.Strategies.Length
            && decision.Weights.All(AreWeights)
            && (hasModel ? decision.Diagnostics.Count >= 5 : decision.Diagnostics.Count == 0);
        var last = Decisions.Length - 1;
        var members = Carried.Members;
        bool CanGoOn(VolatilityChain chain) =>
            chain.Steps.Count == chain.State.FactorCount + 1
            && chain.Steps.All(step => step is > 0 and <= 1)
            && chain.State.FactorCount == Carried.Chains[0].State.FactorCount
            && chain.State.IsWhole(
                members.Length,
                plan.KnownAt(last) - plan.FirstSeenAt(last),
                turns: plan.Settings.ModelInUse == RiskModel.Paper
            );
        return last >= 0
            && last < plan.Decisions
            && Decisions.All(IsWhole)
            && Carried.Chains.Length == (hasModel ? plan.Settings.Chains : 0)
            && Carried.Scales.Count == members.Length
            && Carried.Scales.All(scale => scale is > 1e-100 and < 1e4)
            && Carried.Chains.All(CanGoOn);
    }
}
