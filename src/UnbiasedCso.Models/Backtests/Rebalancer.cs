using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Models.Backtests;

/// <summary>Makes one decision after another. Each sees only a window that ends on its own date.</summary>
internal sealed record Rebalancer(BacktestPlan Plan, IExecutor Executor, Rng Rng)
{
    private const int SweepsPerNewDay = 200,
        WarmupPerNewDay = 12,
        MostDaysCounted = 4,
        WarmupForNewAssets = 100;

    /// <summary>
    /// The state after one more decision. Decision n draws from stream n, so a resumed run repeats an unbroken one.
    /// </summary>
    public Fin<BacktestState> Next(BacktestState state)
    {
        var index = state.Decisions.Length;
        var (members, window) = Plan.SeenAt(index);
        var allocation = Plan.Settings.Allocation;
        Vec Spread(Vec weights, ImmutableArray<int> among) =>
            Vec.Tabulate(Plan.Panel.Assets.Length, asset =>
                among.BinarySearch(asset) is var at and >= 0 ? weights[at] : 0
            );
        Vec Last(Strategy strategy) =>
            index == 0
                ? Allocation.Equal(members.Length)
                : [.. members.Select(asset => state.Decisions[^1].Weights[Plan.Strategies.IndexOf(strategy)][asset])];

        return from _ in Failure.Require(
                (
                    members.Length >= 2,
                    Invariant($"Only {members.Length} assets have enough history and a recent price, and 2 are needed.")
                )
            )
            from __ in allocation.Validate(members.Length)
            from model in Plan.Strategies.Contains(Strategy.Msv)
                ? Refit(state.Carried, members, window, Last(Strategy.Msv)).Run(Rng.Split(index))
                : Fin<Refitted>.Succ(new([], [], state.Carried))
            from weights in Plan
                .Strategies.Select(strategy =>
                    strategy switch
                    {
                        Strategy.Msv => Spread(model.Weights, members),
                        Strategy.Equal when Plan.ListedAt(index) is var listed => Spread(
                            Allocation.Equal(listed.Length),
                            listed
                        ),
                        _ => allocation
                            .Settle(LedoitWolf.Moments(window), Allocation.Parameter(Last(strategy)), tolerance: 1e-4)
                            .Map(xi => Spread(allocation.Weights(xi), members)),
                    }
                )
                .AllOrFirstFailure()
            select new BacktestState(
                state.Decisions.Add(new(weights, members.Length, model.Diagnostics)),
                model.Carried
            );
    }

    /// <summary>A cold fit on the first date. After it, the chains go on from where they were, and K stays.</summary>
    private Rand<Fin<Refitted>> Refit(Carried carried, ImmutableArray<int> members, ReturnPanel window, Vec weights)
    {
        var factors = carried.Chains.IsEmpty
            ? Plan.Settings.Factors
            : Math.Min(carried.Chains[0].State.FactorCount, members.Length);
        var warm = !carried.Chains.IsEmpty && factors == carried.Chains[0].State.FactorCount;
        var settings = Plan.Settings with { Factors = factors };
        return Rand.Return(settings.ModelFor(window))
            .Then(model =>
            {
                var cold = new ChainRunner(model, settings, Executor);
                var runner = warm ? ForCarriedChains(cold, hasNewAssets: members.Except(carried.Members).Any()) : cold;
                return from chains in runner.EachChain(chain =>
                        warm ? Extend(carried, chain, members, model) : model.Start
                    )
                    from result in PortfolioOptimiser.Continue(runner, chains, weights, null)
                    select result.Map(fit => new Refitted(
                        fit.Weights,
                        Diagnose(fit),
                        new(members, model.Scales, fit.Chains)
                    ));
            });
    }

    /// <summary>Fewer sweeps than a cold fit's, and cheaper ones.</summary>
    private ChainRunner ForCarriedChains(ChainRunner cold, bool hasNewAssets)
    {
        var settings = cold.Settings;
        var newDays = Math.Min(Plan.Rebalance, MostDaysCounted);
        return cold with
        {
            SweepSchedule = SweepSchedule.Carried(cold.Model.Data.Assets, cold.Model.Data.Days),
            Settings = settings with
            {
                Warmup = Math.Min(settings.Warmup, hasNewAssets ? WarmupForNewAssets : WarmupPerNewDay * newDays),
                Iterations = settings.Iterations ?? Math.Min(settings.Budget, SweepsPerNewDay * newDays),
            },
        };
    }

    /// <summary>
    /// Draws the paths on to the new date, and restates B and V in the new scales. A new asset starts as pure noise.
    /// </summary>
    private static Rand<VolatilityChain> Extend(
        Carried carried,
        int index,
        ImmutableArray<int> members,
        VolatilityModel model
    )
    {
        var chain = carried.Chains[index];
        var k = model.Priors.Factors;
        var rows = members.Select(asset => carried.Members.BinarySearch(asset)).ToArray();
        double Ratio(int i) => carried.Scales[rows[i]] / model.Scales[i];
        var state = chain.State with
        {
            Loadings = Vec.Tabulate(rows.Length * k, at =>
                rows[at / k] < 0 ? 0 : chain.State.Loadings[rows[at / k] * k + at % k] * Ratio(at / k)
            ),
            Noise = Vec.Tabulate(rows.Length, i => rows[i] < 0 ? 1 : chain.State.Noise[rows[i]] * Ratio(i) * Ratio(i)),
        };
        return Simulator.ExtendTo(state, model.Panel.Days).Select(extended => chain with { State = extended });
    }

    private Vec Diagnose(PortfolioFit fit) =>
        [
            fit.Agreement.Convergence.RHat,
            fit.Agreement.Convergence.EffectiveSampleSize,
            fit.Agreement.WeightDistance,
            Plan.Settings.Allocation.Gap(fit.Moments, fit.Weights),
            fit.CappedDraws,
        ];

    private sealed record Refitted(Vec Weights, Vec Diagnostics, Carried Carried);
}
