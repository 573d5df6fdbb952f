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
        WarmupForNewAssets = 100,
        PeriodsPerChoice = 63;

    public StopSignal Stop { get; init; } = StopSignal.None;

    /// <summary>
    /// Receives progress from a fit that starts new chains, which takes far longer than one that continues them.
    /// </summary>
    public Observer? Observer { get; init; }

    /// <summary>
    /// The state after one more decision. Decision n draws from stream n, so a resumed run repeats an unbroken one.
    /// </summary>
    public Fin<BacktestState> Next(BacktestState state)
    {
        var index = state.Decisions.Length;
        var (members, window) = Plan.SeenAt(index);
        var holdable = Plan.Terms.WithCash(members);
        Vec Spread(Vec weights, ImmutableArray<int> among) =>
            Vec.Tabulate(Plan.Terms.Assets.Length, asset =>
                among.BinarySearch(asset) is var at and >= 0 ? weights[at] : 0
            );
        Vec Last(Strategy strategy) =>
            index == 0
                ? Allocation.Equal(holdable.Length)
                : [.. holdable.Select(asset => state.Decisions[^1].Weights[Plan.Strategies.IndexOf(strategy)][asset])];

        Fin<Vec> Shrunk() =>
            from terms in TermsFor(Strategy.Shrinkage, state, members)
            let samples = new Lazy<ImmutableArray<SampleCovariance>>(() => SampleCovariance.In(window, Stop))
            let chooser = new Chooser(
                terms,
                Plan.Settings,
                moments => SampleCovariance.Correct(samples.Value, moments),
                Stop
            )
            {
                History = terms.MaxTrackingError is null ? null : ReturnHistory.Of(window),
            }
            from choice in chooser.Best(
                terms.Apply(ShrunkMoments(window)),
                Allocation.Parameter(Last(Strategy.Shrinkage)),
                tolerance: 1e-4
            )
            select Spread(choice.Weights, holdable);

        Fin<Vec> Benchmark(ImmutableArray<int> listed) =>
            Among(Plan.Terms, listed).Map(terms => Spread(terms.Benchmark, Plan.Terms.WithCash(listed)));

        return from _ in Failure.Require(
                (
                    members.Length >= 2,
                    Invariant($"Only {members.Length} assets have enough history and a recent price, and 2 are needed.")
                )
            )
            from __ in Plan.Settings.Allocation.Validate(members.Length, Plan.Terms.CashReturn is not null)
            from model in Plan.Strategies.Contains(Strategy.Msv)
                ? Rand.Return(TermsFor(Strategy.Msv, state, members))
                    .Then(terms => Refit(state, members, window, terms, Last(Strategy.Msv)))
                    .Run(Rng.Split(index))
                : Fin<Refitted>.Succ(new([], [], [], state.Carried))
            from weights in Plan
                .Strategies.Select(strategy =>
                    strategy switch
                    {
                        Strategy.Msv => Spread(model.Weights, holdable),
                        Strategy.Benchmark => Benchmark(Plan.ListedAt(index)),
                        Strategy.Equal when Plan.ListedAt(index) is var listed => Spread(
                            Allocation.Equal(listed.Length),
                            listed
                        ),
                        _ => Shrunk(),
                    }
                )
                .AllOrFirstFailure()
            let diagnostics = model.Errors.Count > 0
                ? [.. model.Diagnostics, .. Spread(model.Errors, holdable)]
                : model.Diagnostics
            select (
                state with
                {
                    Decisions = state.Decisions.Add(new(weights, members.Length, diagnostics)),
                    Carried = model.Carried,
                }
            ).Booked(Plan);
    }

    /// <summary>
    /// The moments of the shrinkage baseline. If cash may be held, the level of the means decides how much is invested,
    /// so under the adaptive model the baseline shares that model's means of zero. Under the paper's model both already
    /// have log returns of mean zero.
    /// </summary>
    private ReturnMoments ShrunkMoments(ReturnPanel window)
    {
        var moments = LedoitWolf.Moments(window);
        return Plan is { Terms.CashReturn: not null, Settings.ModelInUse: RiskModel.Adaptive }
            ? moments with
            {
                Mean = Vec.Zeros(moments.Mean.Count),
            }
            : moments;
    }

    /// <summary>
    /// The mandate's terms for a strategy. The holdings are its drifted weights, renormalised over the members.
    /// </summary>
    private Fin<Terms> TermsFor(Strategy strategy, BacktestState state, ImmutableArray<int> members)
    {
        var held = state.Decisions.IsEmpty ? [] : state.Ledgers[Plan.Strategies.IndexOf(strategy)].Held;
        return from among in Among(Plan.Terms with { Held = held }, members)
            let terms = among with
            {
                Held = among.Held.Sum() is > 0 and var total ? among.Held / total : [],
            }
            from _ in TradeProgramme.Check(terms)
            select terms;
    }

    private static Fin<Terms> Among(Terms all, ImmutableArray<int> members) =>
        all.Among(members) is var terms && (terms.Benchmark.Count == 0 || terms.Benchmark.Sum() > 1 - Terms.Touching)
            ? terms
            : Failure.Invalid("None of the benchmark's assets has enough history and a recent price.");

    /// <summary>
    /// Fits the model for one date. New chains start on the first date and whenever the number of factors changes.
    /// Otherwise the previous date's chains continue.
    /// </summary>
    private Rand<Fin<Refitted>> Refit(
        BacktestState state,
        ImmutableArray<int> members,
        ReturnPanel window,
        Terms terms,
        Vec weights
    )
    {
        var index = state.Decisions.Length;
        var carried = state.Carried;
        return Rand.Return(OutlookFor(state, window))
            .Then(outlook =>
            {
                var model = outlook.Posterior;
                var warm = !carried.Chains.IsEmpty && model.Priors.Factors == carried.Chains[0].State.FactorCount;
                var cold = new ChainRunner(outlook, Plan.Settings, Executor) { Terms = terms, Stop = Stop };
                var runner = warm ? ForCarriedChains(cold, hasNewAssets: members.Except(carried.Members).Any()) : cold;
                var dropped = Plan.FirstSeenAt(index) - Plan.FirstSeenAt(index - 1);
                return from chains in runner.EachChain(chain =>
                        warm ? Extend(carried, chain, members, model, dropped) : model.Start
                    )
                    from result in PortfolioOptimiser.Continue(runner, chains, weights, warm ? null : Observer)
                    from rng in Rand.Fork
                    select result.Map(fit => new Refitted(
                        fit.Weights,
                        fit.WeightErrors,
                        Diagnose(runner, fit, rng),
                        new(members, model.Scales, fit.Chains)
                    ));
            });
    }

    /// <summary>
    /// The adaptive model chooses K again every quarter, and takes the new one if it differs by over a fifth.
    /// </summary>
    private Fin<Outlook> OutlookFor(BacktestState state, ReturnPanel window)
    {
        var settings = Plan.Settings;
        if (state.Carried.Chains.IsEmpty)
            return Outlook.Of(window, settings, Stop);
        var factors = Math.Min(state.Carried.Chains[0].State.FactorCount, window.Assets.Length);
        Fin<Outlook> Kept() => Outlook.Of(window, settings with { Factors = factors }, Stop);
        int Quarter(int decision) => decision * Plan.Rebalance / PeriodsPerChoice;
        var isDue =
            settings is { ModelInUse: RiskModel.Adaptive, Factors: null }
            && Quarter(state.Decisions.Length) > Quarter(state.Decisions.Length - 1);
        return isDue
            ? Outlook
                .Of(window, settings, Stop)
                .Bind(fresh => 5 * Math.Abs(fresh.Posterior.Priors.Factors - factors) > factors ? fresh : Kept())
            : Kept();
    }

    /// <summary>
    /// A runner for chains that continue from the previous date. They need fewer and cheaper sweeps than new ones.
    /// </summary>
    private ChainRunner ForCarriedChains(ChainRunner cold, bool hasNewAssets)
    {
        var settings = cold.Settings;
        var newDays = Math.Min(Plan.Rebalance, MostDaysCounted);
        return cold with
        {
            // Without angles a whole sweep costs little more than a partial one.
            SweepSchedule = cold.Outlook.IsAdaptive
                ? SweepSchedule.Cold
                : SweepSchedule.Carried(cold.Model.Data.Assets, cold.Model.Data.Days),
            Settings = settings with
            {
                Warmup = Math.Min(settings.Warmup, hasNewAssets ? WarmupForNewAssets : WarmupPerNewDay * newDays),
                Iterations = settings.Iterations ?? Math.Min(settings.Budget, SweepsPerNewDay * newDays),
            },
        };
    }

    /// <summary>
    /// Extends a chain's paths to the new date, and converts the loadings B and the noise variances V to the new
    /// scales. A new asset starts with zero loadings.
    /// </summary>
    private static Rand<VolatilityChain> Extend(
        Carried carried,
        int index,
        ImmutableArray<int> members,
        VolatilityModel model,
        int droppedDays
    )
    {
        var chain = carried.Chains[index];
        var k = model.Priors.Factors;
        var rows = members.Select(asset => carried.Members.BinarySearch(asset)).ToArray();
        double Ratio(int i) => carried.Scales[rows[i]] / model.Scales[i];
        var state = chain.State.Skip(droppedDays) with
        {
            Loadings = Vec.Tabulate(rows.Length * k, at =>
                rows[at / k] < 0 ? 0 : chain.State.Loadings[rows[at / k] * k + at % k] * Ratio(at / k)
            ),
            Noise = Vec.Tabulate(rows.Length, i => rows[i] < 0 ? 1 : chain.State.Noise[rows[i]] * Ratio(i) * Ratio(i)),
        };
        return Simulator.ExtendTo(state, model.Panel.Days).Select(extended => chain with { State = extended });
    }

    private static Vec Diagnose(ChainRunner runner, PortfolioFit fit, Rng rng) =>
        [
            fit.Agreement.Convergence.RHat,
            fit.Agreement.Convergence.EffectiveSampleSize,
            fit.Agreement.WeightDistance,
            fit.OptimalityGap,
            fit.CappedDraws,
            fit.Moments.Variance(fit.Weights),
            new PortfolioRisk(runner, fit).Tail().Run(rng).ValueAtRisk,
            fit.Nested is { Verdict.Converged: false } ? 0 : 1,
        ];

    private sealed record Refitted(Vec Weights, Vec Errors, Vec Diagnostics, Carried Carried);
}
