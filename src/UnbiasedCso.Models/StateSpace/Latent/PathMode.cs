using MathNet.Numerics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>The log density of a path and the data at some parameters. Each evaluation heeds a cancellation.</summary>
internal sealed record PathDensity(RecordedFunction Function, Vec Parameters, StopSignal Stop)
{
    public (double Value, Vec Gradient) At(Vec path)
    {
        Stop.ThrowIfCancelled();
        return Function.At(path, Parameters);
    }

    public double ValueAt(Vec path)
    {
        Stop.ThrowIfCancelled();
        return Function.ValueAt(path, Parameters);
    }
}

/// <summary>The likeliest path at some parameters, and the normal law around it (Laplace's approximation).</summary>
/// <param name="Path">The states, time by time.</param>
/// <param name="LogJoint">The log density of a path and the data.</param>
/// <param name="Root">The factor of minus its Hessian at the mode.</param>
internal sealed record PathMode(Vec Path, PathDensity LogJoint, BandedRoot Root)
{
    private const int MostSteps = 60;

    /// <summary>The log of the normal law's density at the mode.</summary>
    private readonly double logPeak = Root.LogDeterminant - Path.Count * Constants.LogSqrt2Pi;

    /// <summary>Laplace's log likelihood, which is exact for a linear Gaussian model.</summary>
    public double LogLikelihood => LogJoint.ValueAt(Path) - logPeak;

    /// <summary>
    /// Newton's method from a path, with each state's rough spread for the differences. None if it finds no mode.
    /// </summary>
    public static PathMode? Find(PathDensity logJoint, int states, Vec path, Vec spreads)
    {
        for (var step = 0; step < MostSteps; step++)
        {
            var (log, gradient) = logJoint.At(path);
            if (!double.IsFinite(log) || !gradient.IsFinite)
                return null;
            var band = Curvature(logJoint, states, path, spreads);
            var exact = BandedRoot.Of(band, 2 * states, 0);
            var damped = Enumerable.Range(-4, 6).Select(power => BandedRoot.Of(band, 2 * states, Math.Pow(10, power)));
            if ((exact ?? damped.FirstOrDefault(found => found is not null)) is not { } root)
                return null;
            var whitened = root.Solve(gradient);
            var move = root.SolveTransposed(whitened);
            var rounding = 1e-13 * Math.Abs(log);
            if (exact is not null && step > 0 && whitened.Dot(whitened) < 1e-13 + rounding * 1e-3)
                return new(path, logJoint, root);
            var from = path;
            var tries = Enumerable.Range(0, 30).Select(halvings => from + Math.Pow(0.5, halvings) * move);
            path = tries.FirstOrDefault(next => logJoint.ValueAt(next) >= log - rounding - 1e-10, from);
            spreads = root.Diagonal.Map(entry => 1 / entry);
        }
        return null;
    }

    /// <summary>Draws from the normal law in mirrored pairs, each with the log of its importance weight.</summary>
    public IEnumerable<(Vec Path, double LogWeight)> Draws(int pairs, Rng rng)
    {
        var random = new RandomSource(rng);
        for (var pair = 0; pair < pairs; pair++)
        {
            var normals = new double[Path.Count];
            random.FillNormal(normals);
            var noise = Vec.Own(normals);
            var offset = Root.SolveTransposed(noise);
            foreach (var path in new[] { Path + offset, Path - offset })
                yield return (
                    path,
                    double.MaxNumber(LogJoint.ValueAt(path), double.NegativeInfinity) - logPeak + noise.Dot(noise) / 2
                );
        }
    }

    /// <summary>
    /// A state touches only its neighbours, so one difference of the gradient serves every third time.
    /// </summary>
    private static double[] Curvature(PathDensity logJoint, int states, Vec path, Vec spreads)
    {
        var width = 2 * states;
        var band = new double[path.Count * width];
        for (var colour = 0; colour < 3 * states; colour++)
        {
            var nudge = Vec.Tabulate(path.Count, j =>
                j % (3 * states) == colour ? 1e-3 * spreads[j] + 1e-9 * Math.Abs(path[j]) : 0
            );
            var change = logJoint.At(path - nudge).Gradient - logJoint.At(path + nudge).Gradient;
            for (var j = colour; j < path.Count; j += 3 * states)
            for (var i = j; i < Math.Min(path.Count, (j / states + 2) * states); i++)
                band[i * width + i - j] = change[i] / (2 * nudge[j]);
        }
        return band;
    }
}
