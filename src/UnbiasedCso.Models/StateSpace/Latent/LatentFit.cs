using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A fit of a <see cref="LatentModel"/>. It maximises the Laplace approximation of the likelihood, and corrects the
/// result by importance sampling or, if the importance weights are too uneven, by unbiased scores and the solver.
/// </summary>
/// <param name="Estimate">The parameters.</param>
/// <param name="StandardError">
/// Their statistical standard errors, from the observed information. A parameter on a boundary has NaN.
/// </param>
/// <param name="MonteCarloError">Their Monte Carlo standard errors.</param>
/// <param name="LogLikelihood">The log likelihood at the estimate.</param>
/// <param name="States">The smoothed mean and standard deviation of each entry of the state, at each time.</param>
/// <param name="Warnings">Why the estimate is not a maximum, or its errors do not hold.</param>
public sealed record LatentFit(
    Vec Estimate,
    Vec StandardError,
    Vec MonteCarloError,
    double LogLikelihood,
    ImmutableArray<ImmutableArray<Belief>> States,
    ImmutableArray<string> Warnings
)
{
    /// <summary>How Laplace's maximum was corrected.</summary>
    public FitMethod Method { get; init; } = FitMethod.ImportanceSampling;

    /// <summary>
    /// The warnings, as text: one message for each reason in <see cref="Verdict"/>. Setting them replaces the verdict.
    /// </summary>
    public ImmutableArray<string> Warnings
    {
        get => [.. Verdict.Warnings];
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether the estimate is a maximum whose errors hold, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = RunVerdict.OfText(Warnings);

    /// <summary>Whether every check passed, so that <see cref="Verdict"/> holds no warning.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>
    /// Fits a series of vectors. The paths' law given the data must have one mode.
    /// </summary>
    public static Rand<Fin<LatentFit>> Run(
        LatentModel model,
        IReadOnlyList<Vec> series,
        Vec start,
        IExecutor executor
    ) => Run(model, series, start, executor, null, StopSignal.None);

    /// <summary>
    /// The same fit, which the signal may end early. The caller must then add the time limit to the verdict.
    /// </summary>
    internal static Rand<Fin<LatentFit>> Run(
        LatentModel model,
        IReadOnlyList<Vec> series,
        Vec start,
        IExecutor executor,
        Observer? observer,
        StopSignal stop,
        bool replay = true
    ) =>
        from rng in Rand.Fork
        select from _ in Failure.Require(
            (model.States >= 1, "A state needs at least one entry."),
            (start.Count > 0 && start.IsFinite, "The start must have an entry, and be finite."),
            (series.Any(row => !row.All(double.IsNaN)), "The series has no values.")
        )
        from __ in Failure.Require(
            (model.RandomEntries(start) >= 0, "A state has more deterministic entries than entries.")
        )
        let laplace = new LaplaceLikelihood(
            model,
            [.. series.Select(row => row.All(double.IsNaN) ? [] : row)],
            start,
            stop,
            replay
        )
        from ___ in Failure.Require(
            (
                laplace.Anchored(start) is not null,
                "At the start, no likeliest path was found, from states of zero or from the values. "
                    + "The densities must be finite and smooth there, and must determine every entry of the state. "
                    + "Entries that have no noise belong in Deterministic."
            )
        )
        let search = new LaplaceSearch(laplace, observer, stop).From(start)
        let fit = Corrected(search.Top, new(laplace, executor, observer, stop, rng), model, series.Count)
        select fit with
        {
            Verdict = search.Verdict.With(fit.Verdict) with { Paths = [laplace.Path] },
        };

    private static Reason NoMaximum =>
        new(
            ReasonKind.NotDetermined,
            "The likelihood has no strict maximum here: it is flat along a ridge, or still rises. Simplify the model, "
                + "or start elsewhere."
        );

    private static LatentFit Corrected(LocalMaximum top, ImportanceFit sampling, LatentModel model, int length)
    {
        var (laplace, stop) = (sampling.Laplace, sampling.Stop);
        var isStrict =
            Curvature.Of(top.Information, laplace.Held.Contains).CovarianceRoot is not null && top.Gap < 0.01;
        var unknown = top.At.Map(_ => double.NaN);
        var unfinished = new LatentFit(top.At, unknown, unknown, top.Value, [], []);
        if (stop.HasStopped && !isStrict)
            return unfinished;
        var (method, found) = (FitMethod.ImportanceSampling, isStrict ? sampling.From(top) : null);
        if (found is null)
            (method, found) = (
                FitMethod.UnbiasedScores,
                new LatentScores(laplace, sampling.Executor, sampling.Observer, stop, sampling.Rng.Split(-3)).From(top)
            );
        if (found is null)
            return unfinished with { Verdict = RunVerdict.Of(NoMaximum) };

        var errors = Curvature.Of(found.Information, laplace.Held.Contains).Errors;
        return new(
            found.At,
            errors.Map(error => error == 0 ? double.NaN : error),
            found.MonteCarloError,
            found.LogLikelihood,
            Smoothed(model, found, length),
            []
        )
        {
            Method = method,
            Verdict = found.Verdict.And(
                errors.IsFinite || stop.HasStopped || found.Verdict.Has(ReasonKind.NotDetermined) ? [] : [NoMaximum]
            ),
        };
    }

    private static ImmutableArray<ImmutableArray<Belief>> Smoothed(LatentModel model, LatentMaximum found, int length)
    {
        Vec Entries(Vec path) =>
            model.Deterministic is null
                ? path
                : [.. model.StatesOf(path, length, found.At).SelectMany(state => state.Value)];
        var centre = Entries(found.Paths.First().Path);
        var (mean, square) = (0 * centre, 0 * centre);
        foreach (var (path, weight) in found.Paths)
        {
            var offsets = Entries(path) - centre;
            (mean, square) = (mean + weight * offsets, square + weight * offsets.Map(offset => offset * offset));
        }
        return
        [
            .. centre
                .Select(
                    (first, j) => new Belief(first + mean[j], Math.Sqrt(Math.Max(0, square[j] - mean[j] * mean[j])))
                )
                .Chunk(model.States)
                .Select(ImmutableArray.Create),
        ];
    }
}
