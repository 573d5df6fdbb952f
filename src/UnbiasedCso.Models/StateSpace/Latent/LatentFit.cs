using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>A fit of a <see cref="LatentModel"/>: Laplace's likelihood, corrected by importance sampling.</summary>
/// <param name="Estimate">The parameters.</param>
/// <param name="StandardError">Their sampling errors, from the information in Laplace's likelihood.</param>
/// <param name="MonteCarloError">The error that the importance sampling leaves in them.</param>
/// <param name="LogLikelihood">At the estimate.</param>
/// <param name="States">For each time, each entry of the state given all the data.</param>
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
    private const int Groups = 16;
    private const int FewestPairs = 16;
    private const int MostPairs = 1024;
    private const int MostRounds = 16;

    // The Monte Carlo error wanted, and the last correction allowed, in standard errors.
    private const double Precision = 0.03;

    /// <summary>The messages of the verdict's reasons. Setting them replaces the verdict.</summary>
    public ImmutableArray<string> Warnings
    {
        get => [.. Verdict.Warnings];
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether the estimate is a maximum whose errors hold, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = RunVerdict.OfText(Warnings);

    /// <summary>Whether the verdict has no reason against the result.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>
    /// Fits a series of vectors. The paths must be near enough to normal, given the data, and it says if not.
    /// </summary>
    public static Rand<Fin<LatentFit>> Run(
        LatentModel model,
        IReadOnlyList<Vec> series,
        Vec start,
        IExecutor executor
    ) => Run(model, series, start, executor, null, StopSignal.None);

    /// <summary>
    /// The same fit, which the signal may end early. The verdict then leaves it to the caller to give that reason.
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
        let laplace = new LaplaceLikelihood(
            model,
            [.. series.Select(row => row.All(double.IsNaN) ? [] : row)],
            start,
            stop,
            replay
        )
        from __ in Failure.Require(
            (
                double.IsFinite(laplace.Value(start)),
                "At the start, no likeliest path was found from states of zero. The densities must be finite and "
                    + "smooth there."
            )
        )
        let summit = Climb(laplace, start, observer, stop)
        let fit = stop.HasStopped && summit.Covariance is null
            ? WithoutErrors(summit.At, summit.Value)
            : Corrected(laplace, summit, model.States, rng, executor, observer, stop)
        select fit with
        {
            Verdict = fit.Verdict with { Paths = [laplace.Path] },
        };

    /// <summary>A plateau, such as that of a variance near zero, is left if anywhere along an axis is higher.</summary>
    private static Summit Climb(LaplaceLikelihood laplace, Vec start, Observer? observer, StopSignal stop)
    {
        var ascent = new Ascent(
            laplace.Value,
            laplace.Derivatives,
            start.Map(_ => double.MinValue),
            start.Map(_ => double.MaxValue)
        )
        {
            Tolerance = 1e-4,
            IsRelative = true,
            LongestStep = 1,
            Observer = observer,
            Stop = stop,
        };
        var summit = ascent.From(start, 200);
        for (var escapes = 0; escapes < 6 && !stop.MustStop(); escapes++)
        {
            var at = summit.At;
            var (point, value) = (
                from axis in Enumerable.Range(0, at.Count)
                from shift in Enumerable
                    .Range(-2, 13)
                    .SelectMany(power => Vec.Of(Math.Pow(2, power / 2.0), -Math.Pow(2, power / 2.0)))
                let moved = at.With(axis, at[axis] + shift)
                select (moved, Value: laplace.Value(moved))
            ).MaxBy(found => found.Value);
            if (!(value > summit.Value + 1e-4))
                break;
            summit = ascent.From(point, 200);
        }
        return summit;
    }

    private static LatentFit Corrected(
        LaplaceLikelihood laplace,
        Summit summit,
        int states,
        Rng rng,
        IExecutor executor,
        Observer? observer,
        StopSignal stop
    )
    {
        var at = summit.At;
        if (summit.Covariance is not { } covariance || summit.Gap > 0.01 || IsOnPlateau(laplace, summit, covariance))
            return WithoutErrors(
                at,
                summit.Value,
                new Reason(
                    ReasonKind.NotDetermined,
                    "The likelihood has no strict maximum here: it is flat or still rises, "
                        + "as it does towards a boundary."
                )
            );

        Vec Errors(Matrix<double> matrix) => [.. matrix.Diagonal().PointwiseSqrt()];
        Vec Newton(Vec gradient) => [.. covariance * Vector<double>.Build.DenseOfEnumerable(gradient)];
        bool IsSmall(Vec values) =>
            values.Zip(Errors(covariance), (value, error) => Math.Abs(value) <= Precision * error).All(holds => holds);
        var pairs = FewestPairs;
        var noise = at.Map(_ => double.NaN);
        var isSettled = false;
        for (var round = 0; round < MostRounds && !isSettled && !stop.MustStop(); round++)
        {
            observer?.Invoke("correcting", round, MostRounds);
            var (gradient, shares) = SampledGradient(laplace, at, pairs, rng, executor);
            if (!gradient.IsFinite)
                break;
            noise = Moments.Of(shares.Select(Newton)).StandardError;
            at += Newton(gradient);
            isSettled = IsSmall(0.2 * Newton(gradient)) && (IsSmall(noise) || pairs == MostPairs);
            pairs = IsSmall(noise) ? pairs : Math.Min(4 * pairs, MostPairs);
        }

        var (_, information) = laplace.Derivatives(at);
        if (
            laplace.ModeAt(at) is not { } mode
            || (summit with { Information = information }).Covariance is not { } last
        )
            return WithoutErrors(
                at,
                double.NaN,
                new Reason(ReasonKind.NotStationary, "The correction of Laplace's approximation leads to no maximum.")
            );
        observer?.Invoke("smoothing", 0, 1);
        var smoothingPairs = Groups * (stop.MustStop() ? FewestPairs : Math.Max(pairs, 128));
        var (log, effective, beliefs) = Smooth(mode, smoothingPairs, rng.Split(-1));
        Reason[] reasons =
            (stop.HasStopped || (isSettled && IsSmall(0.4 * noise))) && effective > 50
                ? []
                :
                [
                    new(
                        ReasonKind.HeavyTail,
                        Invariant($"The paths are too far from normal: the importance sample is worth only ")
                            + Invariant($"{effective:0} draws, or its correction did not settle.")
                    ),
                ];
        return new(at, Errors(last), noise, log, [.. beliefs.Chunk(states).Select(ImmutableArray.Create)], [])
        {
            Verdict = RunVerdict.Of(reasons),
        };
    }

    private static LatentFit WithoutErrors(Vec at, double logLikelihood, params IEnumerable<Reason> reasons)
    {
        var unknown = at.Map(_ => double.NaN);
        return new(at, unknown, unknown, logLikelihood, [], []) { Verdict = RunVerdict.Of(reasons) };
    }

    /// <summary>
    /// Whether the likelihood fails to fall, one standard error away, even by a small part of what it should.
    /// </summary>
    private static bool IsOnPlateau(LaplaceLikelihood laplace, Summit summit, Matrix<double> covariance) =>
        summit
            .At.Select((_, i) => Vec.Of([.. covariance.Column(i) / Math.Sqrt(covariance[i, i])]))
            .Any(way =>
                new[] { summit.At + way, summit.At - way }
                    .Select(laplace.Value)
                    .Any(value => value > summit.Value - 0.02 || double.IsInfinity(value))
            );

    /// <summary>By differences on common random numbers. Each group's share, to first order, shows the noise.</summary>
    private static (Vec Gradient, IEnumerable<Vec> Shares) SampledGradient(
        LaplaceLikelihood laplace,
        Vec at,
        int pairs,
        Rng rng,
        IExecutor executor
    )
    {
        var modes = Enumerable
            .Range(0, 2 * at.Count)
            .Select(j => laplace.ModeAt(at.With(j / 2, at[j / 2] + (j % 2 == 0 ? 1 : -1) * laplace.Steps[j / 2])))
            .ToArray();
        double LogSum(PathMode? mode, int group) =>
            mode is null
                ? double.NaN
                : Real.LogSumExp(Vec.Of([.. mode.Draws(pairs, rng.Split(group)).Select(draw => draw.LogWeight)])).Value;
        var logs = executor.Map(Groups, group => [.. modes.Select(mode => LogSum(mode, group))], Codec.Vector);
        Vec totals = [.. modes.Select((_, j) => Real.LogSumExp(Vec.Tabulate(Groups, group => logs[group][j])).Value)];
        Vec Slopes(Vec values) =>
            Vec.Tabulate(at.Count, i => (values[2 * i] - values[2 * i + 1]) / (2 * laplace.Steps[i]));
        return (Slopes(totals), logs.Select(group => Slopes((group - totals).Map(log => Groups * Math.Exp(log)))));
    }

    private static (double Log, double Effective, Belief[] States) Smooth(PathMode mode, int pairs, Rng rng)
    {
        Vec logs = [.. mode.Draws(pairs, rng).Select(draw => draw.LogWeight)];
        var total = Real.LogSumExp(logs).Value;
        var weights = logs.Map(log => Math.Exp(log - total));
        var mean = 0 * mode.Path;
        var square = mean;
        foreach (var (i, (path, _)) in mode.Draws(pairs, rng).Index())
        {
            mean += weights[i] * (path - mode.Path);
            square += weights[i] * (path - mode.Path).Map(offset => offset * offset);
        }
        var states = mode.Path.Select(
            (centre, j) => new Belief(centre + mean[j], Math.Sqrt(Math.Max(0, square[j] - mean[j] * mean[j])))
        );
        return (total - Math.Log(logs.Count), 1 / weights.Dot(weights), [.. states]);
    }
}
