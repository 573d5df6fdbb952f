using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The Laplace approximation of a model's likelihood, with derivatives by finite differences. It is mutable, and
/// belongs to one fit: it keeps the last mode as the start for the next, and difference steps that suit the parameters'
/// units.
/// </summary>
internal sealed class LaplaceLikelihood
{
    private readonly PathDensity density;
    private readonly Vec[] firstPaths;
    private PathMode? anchor;

    public LaplaceLikelihood(LatentModel model, ImmutableArray<Vec> series, Vec start, StopSignal stop, bool replay)
    {
        var random = model.RandomEntries(start);
        var size = model.States + (series.Length - 1) * random;

        // Under heavy-tailed noise, a path of zeros would treat all values far from zero as outliers. So a second start
        // sets each state's first entry to the latest observation.
        var (following, latest) = (new double[size], series.First(row => row.Count > 0)[0]);
        for (var t = 0; t < series.Length && (t == 0 || random > 0); t++)
            following[t == 0 ? 0 : model.States + (t - 1) * random] = latest =
                series[t] is [var y, ..] && double.IsFinite(y) ? y : latest;
        firstPaths = [Vec.Zeros(size), Vec.Own(following)];

        // The recording is made a little off the path of zeros, at which a function often has a kink or a tie.
        var path = 0.01 * Draw.Normals(size).Run(default);
        var function = RecordedFunction.Of(
            (at, parameters) => model.LogJoint(at, series, parameters),
            path,
            start,
            replay
        );
        density = new(function, start, 2 * model.States, stop);

        // Deterministic entries carry a state's effect further than the next time. A parameter of zero could hide that.
        if (model.Deterministic is not null)
            density = (
                density with
                {
                    Parameters = start.Map(value => value + 0.01 * (1 + Math.Abs(value))),
                }
            ).WithBandAt(path);
        Steps = start.Map(value => 1e-3 * (1 + Math.Abs(value)));
    }

    /// <summary>About a twentieth of each parameter's standard error, given the others.</summary>
    public Vec Steps { get; private set; }

    /// <summary>The parameters that are not moved. They have no derivatives.</summary>
    public ImmutableArray<int> Held { get; set; } = [];

    public EvaluationPath Path => density.Function.Path with { Function = "the model" };

    public PathMode? ModeAt(Vec parameters)
    {
        var at = density with { Parameters = parameters };
        return anchor is not null
            ? PathMode.Find(at, anchor.Path, anchor.Spreads)
            : firstPaths
                .Select(path => PathMode.Find(at, path, path.Map(_ => 1)))
                .OfType<PathMode>()
                .MaxBy(mode => mode.LogLikelihood);
    }

    /// <summary>The mode at some parameters, from which later ones are then found.</summary>
    public PathMode? Anchored(Vec parameters) => ModeAt(parameters) is { } mode ? anchor = mode : null;

    public double Value(Vec parameters) => ModeAt(parameters)?.LogLikelihood ?? double.NegativeInfinity;

    public (Vec Gradient, Matrix<double> Information) Derivatives(Vec at)
    {
        var here = Anchored(at)?.LogLikelihood ?? double.NegativeInfinity;
        var wanted = Math.Max(0.0025, 1e-8 * Math.Abs(here));
        double Better(int i)
        {
            var bend =
                2 * here - Value(Differences.Moved(at, i, Steps[i])) - Value(Differences.Moved(at, i, -Steps[i]));
            return Math.Min(
                Steps[i] * Math.Clamp(Math.Sqrt(wanted / Math.Abs(bend)), 0.01, 30),
                0.1 * (1 + Math.Abs(at[i]))
            );
        }
        for (var tries = 0; tries < 3; tries++)
        {
            var better = Vec.Tabulate(at.Count, i => Held.Contains(i) ? Steps[i] : Better(i));
            if (!better.IsFinite || better.Select((step, i) => step / Steps[i]).All(ratio => ratio is > 0.3 and < 3))
                break;
            Steps = better;
        }
        return DerivativesOf(Value, at, here, Steps);
    }

    /// <summary>
    /// The gradient and minus the Hessian of any function of the parameters. Those that are held have zeros.
    /// </summary>
    public (Vec Gradient, Matrix<double> Information) DerivativesOf(
        Func<Vec, double> function,
        Vec at,
        double value,
        Vec steps
    )
    {
        var free = Enumerable.Range(0, at.Count).Except(Held).ToList();
        double OfFree(Vec point) =>
            function(Vec.Tabulate(at.Count, i => Held.Contains(i) ? at[i] : point[free.IndexOf(i)]));
        var (gradient, hessian) = Differences.OfValues(
            OfFree,
            [.. free.Select(i => at[i])],
            value,
            [.. free.Select(i => steps[i])]
        );
        return (
            Vec.Tabulate(at.Count, i => Held.Contains(i) ? 0 : gradient[free.IndexOf(i)] / steps[i]),
            Matrix<double>.Build.Dense(at.Count, at.Count, (i, j) =>
                Held.Contains(i) || Held.Contains(j)
                    ? 0
                    : -hessian[free.IndexOf(i)][free.IndexOf(j)] / (steps[i] * steps[j])
            )
        );
    }
}
