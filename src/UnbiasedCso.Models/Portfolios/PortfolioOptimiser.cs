using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The paper's portfolio by Markovian stochastic approximation. Z is the chains with the running means of m and C, so
/// the gradient's noise dies out without a falling step. Once the chains stop, the loop runs on until the gap closes.
/// </summary>
public static class PortfolioOptimiser
{
    private const int StepsPerRound = 25;
    private const int FewestSweeps = 1000;

    /// <summary>
    /// Fits the model from dispersed starts, and finds the weights. The observer is told of progress.
    /// </summary>
    public static Rand<Fin<PortfolioFit>> Fit(
        ReturnPanel panel,
        PortfolioSettings settings,
        IExecutor executor,
        Observer? observer = null
    ) =>
        Rand.Return(panel.Scales().Bind(_ => settings.ModelFor(panel.WithoutHalts())))
            .Then(model =>
            {
                var runner = new ChainRunner(model, settings, executor);
                return runner
                    .EachChain(_ => model.Start)
                    .Bind(chains => Continue(runner, chains, Allocation.Equal(panel.Assets.Length), observer));
            });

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
        select Approximate(runner, new(Ensemble.At(warm), Allocation.Parameter(weights)), rng, observer);

    private static Fin<PortfolioFit> Approximate(
        ChainRunner runner,
        Iterate<Fin<Ensemble>> iterate,
        Rng rng,
        Observer? observer
    )
    {
        var settings = runner.Settings;
        var allocation = runner.Settings.Allocation;
        var assets = iterate.Parameter.Count;
        var most = settings.Iterations ?? settings.Budget;
        var round = Kernel.From<Fin<Ensemble>>(z =>
            Rand.Return(z).Then(last => runner.Sample(last, Math.Min(ChainRunner.Round, most - last.Sweeps)))
        );
        var sampling = allocation.Loop(round, z => z.Map(ensemble => ensemble.Moments), assets);
        var holding = sampling with { Outer = _ => Kernel.Identity<Fin<Ensemble>>() };
        Fin<Search> Step(Search search) =>
            from next in (search.Objectives.Count % StepsPerRound == 0 ? sampling : holding).Run(search.Iterate, 1, rng)
            from ensemble in next.Outer
            let objective = ensemble.Moments.Objective(allocation.Weights(next.Parameter), allocation.RiskAversion)
            select new Search(next, ensemble, search.Objectives.Add(objective));

        Fin<Search> Round(Search search)
        {
            observer?.Invoke("sampling", search.Ensemble.Sweeps, most);
            var end = search.Objectives.Count + StepsPerRound;
            return Fins.Until(search, at => at.Objectives.Count == end, Step);
        }

        Fin<Search> Check(Search search)
        {
            var sweeps = search.Ensemble.Sweeps;
            var isDue = settings.Iterations is null && sweeps >= FewestSweeps && sweeps % (FewestSweeps / 2) == 0;
            if (!isDue && sweeps < most)
                return search;
            return from fit in Summarise(runner, search.Ensemble, search.Iterate.Parameter, [.. search.Objectives])
                select sweeps == most || fit.Agreement.IsMet ? search with { Fit = fit } : search;
        }

        return from ensemble in iterate.Outer
            from last in Fins.Until(
                new Search(iterate, ensemble, []),
                at => at.Fit is not null,
                at => Round(at).Bind(Check)
            )
            select last.Fit!;
    }

    private static Fin<PortfolioFit> Summarise(ChainRunner runner, Ensemble ensemble, Vec start, Vec objectives)
    {
        var allocation = runner.Settings.Allocation;
        var runs = ensemble.Runs;
        ImmutableArray<Vec> traces = [.. runs.Select(run => run.Trace)];
        return from xi in allocation.Settle(ensemble.Moments, start, tolerance: 1e-4)
            from own in runner
                .Executor.Map(
                    runs.Length,
                    chain => allocation.Settle(runs[chain].Moments, xi, tolerance: 2e-3).Map(allocation.Weights),
                    Codec.Vector.OrFailure()
                )
                .AllOrFirstFailure()
            from convergence in Convergence.Of(traces)
            let distances = own.SelectMany(
                (first, i) => own.Take(i).Select(second => Allocation.Distance(first, second))
            )
            let agreement = new ChainAgreement(convergence, distances.DefaultIfEmpty().Average(), runs.Length)
            select new PortfolioFit
            {
                Weights = allocation.Weights(xi),
                Moments = ensemble.Moments,
                Chains = [.. runs.Select(run => run.Chain)],
                Traces = traces,
                Objectives = objectives,
                Agreement = agreement,
                Stopped =
                    runner.Settings.Iterations is not null ? StopReason.IterationsDone
                    : agreement.IsMet ? StopReason.DiagnosticsMet
                    : StopReason.BudgetSpent,
                CappedDraws = runs.Sum(run => run.Capped),
            };
    }

    /// <summary>The loop so far. It has a fit once the chains may stop.</summary>
    private sealed record Search(
        Iterate<Fin<Ensemble>> Iterate,
        Ensemble Ensemble,
        ImmutableList<double> Objectives,
        PortfolioFit? Fit = null
    );
}
