using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Models.Backtests;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso;

/// <summary>Turns a backtest's decisions into its result.</summary>
internal static class BacktestSummary
{
    // The index, in a decision's diagnostics, of the flag that says whether the solver converged. The weights' errors
    // follow it.
    private const int SolverEntry = 7;

    public static BacktestResult Of(Market market, BacktestPlan plan, BacktestState state, Rng rng)
    {
        var performances = state
            .Ledgers.Select(ledger => new Performance(
                [.. ledger.Returns],
                market.Calendar.PeriodsPerYearOver(plan.Days),
                plan.Terms.CashReturn ?? 0
            ))
            .ToArray();
        var benchmark = performances.ElementAtOrDefault(plan.Strategies.IndexOf(Strategy.Benchmark));
        var years = market.Dates.TakeLast(plan.Days).Select(date => date.Year).ToArray();
        StrategyResult Result(int index) =>
            Summarise(
                plan.Strategies[index],
                performances[index],
                [.. state.Decisions.Select(decision => decision.Weights[index])],
                state.Ledgers[index].Traded / Math.Max(1, state.Decisions.Length - 1)
            ) with
            {
                TotalCost = state.Ledgers[index].Paid,
                TrackingError = benchmark is null ? null : performances[index].TrackingError(benchmark),
                Beta = benchmark is null ? null : performances[index].Beta(benchmark),
                YearlyReturns =
                [
                    .. from day in years.Zip(performances[index].Returns, (year, earned) =>
                        (Year: year, Earned: earned)
                    )
                    group day.Earned by day.Year into year
                    select new YearReturn(
                        year.Key,
                        year.Count(),
                        year.Aggregate(1.0, (wealth, r) => wealth * (1 + r)) - 1
                    ),
                ],
            };
        var strategies = state
            .Ledgers.Select(
                (ledger, index) => (ledger.Suspended, Performance: performances[index], Result: Result(index))
            )
            .ToArray();

        var comparisons =
            from model in strategies
            where model.Result.Strategy == Strategy.Msv
            from baseline in strategies
            where baseline.Result.Strategy != Strategy.Msv
            select new Comparison(
                baseline.Result.Strategy,
                Compare(model.Performance, baseline.Performance, series => series.AnnualVolatility, rng),
                Compare(model.Performance, baseline.Performance, series => series.Sharpe, rng)
            );

        var mostCash = strategies
            .Where(strategy => strategy.Result.Strategy is Strategy.Msv or Strategy.Shrinkage)
            .Select(strategy => strategy.Result.Weights.Average(weights => weights[^1]))
            .DefaultIfEmpty()
            .Max();
        string[] decisionDates = [.. state.Decisions.Select((_, index) => market.LabelAfter(plan.KnownAt(index)))];
        DateDiagnostics[] diagnostics =
        [
            .. from dated in state.Decisions.Index()
            let d = dated.Item.Diagnostics
            where d.Count > 0
            select new DateDiagnostics(
                decisionDates[dated.Index],
                dated.Item.Members,
                d[0],
                d[1],
                d[2],
                d[3],
                (int)d[4]
            )
            {
                Risk = d.Count > 6 ? Forecast(market, plan, state, dated.Index) : null,
            },
        ];
        return new(
            plan.Terms.Assets,
            [.. Enumerable.Range(plan.FirstWindow, state.Days + 1).Select(market.LabelAfter)],
            decisionDates,
            [.. strategies.Select(strategy => strategy.Result)],
            [.. comparisons],
            diagnostics,
            state.Carried.Chains.FirstOrDefault()?.State.FactorCount,
            []
        )
        {
            Method = PortfolioResult.MethodOf(plan.Settings),
            WeightErrors = [.. state.Decisions[^1].Diagnostics.Skip(SolverEntry + 1)],
            PeriodsPerYear = market.PeriodsPerYear,
            Verdict = RunVerdict.Of([
                .. market.Reasons,
                .. Reasons(diagnostics, state, market.Assets.Count, plan.Settings.Chains),
                .. PortfolioReasons.CashWins(plan.Terms, plan.Settings.Mandate, mostCash)
                    ? [new Reason(ReasonKind.Data, PortfolioReasons.CashWinsMessage)]
                    : Array.Empty<Reason>(),
                .. strategies
                    .SelectMany(strategy => strategy.Suspended)
                    .Distinct()
                    .Order()
                    .Select(asset => new Reason(
                        ReasonKind.Data,
                        $"Asset '{market.Assets[asset]}' had no price when it was to be sold, "
                            + "and was kept until it had one."
                    )),
            ]),
        };
    }

