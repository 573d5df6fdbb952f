using MathNet.Numerics.Distributions;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Computes the results at an estimate: standard errors, smoothed states, residuals, forecasts and their checks.
/// </summary>
internal static class Inference
{
    /// <summary>
    /// The verdict holds the checks of the data and of the residuals. The caller adds those of its search.
    /// </summary>
    /// <param name="maximum">Gives the standard errors, and says which parameters are zero.</param>
    /// <param name="likelihood">Gives the states.</param>
    /// <param name="at">The estimate, as a point of that likelihood.</param>
    /// <param name="rng">For the forecasts.</param>
    public static Fin<(SeriesInference Inference, Vec Posterior)> Of(
        Maximum maximum,
        SeriesLikelihood likelihood,
        Vec at,
        Rng rng
    ) =>
        from origin in Forecasts.Origin(likelihood)
        from each in Smoothers(likelihood, at, likelihood.Series.Count)
        from past in origin == likelihood.Series.Count ? each : Smoothers(likelihood, at, origin)
        let posterior = SeriesLikelihood.Posterior(SeriesLikelihood.Logs(each))
        select (
            From(maximum, likelihood, at, each, posterior) with
            {
                ForecastOrigin = origin,
                Forecasts = Forecasts.Of(likelihood, at, origin, past, rng),
            },
            posterior
        );

    /// <summary>
    /// The standard errors of the parameters, in output order, by the delta method. The point's error is the sum of
    /// independent errors along the given directions.
    /// </summary>
    public static Vec ErrorsAlong(SeriesLikelihood likelihood, Vec at, IEnumerable<Vec> directions)
    {
        const double Step = 1e-6;
        Vec Change(Vec direction) =>
            direction.Max(Math.Abs) is > 0 and var size
                ? size * Differences.Along(x => likelihood.Parameters(at + x[0] / size * direction), [0], 0, Step)
                : direction;
        var errors = Curvature.Norms([.. directions.Select(Change)]);
        return [.. likelihood.OutputOrder.Select(axis => errors[axis])];
    }

    /// <summary>Each noise model's smoother, on a finer grid than the search used if that is feasible.</summary>
    private static Fin<ImmutableArray<Smoothed>> Smoothers(SeriesLikelihood likelihood, Vec at, int rows)
    {
        ImmutableArray<Smoothed>? On(GridPrecision grid) =>
            likelihood.Smooth(at, Effort.Everything, model =>
                model with
                {
                    Series = Vec.Of(model.Series.Span[..rows]),
                    Offsets = Vec.Of(model.Offsets.Span[..rows]),
                    Horizon = likelihood.Settings.Forecast,
                    Grid = grid,
                }
            );
        return (On(GridPrecision.Fine) ?? On(GridPrecision.Search)) is { } each
            ? each
            : new Failure(FailureKind.WorkLimit, "The grid filter cannot reach these parameters.");
    }

    private static SeriesInference From(
        Maximum maximum,
        SeriesLikelihood likelihood,
        Vec at,
        ImmutableArray<Smoothed> each,
        Vec posterior
    )
    {
        var (coordinates, settings) = (likelihood.Coordinates, maximum.Likelihood.Settings);
        var paths = StatePaths.Mixed([.. each.Select(one => one.Paths!)], posterior);
        var residuals = each.Zip(posterior, (one, weight) => weight * one.Ranks)
            .Aggregate((a, b) => a + b)
            .Map(rank => double.IsNaN(rank) ? rank : Normal.InvCDF(0, 1, Math.Clamp(rank, 1e-15, 1 - 1e-15)));
        var shaping = coordinates.Axes.Length - (likelihood.HasSigma ? 1 : 0);
        var checks = ResidualChecks.Of(residuals, settings.Seasonal, shaping);
        var zeros =
            settings.Observation == ObservationKind.Volatility ? DataChecks.RunOfZeros(likelihood.Series) : null;
        var tooMany = DataChecks.ManyCoefficients(likelihood.Regressors.Count, checks.Count);
        var (log, values) = (likelihood.Objective(SeriesLikelihood.Logs(each)), likelihood.Parameters(at));
        bool IsZero(int axis) =>
            axis < coordinates.Axes.Length
            && coordinates.Axes[axis] != Parameter.Mu
            && at[axis] <= 0
            && MaximumChecks.CanBeZero(likelihood, coordinates.Axes[axis]);
        var offsets = likelihood.Model(at, Noise.Gaussian).Offsets;
        return new(
            [.. likelihood.OutputOrder.Select(axis => likelihood.Names[axis])],
            [.. likelihood.OutputOrder.Select(axis => IsZero(axis) ? 0 : values[axis])],
            Errors(maximum),
            log,
            paths.States,
            []
        )
        {
            // Residuals say nothing of the model until its fit has ended, or while zeros distort it.
            Verdict =
                zeros is not null ? RunVerdict.Of(zeros)
                : likelihood.Stop.HasStopped ? new()
                : checks.Verdict(settings).With(new() { Notes = tooMany is null ? [] : [tooMany] }),
            Aic = 2 * (at.Count + coordinates.Dynamics.DiffuseEntries.Count() - log),
            Components = new(paths.Level, paths.Slope, paths.Seasonal),
            ModelMaxima = maximum.Models,
            Checks = checks,
            Offsets = [.. offsets.Select((offset, t) => likelihood.Regressors.IsKnownAt(t) ? offset : double.NaN)],
            Residuals = residuals,
        };
    }

    /// <summary>A parameter on a bound has no error, and the others' are those with it held there.</summary>
    private static Vec Errors(Maximum maximum)
    {
        var (likelihood, at) = (maximum.Likelihood, maximum.Top.At);
        if (
            Curvature.Of(maximum.Top.Information, maximum.IsHeld).CovarianceRoot is not { } root
            || !double.IsFinite(maximum.Top.Gap)
        )
            return at.Map(_ => double.NaN);
        return
        [
            .. likelihood.OutputOrder.Zip(ErrorsAlong(likelihood, at, root), (axis, error) =>
                maximum.IsHeld(axis) ? double.NaN : error
            ),
        ];
    }
}
