using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso;

/// <summary>Where the search for a maximum stands.</summary>
/// <param name="Model">The likelihood, as its samplers were last tuned.</param>
/// <param name="From">The parameter at which the samplers were tuned and the latest run began.</param>
/// <param name="Solution">The last step of the solver's latest run.</param>
/// <param name="Cost">The draws and kernel steps of all its runs.</param>
internal sealed record SearchStep(TunedLikelihood Model, Vec From, Solution Solution, long Cost)
{
    public bool HasPassed => Solution.History is [.., { PassedCheck: true }];
}

/// <summary>Runs the solver on the mean score of a row, with new pilots before each run.</summary>
/// <param name="Model">The likelihood.</param>
/// <param name="Options">The caller's options.</param>
/// <param name="Run">The seed, the executor and the cancellation.</param>
internal sealed record LikelihoodSearch(StatedLikelihood Model, SolverOptions Options, RunOptions Run)
{
    private const int StageStream = 13;

    // Samplers that were tuned at the start may not suit the maximum. Short preliminary ("rough") runs therefore come
    // first, each with new tuning, until one passes a convergence check.
    private const int RoughRuns = 3;
    private const int RoughEpochs = 5;

    // The number of rows whose density gets a pilot run, in a rough run and in the full one.
    private const int RoughPilots = 4;
    private const int FullPilots = 32;

    // The solver aims at an error of 1% of a coordinate's scale. Setting that scale to this many sampling errors makes
    // the target 3% of a sampling error.
    private const double DefaultSize = 3;

    // Unless the caller sets a budget, the likelihood is declared flat if an epoch finds no maximum with at least
    // FlatDraws draws and FlatPasses draws for each row. If sampling rows were the only noise, that many draws would
    // locate a maximum to a fifth of its sampling error.
    private const long FlatDraws = 32_768;
    private const long FlatPasses = 25;

    /// <summary>Every step of every run. The last has the verdict.</summary>
    public IEnumerable<SearchStep> Steps(Vec start)
    {
        SearchStep? last = null;
        for (var rough = 0; rough < RoughRuns && last is not { HasPassed: true }; rough++)
            foreach (var step in Stage(last, start, RoughPilots, rough))
            {
                yield return last = step;
                if (step.HasPassed || step.Solution.History.Count >= RoughEpochs)
                    break;
            }

        // If the chains turn out slower at the maximum than their pilots were, they are tuned once more, there.
        for (var full = 0; full == 0 || full == 1 && IsWorthRetuning(last!); full++)
            foreach (var step in Stage(last, start, FullPilots, RoughRuns + full))
            {
                yield return last = IsFlat(step)
                    ? step with
                    {
                        Solution = step.Solution with { Verdict = RunVerdict.Of(FitReasons.NoMaximum) },
                    }
                    : step;
                if (IsFlat(step))
                    break;
            }
    }

    private static bool IsWorthRetuning(SearchStep last) =>
        last.HasPassed
        && (last.Solution.Verdict.Has(ReasonKind.SlowMixing) || last.Solution.Verdict.Has(ReasonKind.Divergences));

    /// <summary>
    /// Tunes the samplers where the last run ended, or where it began if their chains do not meet there. Chains that
    /// stop mixing give wrong gradients, which can lead a run ever deeper into such a region.
    /// </summary>
    private static (TunedLikelihood, Vec) Tuned(SearchStep? earlier, Vec start, Func<Vec, TunedLikelihood> tune)
    {
        if (earlier is null)
            return (tune(start), start);
        try
        {
            return (tune(earlier.Solution.Parameter), earlier.Solution.Parameter);
        }
        catch (ChainsDidNotMeetException)
        {
            return (tune(earlier.From), earlier.From);
        }
    }

    private bool IsFlat(SearchStep step) =>
        Options is { Budget: null, FixedIterations: null }
        && step.Solution.History
            is [.., { PassedCheck: false } before, { PassedCheck: false, RelativeError: double.PositiveInfinity } epoch]
        && Math.Min(epoch.Draws, 2 * before.Draws) >= Math.Max(FlatDraws, FlatPasses * Model.Rows);

    /// <summary>
    /// Runs the solver once, on its own random streams. Only the first full run is checkpointed, since the others are
    /// cheap to repeat.
    /// </summary>
    private IEnumerable<SearchStep> Stage(SearchStep? earlier, Vec start, int pilotRows, int index)
    {
        var run = Run with { Seed = Run.Rng.Split(StageStream).Split(index).Key };
        var options = Options with { Maximise = true, Checkpoint = index == RoughRuns ? Options.Checkpoint : null };
        var (model, from) = Tuned(earlier, start, at => Model.Tune(at, pilotRows, Options.Estimator, run));
        PreparedProblem Prepare(RunOptions own)
        {
            var rows = Sampler.Data(Enumerable.Range(0, Model.Rows));
            var problem = PreparedProblem.Of<int, Vec>(
                new(rows),
                new(model.Likelihood.Score),
                from,
                options,
                own,
                model.Estimator
            );
            return problem with
            {
                Oracle = problem.Oracle with { IsSmoothSum = true },
                Observations = Model.Rows / (options.Tolerance is null ? DefaultSize * DefaultSize : 1),
                Diagnose = (xi, cost) => model.Diagnose(xi, cost).With(problem.Diagnose(xi, cost)),
            };
        }
        return new SolverRun(Prepare, from, options)
            .Trace(run)
            .Select(step => new SearchStep(model, from, step, (earlier?.Cost ?? 0) + step.Cost));
    }
}
