using System.Collections.Immutable;
using LanguageExt;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso;

/// <summary>A fit of a built-in state-space model.</summary>
/// <param name="Fit">The estimate, its Monte Carlo error, the models' probabilities and the runs' traces.</param>
/// <param name="Warnings">Reasons to doubt it.</param>
public sealed record SeriesFit(StateSpaceFit Fit, IReadOnlyList<string> Warnings)
{
    /// <summary>
    /// The warnings, as text: one message for each reason in <see cref="Verdict"/>. Setting them replaces the verdict.
    /// </summary>
    public IReadOnlyList<string> Warnings
    {
        get => Verdict.Warnings;
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether the fit can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = RunVerdict.OfText(Warnings);

    /// <summary>Whether every check passed, so that <see cref="Verdict"/> holds no warning.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>The series that was fitted.</summary>
    public Vec Series { get; init; }
}

/// <summary>
/// Estimates scores and fits parameters of state-space models. In a series, NaN marks a missing value.
/// </summary>
public static class StateSpace
{
    // A stochastic fit warns if its Monte Carlo error is above this share of σ or of the variance. Another seed could
    // then change the second digit of the estimate.
    private const double LargestRelativeError = 0.03;

    /// <summary>
    /// Estimates the score (the gradient of the log likelihood) of any state-space model. The default estimator is the
    /// coupled one, which is unbiased.
    /// </summary>
    public static GradientEstimate Score<TState>(
        StateSpaceModel<TState> model,
        IReadOnlyList<double> series,
        long replicates = 2000,
        int particles = 10,
        EstimatorOptions? estimator = null,
        RunOptions? run = null
    )
    {
        run ??= new();
        var score = new Smoother<TState>(model, [.. series], particles)
        {
            LooksAhead = (estimator?.Kind ?? EstimatorKind.Best) is EstimatorKind.Best or EstimatorKind.Coupled,
            Stop = new RunStop(run),
        }.Score;
        return GradientRun.Estimate(score.Law, () => new(score), replicates, estimator, run);
    }

    /// <summary>
    /// Computes the exact log likelihood and score of the paper's model. It uses the Kalman filter for Gaussian noise,
    /// and a grid filter for Student-t noise.
    /// </summary>
    public static Likelihood ExactLikelihood(NoisyAutoregression model, IReadOnlyList<double> series) =>
        Exact.Of(model, [.. series]).OrThrow();

    /// <summary>
    /// Fits a built-in model by maximum likelihood. The hidden state is an autoregression, a trend or seasonal effects,
    /// and the observations are noisy values, counts or returns.
    /// </summary>
    public static SeriesFit Fit(IReadOnlyList<double> series, FitSettings? settings = null, RunOptions? run = null)
    {
        settings = settings ?? new();
        run = run ?? new();
        var stop = new RunStop(run);
        var fit = StateSpaceFit.Run([.. series], settings, stop, run.Observer, stop).Run(run.Rng).OrThrow();
        return new(fit, [])
        {
            Verdict = RunVerdict.Of(stop.Reasons).With(fit.Inference?.Verdict ?? new()).And(Reasons(fit, settings)),
            Series = [.. series],
        };
    }

    /// <summary>
    /// Maximises the likelihood of your own model from its densities alone. Each observation is a vector.
    /// </summary>
    public static LatentFit FitDensities(LatentModel model, IEnumerable<Vec> series, Vec start, RunOptions? run = null)
    {
        run ??= new();
        var stop = new RunStop(run);
        var fit = LatentFit.Run(model, [.. series], start, stop, run.Observer, stop, run.Replay).Run(run.Rng).OrThrow();
        return fit with { Verdict = fit.Verdict.And(stop.Reasons) };
    }

    /// <summary>
    /// Maximises the likelihood of your own model. <paramref name="model"/> builds it from a parameter vector, and the
    /// model's score must be the gradient with respect to that same vector.
    /// </summary>
    public static Solution FitModel<TState>(
        Func<Vec, StateSpaceModel<TState>> model,
        IReadOnlyList<double> series,
        Vec start,
        SolverOptions options,
        int particles = 10,
        RunOptions? run = null
    )
    {
        Vec observations = [.. series];
        Failures.Require(
            model(start).ParameterCount == start.Count,
            Invariant($"The model's score has {model(start).ParameterCount} entries, but the start has {start.Count}.")
        );
        var constant = new InnerLaw<int>(Rand.Return(0)) { Kernel = Kernel.Identity<int>() };
        options = options with { Maximise = true };
        PreparedProblem Prepare(RunOptions own)
        {
            var stop = new RunStop(own);
            Target<Fin<ImmutableArray<TState>>> ScoreAt(int _, Vec xi) =>
                new Smoother<TState>(model(xi), observations, particles) { Stop = stop }.Score;
            return PreparedProblem.Of<int, Fin<ImmutableArray<TState>>>(
                new(constant),
                new(ScoreAt),
                start,
                options,
                own
            );
        }
        return new SolverRun(Prepare, start, options).Trace(run ?? new()).Last();
    }

    private static IEnumerable<Reason> Reasons(StateSpaceFit fit, FitSettings settings)
    {
        if (
            fit is { Method: FitMethod.StochasticApproximation, Boundary: Boundary.None }
            && (
                fit.MonteCarloError[0] > LargestRelativeError * fit.Estimate.Sigma
                || fit.MonteCarloError[2] > LargestRelativeError * fit.Estimate.Variance
            )
        )
            yield return new(
                ReasonKind.Imprecise,
                Invariant($"The Monte Carlo error is above {LargestRelativeError:0%} of sigma or of the variance. ")
                    + "Run more iterations."
            );
        if (settings.Estimator is { IsTruncated: true } estimator)
            yield return new(
                ReasonKind.Truncated,
                $"The {estimator.Name} estimator is truncated, so the fit is biased. Use the coupled estimator to "
                    + "avoid that."
            );
        if (fit.Inference is null)
            yield return new(
                ReasonKind.Unchecked,
                "The fit is not checked, and has no states: the grid filter cannot reach these parameters. Try "
                    + "another start, or the default fit."
            );
    }
}
