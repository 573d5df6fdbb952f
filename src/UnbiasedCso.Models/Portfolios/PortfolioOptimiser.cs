using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// Runs the MCMC chains until they agree, and optimises the weights. The mean-variance objective is a quadratic
/// programme on the chains' running means of m and C. A nested objective starts from that answer, and continues with
/// the general solver.
/// </summary>
public static class PortfolioOptimiser
{
    private const int StepsPerRound = 25;
    private const int FewestSweeps = 1000;

    /// <summary>
    /// Fits the model from dispersed starts, and optimises the weights. The observer receives progress reports. Annual
    /// figures in the mandate are converted at 252 periods a year.
    /// </summary>
    public static Rand<Fin<PortfolioFit>> Fit(
        ReturnPanel panel,
        PortfolioSettings settings,
        IExecutor executor,
        Observer? observer = null
    ) => Rand.Return(Prepare(panel, settings, executor, periodsPerYear: 252)).Then(runner => Fit(runner, observer));

    /// <summary>
    /// Validates the data and the settings, and prepares a fit. An asset that no longer trades is fixed at its current
    /// weight.
    /// </summary>
    internal static Fin<ChainRunner> Prepare(
        ReturnPanel panel,
        PortfolioSettings settings,
        IExecutor executor,
        double periodsPerYear,
        IReadOnlyList<bool>? untradable = null,
        StopSignal? stop = null
    ) =>
        from _ in settings.Validate()
        from __ in panel.Last(settings.Window).Scales()
        let window = panel.WithoutHalts().Last(settings.Window)
        from outlook in Outlook.Of(window, settings, stop)
        from given in Terms.Of(panel.Assets, settings, periodsPerYear)
        let terms = given.Freezing(asset => untradable?[asset] ?? window.IsSilent(asset))
        from ___ in Failure.Require(
            (terms.Held.Count > 0 || terms.MaxTurnover is null, "A limit on turnover needs the holdings to trade from.")
        )
        from ____ in TradeProgramme.Check(terms)
        select new ChainRunner(outlook, settings, executor) { Terms = terms, Stop = stop ?? StopSignal.None };

    internal static Rand<Fin<PortfolioFit>> Fit(ChainRunner runner, Observer? observer) =>
        runner
            .EachChain(_ => runner.Model.Start)
            .Bind(chains => Continue(runner, chains, Allocation.Equal(runner.Terms.Assets.Length), observer));

    /// <summary>Warms up the given chains, and moves the given weights.</summary>
    internal static Rand<Fin<PortfolioFit>> Continue(
        ChainRunner runner,
        ImmutableArray<VolatilityChain> chains,
        Vec weights,
        Observer? observer
    ) =>
        from warm in runner.WarmUp(chains, runner.Settings.Warmup, done =>
            observer?.Invoke("warm-up", done, runner.Settings.Warmup)
        )
        from rng in Rand.Fork
        let fit = runner.Settings.Loop == WeightLoop.Paper
            ? PaperLoop.Run(runner, warm, weights, rng, observer)
            : Sample(runner, new(Ensemble.At(warm), Allocation.Parameter(weights), []), rng, observer)
        select runner.Settings is { IsNested: false, Scenarios: 0 }
            ? fit
            : fit.Bind(found => WithDraws(runner, found, rng.Split(-1), observer));

    private static Fin<PortfolioFit> WithDraws(ChainRunner runner, PortfolioFit fit, Rng rng, Observer? observer)
    {
        observer?.Invoke("drawing states", 0, 1);
        var drawn = fit with { Law = PredictiveLaw.Of(runner, fit).Run(rng.Split(0)) };
        return runner.Settings.IsNested ? NestedAllocation.Solve(runner, drawn, rng.Split(1), observer) : drawn;
    }

    /// <summary>The standard error of the mean of some independent values. It is NaN for one.</summary>
    internal static double ErrorOfMean(Vec values) => values.StandardDeviation() / Math.Sqrt(values.Count);

