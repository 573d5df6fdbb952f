using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>One run of a fit so far, in ξ = (log σ, μ, log Σ).</summary>
/// <param name="Last">The loop's state.</param>
/// <param name="Stage">The iterates of the stage just run.</param>
internal sealed record FitRun(Iterate<ModelChoice> Last, ImmutableArray<Vec> Stage)
{
    private const int FewestPicks = 6,
        LongSeries = 50;

    private static readonly Codec<Fin<ImmutableArray<double>>> PathCodec = Codec
        .Via<ImmutableArray<double>>(path => Vec.Of(path.AsSpan()), values => [.. values])
        .OrFailure();

    public static Codec<Fin<FitRun>> Wire { get; } =
        new Codec<FitRun>(
            (to, run) =>
                to.Put(PathCodec, run.Last.Outer.Path)
                    .Put(run.Last.Outer.Probabilities)
                    .Put(run.Last.Outer.Position)
                    .Put(run.Last.Parameter)
                    .Put(run.Last.Iteration)
                    .Put(run.Last.Average)
                    .Put(run.Last.Cost)
                    .Put(Codec.Vector.Many(), run.Stage),
            from =>
                new(
                    new(new(from.Take(PathCodec), from.Vector(), from.Number()), from.Vector())
                    {
                        Iteration = from.Count(),
                        Average = from.Vector(),
                        Cost = (long)from.Number(),
                    },
                    from.Take(Codec.Vector.Many())
                )
        ).OrFailure();

    public static ArParameters Decode(Vec xi) => new(Math.Exp(xi[0]), xi[1], Math.Exp(xi[2]));

    public static Vec Encode(ArParameters at) => [Math.Log(at.Sigma), at.Mu, Math.Log(at.Variance)];

    /// <summary>Some more iterations, under a plan tuned where they start.</summary>
    public Rand<Fin<FitRun>> Continue(ModelAverage problem, FitSettings settings, StepRule rule, int iterations) =>
        EstimatorFor(problem, settings)
            .Then(estimator =>
                from rng in Rand.Fork
                let loop = new StochasticApproximation<ModelChoice>(
                    xi => problem.Outer(Decode(xi)),
                    (z, xi) => Rand.Return(z.Path).Then(_ => Gradient(problem, z, Decode(xi), estimator, settings)),
                    rule
                )
                select loop.Trace(Last, rng)
                    .Take(iterations)
                    .AllOrFirstFailure()
                    .Map(all => new FitRun(all[^1], [.. all.Select(iterate => iterate.Parameter)]))
            );

    /// <summary>
    /// The score in ξ. With the user's step sizes it follows the paper, and picks one model in each iteration. With
    /// default step sizes every iteration samples all the models, which removes most of the noise, and μ's component is
    /// multiplied by Σ, which gives EM's steps at any scale.
    /// </summary>
    private static Rand<Fin<Estimate>> Gradient(
        ModelAverage problem,
        ModelChoice choice,
        ArParameters at,
        IEstimator estimator,
        FitSettings settings
    ) =>
        Rand.Using(random =>
        {
            var isDefault = settings.Steps is null;
            var models = problem.Models.Length;
            var picks = isDefault ? (FewestPicks + models - 1) / models * models : 1;
            Fin<Estimate> Share(int model, int count)
            {
                var score = problem.SmootherFor(at, model).Score;
                var target =
                    estimator is Coupled
                        ? score
                        : score with
                        {
                            Law = new(score.Law.Start) { Kernel = score.Law.Kernel?.Times(settings.SweepsPerMove) },
                        };

                // On a long series one estimate is precise enough for a model, however often it is picked.
                var replicates = settings.Replicates * (problem.Observations.Count > LongSeries ? 1 : count);
                return random
                    .Next(Replicates.Mean(estimator.Estimate(target), replicates, new SerialExecutor()))
                    .Map(mean => mean with { Value = (double)count / picks * mean.Value });
            }

            return from shares in choice
                    .Pick(picks)
                    .CountBy(model => model)
                    .Select(pick => Share(pick.Key, pick.Value))
                    .AllOrFirstFailure()
                let score = shares.Select(share => share.Value).Aggregate((a, b) => a + b)
                select new Estimate(
                    [score[0] * at.Sigma, score[1] * (isDefault ? at.Variance : 1), score[2] * at.Variance],
                    shares.Sum(share => share.Cost)
                );
        });

    /// <summary>
    /// The lightest tails make the sharpest weights and the slowest meetings, so the pilot runs on them.
    /// </summary>
    private Rand<Fin<IEstimator>> EstimatorFor(ModelAverage problem, FitSettings settings)
    {
        if (settings.Estimator is { } given)
            return Rand.Return(Fin<IEstimator>.Succ(given));
        var lightest = problem.Models.Index().MaxBy(model => model.Item.DegreesOfFreedom ?? double.MaxValue).Index;
        var likeliest = Last.Outer.Probabilities.Index().MaxBy(model => model.Item).Index;
        var model =
            Last.Outer.Probabilities[lightest] > 0.01 * Last.Outer.Probabilities.Sum() && Last.Iteration > 0
                ? lightest
                : likeliest;

        // A long series pins the parameters with few sweeps, so its iterations are kept short.
        var lengthInLags = Math.Clamp(1000 / problem.Observations.Count, 2, 10);
        return from plan in CouplingPlan.Pilot(
                problem.SmootherFor(Decode(Last.Parameter), model).Law,
                runs: 10,
                maxMeetingTime: 1000
            )
            select plan.Map<IEstimator>(tuned =>
                Estimator.Coupled(tuned with { Length = lengthInLags * tuned.Lag, MaxMeetingTime = 20_000 })
            );
    }
}