    /// <summary>
    /// What the model predicted on a date, and what its weights then earned if held as a constant mix.
    /// </summary>
    private static RiskForecast Forecast(Market market, BacktestPlan plan, BacktestState state, int index)
    {
        var decision = state.Decisions[index];
        var weights = decision.Weights[plan.Strategies.IndexOf(Strategy.Msv)];
        var first = plan.KnownAt(index);
        var returns = Vec.Tabulate(Math.Min(plan.Settings.Horizon, plan.Panel.Days - first), day =>
            weights.Dot(Vec.Of(plan.Quotes.Earned.Span.Slice((first + day) * weights.Count, weights.Count)))
        );
        var excess = returns.Map(r => r - (plan.Terms.CashReturn ?? 0));
        return new(
            Math.Sqrt(market.PeriodsPerYear * decision.Diagnostics[5]),
            Math.Sqrt(market.Calendar.PeriodsPerYearOver(plan.Days) * excess.Average(r => r * r)),
            decision.Diagnostics[6],
            returns.Count == plan.Settings.Horizon ? 1 - returns.Aggregate(1.0, (wealth, r) => wealth * (1 + r)) : null
        );
    }

    private static StrategyResult Summarise(
        Strategy strategy,
        Performance performance,
        Vec[] weights,
        double turnover
    ) =>
        new()
        {
            Strategy = strategy,
            Wealth = performance.Wealth,
            Drawdown = performance.Drawdown,
            Weights = [.. weights.Cast<IReadOnlyList<double>>()],
            MeanGain = performance.MeanGain,
            MeanLoss = performance.MeanLoss,
            WinningShare = performance.WinningShare,
            AnnualReturn = performance.AnnualReturn,
            CompoundAnnualReturn = performance.CompoundAnnualReturn,
            AnnualVolatility = performance.AnnualVolatility,
            Sharpe = performance.Sharpe,
            Turnover = turnover,
        };

    private static Difference Compare(
        Performance model,
        Performance baseline,
        Func<Performance, double> statistic,
        Rng rng
    )
    {
        var (lower, upper) = model.DifferenceFrom(baseline, statistic).Run(rng);
        return new(statistic(model) - statistic(baseline), lower, upper);
    }

    private static IEnumerable<Reason> Reasons(
        DateDiagnostics[] diagnostics,
        BacktestState state,
        int assets,
        int chains
    )
    {
        var agreements = diagnostics
            .Select(date => new ChainAgreement(
                new(date.RHat, date.EffectiveSampleSize),
                date.ChainWeightDistance,
                chains
            ))
            .ToArray();
        if (
            agreements.Count(date => date.Disagree) is var disagreed and > 0
            && diagnostics.MaxBy(date => date.RHat) is { } worst
        )
            yield return new(
                ReasonKind.SlowMixing,
                Invariant(
                    $"R-hat was above {ChainAgreement.LargestRHat} on {disagreed} of {diagnostics.Length} dates, "
                ) + Invariant($"at worst {worst.RHat:0.000} on {worst.Date}. More iterations a date lower it.")
            );
        if (agreements.Where(date => date.DependsOnSeed).Select(date => date.SeedDistance).ToArray() is [_, ..] far)
            yield return new(
                ReasonKind.Imprecise,
                Invariant($"On {far.Length} of {diagnostics.Length} dates the chains' own weights differed so ")
                    + Invariant($"much that another seed may move up to {100 * far.Max():0}% of the portfolio. ")
                    + "More iterations a date lower that."
            );
        if (
            diagnostics
                .Where((_, at) => state.Decisions[at].Diagnostics is { Count: > SolverEntry } d && d[SolverEntry] == 0)
                .ToArray()
            is [var first, ..] failed
        )
            yield return new(
                ReasonKind.NotStationary,
                Invariant(
                    $"On {failed.Length} of {diagnostics.Length} dates, first on {first.Date}, the solver's weights "
                ) + "did not pass their checks. More iterations a date help."
            );
        if (diagnostics.Sum(date => date.CappedDraws) is var capped and > 0)
            yield return PortfolioReasons.CappedVariance(capped);
        if (state.Decisions.Min(decision => decision.Members) is var fewest && fewest < assets)
            yield return new(
                ReasonKind.Data,
                Invariant($"On some dates only {fewest} of the {assets} assets could be held: ")
                    + "the rest had too little history, a constant price, or no recent return."
            );
    }
}
