using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>A fit of <see cref="NoisyAutoregression"/> by independent runs of stochastic approximation.</summary>
/// <param name="Estimate">The mean of the runs' averaged iterates.</param>
/// <param name="MonteCarloError">
/// Its standard error over the runs, for σ, μ and Σ. It is NaN if the fit stopped at its start.
/// </param>
/// <param name="ModelProbabilities">p(m | y) at the estimate, or nothing if the grid filter cannot reach it.</param>
/// <param name="Boundary">The edge that ended the fit, if any.</param>
/// <param name="Traces">Each run's iterates.</param>
/// <param name="Objectives">The exact objective at the runs' mean iterate, every 25 iterations.</param>
/// <param name="Cost">The inner moves spent on scores.</param>
public sealed record StateSpaceFit(
    ArParameters Estimate,
    Vec MonteCarloError,
    Vec ModelProbabilities,
    Boundary Boundary,
    ImmutableArray<ImmutableArray<ArParameters>> Traces,
    ImmutableArray<(int Iteration, double Value)> Objectives,
    long Cost
)
{
    private const int StageLength = 25;
    private const double PaperOffset = 100,
        Offset = 300,
        Decay = 0.6;

    /// <summary>Fits a series, which has NaN where a value is missing.</summary>
    public static Rand<Fin<StateSpaceFit>> Run(
        Vec observations,
        FitSettings settings,
        IExecutor executor,
        Observer? observer = null
    ) =>
        from rng in Rand.Fork
        let seen = observations.Where(y => !double.IsNaN(y)).ToArray()
        select from _ in Series.Validate(observations)
        from __ in settings.Validate()
        from ___ in Failure.Require(
            (seen.Length >= 8, Invariant($"A fit needs at least 8 values, but the series has {seen.Length}.")),
            (seen.Min() < seen.Max(), "The series is constant."),
            (seen.Max(Math.Abs) is 0 or (> 1e-60 and < 1e60), "The size of the series must lie between 1e-60 and 1e60.")
        )
        from fit in InStages(
            new(observations, settings.Models, settings.Objective, settings.Particles),
            settings,
            executor,
            observer,
            rng
        )
        select fit;

    /// <summary>A quick estimate under Gaussian noise, from a coarse search away from the boundaries.</summary>
    public static ArParameters RoughEstimate(Vec observations) => Profile.Start(observations);

    private static Fin<StateSpaceFit> InStages(
        ModelAverage problem,
        FitSettings settings,
        IExecutor executor,
        Observer? observer,
        Rng rng
    )
    {
        var winsorised = Profile.Winsorised(problem.Observations);
        var start = settings.Start ?? Profile.Start(winsorised);
        var iterations = settings.Iterations ?? Math.Clamp(75_000 / problem.Observations.Count, 100, 750);
        var edges = new Edges(problem.Observations.Count, start, Profile.WithoutNoise(problem.Observations).Log);
        var rule = new StepRule(
            Direction.Maximise,
            settings.Steps ?? DefaultSteps(winsorised),
            settings.Steps is null ? Offset : PaperOffset,
            Decay
        )
        {
            Projection = StepRule.Box(edges.Lower, edges.Upper),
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
        var boundary = Boundary.None;
        var objectives = new List<(int, double)>();

        // Given steps are followed to the end, wherever they lead.
        for (
            var done = 0;
            done < iterations && (boundary == Boundary.None || settings.Steps is not null);
            done += StageLength
        )
        {
            observer?.Invoke("fitting", done, iterations);
            var before = runs;
            var length = Math.Min(StageLength, iterations - done);
            var stage = executor
                .Each(runs.Length, run => before[run].Continue(problem, settings, rule, length), FitRun.Wire)
                .Run(rng.Split(done))
                .AllOrFirstFailure();
            if (!stage.TryGet(out var moved, out var failure))
            {
                boundary = Edges.Behind(
                    Failure.Of(failure),
                    FitRun.Decode(Moments.Of(runs.Select(run => run.Last.Parameter)).Mean)
                );
                if (boundary == Boundary.None)
                    return failure;
                break;
            }
            runs = moved;
            foreach (var (trace, run) in traces.Zip(runs))
                trace.AddRange(run.Stage.Select(FitRun.Decode));

            ImmutableArray<Vec> iterates = [.. runs.SelectMany(run => run.Stage)];
            var mean = FitRun.Decode(Moments.Of(iterates).Mean);
            var objective = problem.Evaluate(mean).Map(exact => exact.Objective).ToOption();
            objectives.AddRange(objective.Select(value => (done + length, value)));
            boundary = edges.Reached(iterates, mean, objective);
        }

        var ends = Moments.Of(runs.Select(run => FitRun.Decode(run.Last.Average).AsVector));
        var estimate = new ArParameters(ends.Mean[0], ends.Mean[1], ends.Mean[2]);
        var error = traces[0].Count > 0 ? ends.StandardError : ends.Mean.Map(_ => double.NaN);
        var probabilities = problem
            .Evaluate(estimate)
            .Match(exact => exact.Posterior.IsFinite ? exact.Posterior : [], _ => []);
        return new StateSpaceFit(
            estimate,
            error,
            probabilities,
            boundary,
            [.. traces.Select(trace => trace.ToImmutableArray())],
            [.. objectives],
            runs.Sum(run => run.Last.Cost)
        );
    }

    /// <summary>The first step is the inverse of the complete-data information, as in EM.</summary>
    private static Vec DefaultSteps(Vec winsorised)
    {
        var seen = winsorised.Where(y => !double.IsNaN(y)).ToArray();
        return Math.Pow(Offset, Decay)
            * Vec.Of(0.75 / seen.Length, 1 / (winsorised.Count * seen.Average(y => y * y)), 2.0 / winsorised.Count);
    }
}
