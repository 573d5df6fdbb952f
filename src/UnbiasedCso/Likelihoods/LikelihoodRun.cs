using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Likelihoods;

namespace UnbiasedCso;

/// <summary>
/// The stages of a fit: the search for a maximum, the information and the log likelihood.
/// </summary>
/// <param name="Model">The likelihood.</param>
/// <param name="Start">Where the search starts.</param>
/// <param name="Options">The caller's options.</param>
internal sealed record LikelihoodRun(StatedLikelihood Model, Vec Start, SolverOptions Options)
{
    private const int InformationStream = 11;
    private const int BridgeStream = 12;

    // A slope of the log likelihood matters once it would move the estimate by this many sampling errors.
    private const double LargestSlope = 0.3;
    private const double LargestMismatch = 0.01;

    // A warning is given if the relative Monte Carlo error of the sampling errors is above this.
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
        var none = new LikelihoodFit(Start, Start.Map(_ => double.PositiveInfinity), 0) { Verdict = Unfinished };
        var last = deadline.Limiting(own => Steps(own with { TimeLimit = null })).LastOrDefault(none);
        return last.Verdict.Has(ReasonKind.Unfinished) ? last with { Verdict = RunVerdict.Of(deadline.Reason) } : last;
    }

    /// <summary>The fit so far, after each step of the search and after each later stage.</summary>
    private IEnumerable<LikelihoodFit> Steps(RunOptions run)
    {
        static LikelihoodFit At(SearchStep step) =>
            new(step.Solution.Parameter, step.Solution.StandardError, step.Cost) { Verdict = step.Solution.Verdict };
        static LikelihoodFit Interim(LikelihoodFit fit) => fit with { Verdict = Unfinished };
        SearchStep? last = null;
        foreach (var step in new LikelihoodSearch(Model, Options, run).Steps(Start))
            yield return Interim(At(last = step));

        run.Observer("information", 0, 1);
        var tuned = last!.Model;
        var fit = WithErrors(At(last), last.Solution, tuned, run);
        yield return Interim(fit);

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

    private LikelihoodFit WithErrors(LikelihoodFit fit, Solution solution, TunedLikelihood model, RunOptions run)
    {
        // The solver can converge anywhere on a flat ridge of the likelihood, but such a point is not an estimate.
        if (solution.Axes.Count == 0 || !solution.Tolerance.IsFinite)
            return fit.Converged ? fit with { Verdict = RunVerdict.Of(FitReasons.NoMaximum) } : fit;

        Vec[] axes = [.. solution.Axes.Select(axis => axis / Math.Sqrt(Model.Rows))];
        var information = new Information(model.Likelihood, model.Estimator, fit.Estimate, axes);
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
