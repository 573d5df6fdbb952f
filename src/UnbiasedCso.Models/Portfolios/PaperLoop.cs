using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The paper's §3.2 as it is written: after each sweep, one step along a fresh estimate of the gradient in ξ, with
/// ω = softmax(ξ). Each chain is a run of its own, and the answer is the mean of their last weights.
/// </summary>
internal static class PaperLoop
{
    // The paper states its steps, γ₀ (100 + n)^(−0.6), only in §3.1. γ₀ is set by the objective's curvature.
    private const double Offset = 100,
        Decay = 0.6,
        Boldness = 8;

    private static readonly Codec<Fin<Walk>> Wire = new Codec<Walk>(
        (to, walk) => to.Put(ChainRun.Codec, walk.Run).Put(walk.Weights).Put(walk.Objectives),
        from => new(from.Take(ChainRun.Codec), from.Vector(), from.Vector())
    ).OrFailure();

    public static Fin<PortfolioFit> Run(
        ChainRunner runner,
        ImmutableArray<VolatilityChain> chains,
        Vec start,
        Rng rng,
        Observer? observer
    )
    {
        var allocation = runner.Settings.Allocation;
        var steps = runner.Settings.Iterations ?? runner.Settings.Budget;
        Fin<ImmutableArray<Walk>> Round(ImmutableArray<Walk> walks)
        {
            var done = walks[0].Objectives.Count;
            observer?.Invoke("sampling", done, steps);
            return runner
                .Executor.Map(
                    walks.Length,
                    chain => Advance(runner, walks[chain], Math.Min(ChainRunner.Round, steps - done), rng.Split(chain)),
                    Wire
                )
                .AllOrFirstFailure();
        }

        return from _ in Failure.Require(
                (
                    runner.Terms.IsPlain,
                    "The paper's loop does not support trading costs, limits other than the maximum weight, or "
                        + "assets that have stopped trading. Remove them, or use the default preset."
                )
            )
            from walks in Fins.Until<ImmutableArray<Walk>>(
                [.. chains.Select(chain => new Walk(ChainRun.At(chain), start, []))],
                all => all[0].Objectives.Count == steps || (all[0].Objectives.Count > 0 && runner.Stop.MustStop()),
                Round
            )
            let ensemble = Ensemble.At(chains).FollowedBy(walks.Select(walk => walk.Run), runner.Moments)
            let weights = Mean(walks.Select(walk => walk.Weights))
            from fit in PortfolioOptimiser.Describe(
                runner,
                ensemble,
                new(weights, allocation.Gap(ensemble.Moments, weights)),
                [.. walks.Select(walk => walk.Weights)],
                Mean(walks.Select(walk => walk.Objectives))
            )
            select fit;
    }

    private static Vec Mean(IEnumerable<Vec> vectors) => vectors.Aggregate((a, b) => a + b) / vectors.Count();

    private static Fin<Walk> Advance(ChainRunner runner, Walk walk, int steps, Rng rng)
    {
        var allocation = runner.Settings.Allocation;
        var scales = runner.Model.Scales;
        var alone = runner with { Settings = runner.Settings with { Chains = 1 }, Executor = new SerialExecutor() };
        var sweep = Kernel.From<Fin<Ensemble>>(z =>
            Rand.Return(z).Then(last => alone.Sample(Ensemble.At([last.Runs[0].Chain]), 1))
        );
        Estimate Gradient(ReturnMoments fresh, Vec weights)
        {
            var slope = fresh.Gradient(weights, allocation.RiskAversion);
            var mean = weights.Dot(slope);
            return new(Vec.Tabulate(weights.Count, i => weights[i] * (slope[i] - mean)), 1);
        }

        var size = Boldness * scales.Count * scales.Count / (allocation.RiskAversion * scales.Dot(scales));
        var loop = new StochasticApproximation<Fin<Ensemble>>(
            _ => sweep,
            (z, xi) => Rand.Return(z.Map(fresh => Gradient(fresh.Moments, allocation.Weights(xi)))),
            new(Direction.Maximise, scales.Map(_ => size), Offset, Decay)
        );
        Fin<Walk> Step(Walk last) =>
            from next in loop.Run(
                new(Ensemble.At([last.Run.Chain]), Allocation.Parameter(last.Weights))
                {
                    Iteration = last.Objectives.Count,
                },
                1,
                rng
            )
            from fresh in next.Outer
            let run = last.Run.FollowedBy(fresh.Runs[0])
            let weights = allocation.Weights(next.Parameter)
            select new Walk(
                run,
                weights,
                [.. last.Objectives, runner.Moments(run.Moments).Objective(weights, allocation.RiskAversion)]
            );
        return Fins.Until(walk, last => last.Objectives.Count == walk.Objectives.Count + steps, Step);
    }

    private sealed record Walk(ChainRun Run, Vec Weights, Vec Objectives);
}
