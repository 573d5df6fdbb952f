using LanguageExt.Common;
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

    /// <summary>Fits the model from dispersed starts, and finds the weights. The observer is told of progress.</summary>
    public static Rand<Fin<PortfolioFit>> Fit(
        ReturnPanel panel,
        PortfolioSettings settings,
        IExecutor executor,
        Observer? observer = null
    ) =>
        Rand.Return(settings.ModelFor(panel))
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
        var (settings, allocation, assets) = (runner.Settings, runner.Settings.Allocation, iterate.Parameter.Count);
        var most = settings.Iterations ?? settings.Budget;
        var round = Kernel.From<Fin<Ensemble>>(z =>
            Rand.Return(z).Then(last => runner.Sample(last, Math.Min(ChainRunner.Round, most - last.Sweeps)))
        );
        var sampling = allocation.Loop(round, z => z.Map(ensemble => ensemble.Moments), assets);
        var holding = sampling with { Outer = _ => Kernel.Identity<Fin<Ensemble>>() };
        var objectives = new List<double>();
        while (true)
        {
            observer?.Invoke("sampling", ((Ensemble)iterate.Outer).Sweeps, most);
            for (var step = 0; step < StepsPerRound; step++)
            {
                var next = (step == 0 ? sampling : holding).Run(iterate, 1, rng);
                if (next.IsFail)
                    return (Error)next;
                iterate = (Iterate<Fin<Ensemble>>)next;
                objectives.Add(
                    ((Ensemble)iterate.Outer).Moments.Objective(
                        allocation.Weights(iterate.Parameter),
                        allocation.RiskAversion
                    )
                );
            }

            var ensemble = (Ensemble)iterate.Outer;
            var due =
                settings.Iterations is null
                && ensemble.Sweeps >= FewestSweeps
                && ensemble.Sweeps % (FewestSweeps / 2) == 0;
            if (!due && ensemble.Sweeps < most)
                continue;
            var fit = Summarise(runner, ensemble, iterate.Parameter, [.. objectives]);
            if (ensemble.Sweeps == most || fit.Match(result => result.Agreement.IsMet, _ => true))
                return fit;
        }
    }

    private static Fin<PortfolioFit> Summarise(ChainRunner runner, Ensemble ensemble, Vec start, Vec objectives)
    {
        var (allocation, runs) = (runner.Settings.Allocation, ensemble.Runs);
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
}