    private static Fin<PortfolioFit> Sample(ChainRunner runner, Search start, Rng rng, Observer? observer)
    {
        var settings = runner.Settings;
        var allocation = settings.Allocation;
        var most = settings.Iterations ?? settings.Budget;

        // Without a mandate the weights follow the running means, a few steps after each round.
        Fin<Search> Follow(Search search) =>
            from steps in allocation
                .Steps(search.Ensemble.Moments, search.Xi, runner.Stop)
                .Take(StepsPerRound)
                .AllOrFirstFailure()
            let reached = steps.Select(step =>
                search.Ensemble.Moments.Objective(allocation.Weights(step.Parameter), allocation.RiskAversion)
            )
            select search with
            {
                Xi = steps[^1].Parameter,
                Objectives = search.Objectives.AddRange(reached),
            };

        Fin<Search> Round(Search search)
        {
            var done = search.Ensemble.Sweeps;
            observer?.Invoke("sampling", done, most);
            return runner
                .Sample(search.Ensemble, Math.Min(ChainRunner.Round, most - done))
                .Run(rng.Split(done / ChainRunner.Round * StepsPerRound + 1))
                .Map(ensemble => search with { Ensemble = ensemble })
                .Bind(next => runner.Chooser.UsesLoop ? Follow(next) : next);
        }

        Fin<Search> Check(Search search)
        {
            var sweeps = search.Ensemble.Sweeps;
            var isDue = settings.Iterations is null && sweeps >= FewestSweeps && sweeps % (FewestSweeps / 2) == 0;
            var isLast = sweeps == most || runner.Stop.MustStop();
            if (!isDue && !isLast)
                return search;
            return from fit in Summarise(runner, search.Ensemble, search.Xi, [.. search.Objectives])
                select isLast || fit.Agreement.IsMet ? search with { Fit = fit } : search;
        }

        return Fins.Until(start, at => at.Fit is not null, at => Round(at).Bind(Check)).Map(last => last.Fit!);
    }

    private static Fin<PortfolioFit> Summarise(ChainRunner runner, Ensemble ensemble, Vec start, Vec objectives)
    {
        var runs = ensemble.Runs;
        return from choice in runner.Chooser.Best(ensemble.Moments, start, tolerance: 1e-4)
            let xi = Allocation.Parameter(choice.Weights)
            from own in runner
                .Executor.Map(
                    runs.Length,
                    chain =>
                        runner
                            .Chooser.Best(runner.Moments(runs[chain].Moments), xi, tolerance: 2e-3)
                            .Map(best => best.Weights),
                    Codec.Vector.OrFailure()
                )
                .AllOrFirstFailure()
            let last = ensemble.Moments.Objective(choice.Weights, runner.Settings.RiskAversion)
            from fit in Describe(runner, ensemble, choice, own, objectives.Count > 0 ? objectives : [last])
            select fit;
    }

    /// <summary>The fit for some weights, with the diagnostics of the chains and of their own weights.</summary>
    internal static Fin<PortfolioFit> Describe(
        ChainRunner runner,
        Ensemble ensemble,
        Choice choice,
        ImmutableArray<Vec> own,
        Vec objectives
    )
    {
        var runs = ensemble.Runs;
        ImmutableArray<Vec> traces = [.. runs.Select(run => run.Trace)];
        var distances = own.SelectMany((first, i) => own.Take(i).Select(second => Allocation.Distance(first, second)));
        return from convergence in Convergence.Of(traces)
            let agreement = new ChainAgreement(convergence, distances.DefaultIfEmpty().Average(), runs.Length)
            select new PortfolioFit
            {
                Weights = choice.Weights,
                WeightErrors = Vec.Tabulate(choice.Weights.Count, i =>
                    ErrorOfMean([.. own.Select(weights => weights[i])])
                ),
                OptimalityGap = choice.Gap,
                ChainMoments = [.. runs.Select(run => (Func<ReturnMoments>)(() => runner.Moments(run.Moments)))],
                Moments = ensemble.Moments,
                Chains = [.. runs.Select(run => run.Chain)],
                Traces = traces,
                Objectives = objectives,
                Agreement = agreement,
                Stopped =
                    runner.Stop.HasStopped ? StopReason.TimeLimit
                    : runner.Settings is { Iterations: not null } or { Loop: WeightLoop.Paper }
                        ? StopReason.IterationsDone
                    : agreement.IsMet ? StopReason.DiagnosticsMet
                    : StopReason.BudgetSpent,
                CappedDraws = runs.Sum(run => run.Capped),
            };
    }

    /// <summary>The loop so far. It has a fit once the chains may stop.</summary>
    private sealed record Search(Ensemble Ensemble, Vec Xi, ImmutableList<double> Objectives, PortfolioFit? Fit = null);
}
