using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Likelihoods;

namespace UnbiasedCso;

/// <summary>
/// The stages of a fit: a rough search, the solver's full run, the information and the log likelihood.
/// </summary>
/// <param name="Model">The likelihood.</param>
/// <param name="Start">Where the search starts.</param>
/// <param name="Options">The caller's options.</param>
internal sealed record LikelihoodRun(StatedLikelihood Model, Vec Start, SolverOptions Options)
{
    private const int InformationStream = 11;
    private const int BridgeStream = 12;
    private const int StageStream = 13;

    // Samplers that were tuned at the start may not suit the maximum. So rough runs of a few epochs, each with new
    // pilots, go first, until one passes a check.
    private const int RoughRuns = 4;
    private const int RoughEpochs = 5;

    // The rows whose density gets a pilot, in a rough run and in the full one.
    private const int RoughPilots = 4;
    private const int FullPilots = 32;

    // The solver aims at 1% of a coordinate's size. With this many sampling errors for a size, that is 3% of one.
    private const double DefaultSize = 3;

    // The differences for the Hessian, as a share of the Monte Carlo error that was allowed.
    private const double Width = 1e-3;

    // A slope of the log likelihood matters once it would move the estimate by this many sampling errors.
    private const double LargestSlope = 0.3;
    private const double LargestMismatch = 0.01;

    // Sampling errors that are less precise than this are reported.
    private const double LargestRelativeError = 0.1;

    private static readonly RunVerdict Unfinished = RunVerdict.Of(
        new Reason(ReasonKind.Unfinished, "The run has not ended.")
    );

    public LikelihoodFit Last(RunOptions run)
    {
        Failures.Require(Model.Rows > 0, "A data set needs at least one row.");
        Failures.Require(Start.Count > 0 && Start.IsFinite, "The parameter must have an entry, and be finite.");
        Failures.Require(
            Options is { GivesSteps: false, Limits.Count: 0 },
            "A fit takes no limits, and no given steps."
        );
        var deadline = new Deadline(run);
        var last = deadline.Limiting(Steps).LastOrDefault(Interim(new(Start, Start, 0, 0, "", false), 0));
        return last.Verdict.Has(ReasonKind.Unfinished) ? last with { Verdict = RunVerdict.Of(deadline.Reason) } : last;
    }

    private static LikelihoodFit Interim(Solution solution, long earlierCost) =>
        new(solution.Parameter, solution.StandardError, earlierCost + solution.Cost) { Verdict = Unfinished };

    private IEnumerable<LikelihoodFit> Steps(RunOptions limited)
    {
        var (run, solution, cost) = (
            limited with
            {
                TimeLimit = null,
            },
            new Solution(Start, Start, 0, 0, "", false),
            0L
        );
        RunOptions Stage(int index) => run with { Seed = run.Rng.Split(StageStream).Split(index).Key };
        static bool HasPassed(Solution found) => found.History is [.., { PassedCheck: true }];
        for (var rough = 0; rough < RoughRuns && !HasPassed(solution); rough++)
        {
            cost += solution.Cost;
            var model = Model.Tune(solution.Parameter, RoughPilots, Options.Estimator, Stage(rough));
            foreach (var step in Search(model, solution.Parameter, Options with { Checkpoint = null }, Stage(rough)))
            {
                yield return Interim(solution = step, cost);
                if (HasPassed(step) || step.History.Count >= RoughEpochs)
                    break;
            }
        }

        // If the chains turn out slower at the maximum than their pilots were, they are tuned once more, there.
        TunedLikelihood tuned;
        var isRepeat = false;
        do
        {
            cost += solution.Cost;
            var (own, options) = isRepeat ? (Stage(RoughRuns), Options with { Checkpoint = null }) : (run, Options);
            tuned = Model.Tune(solution.Parameter, FullPilots, Options.Estimator, own);
            foreach (var step in Search(tuned, solution.Parameter, options, own))
                yield return Interim(solution = step, cost);
            isRepeat =
                !isRepeat
                && HasPassed(solution)
                && (solution.Verdict.Has(ReasonKind.SlowMixing) || solution.Verdict.Has(ReasonKind.Divergences));
        } while (isRepeat);

        run.Observer("information", 0, 1);
        var fit = WithErrors(Interim(solution, cost) with { Verdict = solution.Verdict }, solution, tuned, run);
        yield return fit with
        {
            Verdict = Unfinished,
        };

        var (value, error) = BridgeSampling
            .LogLikelihood(tuned.Likelihood, fit.Estimate, tuned.BurnIn, run.CountedJobs("log likelihood"))
            .Run(run.Rng.Split(BridgeStream));
        yield return fit with
        {
            LogLikelihood = value,
            LogLikelihoodError = error,
            Verdict = double.IsFinite(value)
                ? fit.Verdict
                : fit.Verdict.With(new() { Notes = [FitReasons.NoLogLikelihood] }),
        };
    }

    /// <summary>The solver on the mean score of a row.</summary>
    private IEnumerable<Solution> Search(TunedLikelihood model, Vec start, SolverOptions given, RunOptions run)
    {
        var options = given with { Maximise = true };
        PreparedProblem Prepare(RunOptions own)
        {
            var problem = PreparedProblem.Of<int, Vec>(
                new(Sampler.Data(Enumerable.Range(0, Model.Rows))),
                new(model.Likelihood.Score),
                start,
                options,
                own,
                model.Estimator
            );
            return problem with
            {
                Oracle = problem.Oracle with { IsSmoothSum = true },
                Observations = Model.Rows / (options.Tolerance is null ? DefaultSize * DefaultSize : 1),
                Diagnose = (xi, cost) => [.. model.Diagnose(xi, cost), .. problem.Diagnose(xi, cost)],
            };
        }
        return new SolverRun(Prepare, start, options).Trace(run);
    }

    private LikelihoodFit WithErrors(LikelihoodFit fit, Solution solution, TunedLikelihood model, RunOptions run)
    {
        // A flat likelihood is a valley that the solver may rest in, but it has no estimate.
        if (!solution.Tolerance.IsFinite)
            return fit.Converged ? fit with { Verdict = RunVerdict.Of(FitReasons.NoMaximum) } : fit;

        var information = new Information(model.Likelihood, model.Estimator, fit.Estimate, Width * solution.Tolerance);
        if (
            !information
                .Measure(solution.Cost, run.Rng.Split(InformationStream), run.Jobs)
                .TryGet(out var found, out var error)
        )
            return fit with
            {
                Verdict = fit.Verdict.And(
                    new Reason(ReasonKind.FailedDraws, $"The information could not be estimated. {error.Message}")
                ),
            };

        var isConstrained = Options is not { Constraint: null, Projection: null };
        Reason? reason =
            !found.StandardError.IsFinite ? FitReasons.NoMaximum
            : found.Mismatch > LargestMismatch ? FitReasons.GradientMismatch
            : found.RelativeError > LargestRelativeError ? FitReasons.ImpreciseInformation(found.RelativeError)
            : isConstrained && found.Slope > LargestSlope ? FitReasons.Constrained
            : null;
        return fit with
        {
            StandardError = found.StandardError,
            Covariance = found.Covariance,
            Cost = fit.Cost + found.Cost,
            Verdict = fit.Verdict.With(
                new()
                {
                    Reasons = reason is null ? [] : [reason],
                    Notes = isConstrained ? [FitReasons.IgnoresConstraints] : [],
                }
            ),
        };
    }
}
