using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Fits the paper's model by independent runs of its stochastic approximation.</summary>
internal static class PaperFit
{
    private const int StageLength = 25;
    private const double PaperOffset = 100,
        Offset = 300,
        Decay = 0.6;

    /// <summary>
    /// The runs do not use the exact likelihood. It only checks their result, and gives the smoothed states there.
    /// </summary>
    public static Fin<StateSpaceFit> Run(SeriesLikelihood likelihood, IExecutor executor, Observer? observer, Rng rng)
    {
        var settings = likelihood.Settings;
        var problem = new ModelAverage(likelihood.Series, settings.Models, settings.Objective, settings.Particles)
        {
            LooksAhead = settings.Estimator is null or Coupled,
            Stop = likelihood.Stop,
        };
        var start = settings.Start ?? Starts.ForPapersModel(Starts.Winsorised(likelihood.Series));
        return from fit in InStages(problem, start, settings, executor, observer, rng)
            select Checked(fit, likelihood, executor, observer, rng.Split(-2)).IfFail(fit);
    }

    private static Fin<StateSpaceFit> Checked(
        StateSpaceFit fit,
        SeriesLikelihood likelihood,
        IExecutor executor,
        Observer? observer,
        Rng rng
    ) =>
        from maximum in MaximumSearch.Run(likelihood, executor, observer)
        let end = fit.Estimate
        let at = likelihood.Coordinates.Encode(new(end.Mu, end.Variance, 0, 0, end.Sigma * end.Sigma))
        from found in ExactFit.Checked(maximum, likelihood, at, rng, () => ParameterIntervals.Of(maximum, likelihood))
        select fit with
        {
            Boundary = maximum.Boundary,
            ModelProbabilities = found.Posterior,
            Inference = found.Inference with
            {
                MonteCarloError = [fit.MonteCarloError[1], fit.MonteCarloError[2], fit.MonteCarloError[0]],
                Verdict =
                    maximum.Boundary == Boundary.None
                        ? found.Inference.Verdict
                        : found.Inference.Verdict.And(OffTheBoundary),
            },
        };

    private static Reason OffTheBoundary =>
        new(
            ReasonKind.Boundary,
            "The likelihood is highest on a boundary, which the paper's iterations can only approach. An exact fit "
                + "reaches it."
        );

    private static Fin<StateSpaceFit> InStages(
        ModelAverage problem,
        ArParameters start,
        FitSettings settings,
        IExecutor executor,
        Observer? observer,
        Rng rng
    )
    {
        var winsorised = Starts.Winsorised(problem.Observations);

        var iterations = settings.Iterations ?? Math.Clamp(75_000 / problem.Observations.Count, 100, 750);
        var mostMu = 1 - Math.Min(1e-3, 0.1 / problem.Observations.Count);
        var rule = new StepRule(
            Direction.Maximise,
            settings.Steps ?? DefaultSteps(winsorised),
            settings.Steps is null ? Offset : PaperOffset,
            Decay
        )
        {
            Projection = StepRule.Box(
                FitRun.Encode(new(start.Sigma / 20, -mostMu, start.Variance / 1000)),
                FitRun.Encode(new(start.Sigma * 1e6, mostMu, start.Variance * 1e12))
            ),
            AverageFrom = iterations / 3,
        };

        ImmutableArray<FitRun> runs =
        [
            .. problem
                .Start.Repeat(settings.Runs)
                .Run(rng.Split(-1))
                .Select(z => new FitRun(new(z, FitRun.Encode(start)), [])),
        ];
        var traces = runs.Select(_ => new List<ArParameters>()).ToArray();

        var objectives = new List<(int, double)>();

        for (var done = 0; done < iterations && (done == 0 || !problem.Stop.MustStop()); done += StageLength)
        {
            observer?.Invoke("fitting", done, iterations);
            var before = runs;
            var length = Math.Min(StageLength, iterations - done);
            var stage = executor
                .Each(runs.Length, run => before[run].Continue(problem, settings, rule, length), FitRun.Wire)
                .Run(rng.Split(done))
                .AllOrFirstFailure();
            if (!stage.TryGet(out var moved, out var failure))
                return failure;
            runs = moved;
            foreach (var (trace, run) in traces.Zip(runs))
                trace.AddRange(run.Stage.Select(FitRun.Decode));

            ImmutableArray<Vec> iterates = [.. runs.SelectMany(run => run.Stage)];
            var mean = FitRun.Decode(Moments.Of(iterates).Mean);
            var objective = problem.Evaluate(mean).Map(exact => exact.Objective).ToOption();
            objectives.AddRange(objective.Select(value => (done + length, value)));
        }

        var ends = Moments.Of(runs.Select(run => FitRun.Decode(run.Last.Average).AsVector));
        var estimate = new ArParameters(ends.Mean[0], ends.Mean[1], ends.Mean[2]);
        return new StateSpaceFit(
            estimate,
            ends.StandardError,
            [],
            Boundary.None,
            [.. traces.Select(trace => trace.ToImmutableArray())],
            [.. objectives],
            runs.Sum(run => run.Last.Cost)
        )
        {
            Method = FitMethod.StochasticApproximation,
        };
    }

    /// <summary>The first step is the inverse of the complete-data information, as in EM.</summary>
    private static Vec DefaultSteps(Vec winsorised)
    {
        var seen = winsorised.Where(y => !double.IsNaN(y)).ToArray();
        return Math.Pow(Offset, Decay)
            * Vec.Of(0.75 / seen.Length, 1 / (winsorised.Count * seen.Average(y => y * y)), 2.0 / winsorised.Count);
    }
}
