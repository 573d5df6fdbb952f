using MathNet.Numerics;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A normal law of the path at some parameters. Around the likeliest path, it is Laplace's approximation.
/// </summary>
/// <param name="Path">Its mean.</param>
/// <param name="LogJoint">The log density of a path and the data.</param>
/// <param name="Root">The factor of its precision.</param>
internal sealed record PathMode(Vec Path, PathDensity LogJoint, BandedRoot Root)
{
    private const int MostSteps = 100;

    // Once a step gains no more than this, one more leaves the mode right to about as much.
    private const double LeastGain = 1e-8;

    /// <summary>The log of the normal law's density at the mode.</summary>
    private readonly double logPeak = Root.LogDeterminant - Path.Count * Constants.LogSqrt2Pi;

    /// <summary>Laplace's log likelihood, which is exact for a linear Gaussian model.</summary>
    public double LogLikelihood => LogJoint.ValueAt(Path) - logPeak;

    /// <summary>Each entry's deviation given the others, roughly.</summary>
    public Vec Spreads => Root.Diagonal.Map(entry => 1 / entry);

    /// <summary>
    /// Newton's method from a path, with each state's rough spread for the differences. None if it finds no mode.
    /// </summary>
    public static PathMode? Find(PathDensity logJoint, Vec path, Vec spreads)
    {
        BandedStep? StepAt(Vec at, double log, BandedStep? before)
        {
            var gradient = logJoint.At(at).Gradient;
            if (!double.IsFinite(log) || !gradient.IsFinite)
                return null;
            var band = logJoint.Curvature(at, before?.Root.Diagonal.Map(entry => 1 / entry) ?? spreads);
            var exact = BandedRoot.Of(band, logJoint.Band, 0);
            var damped = Enumerable
                .Range(-8, 10)
                .Select(power => BandedRoot.Of(band, logJoint.Band, Math.Pow(10, power)));
            if ((exact ?? damped.FirstOrDefault(found => found is not null)) is not { } root)
                return null;
            var whitened = root.Solve(gradient);
            return new(root.SolveTransposed(whitened), whitened.Dot(whitened) / 2, root, exact is not null);
        }

        var ascent = new Ascent(logJoint.ValueAt) { Tolerance = LeastGain, MostStretch = 8 };
        var (end, top, last) = ascent.From<BandedStep>(path, StepAt).Take(MostSteps).Last();

        // Values cannot show a gain that is within their rounding.
        return
            last is { IsConcave: true }
            && last.Gain <= LeastGain + 1e-12 * Math.Abs(top)
            && StepAt(end + last.Move, top, last) is { IsConcave: true } final
            ? new(end + last.Move, logJoint, final.Root)
            : null;
    }

    /// <summary>The path that some standard normals give, and the log of its importance weight.</summary>
    public (Vec Path, double LogWeight) Weigh(Vec normals)
    {
        var path = Path + Root.SolveTransposed(normals);
        return (
            path,
            double.MaxNumber(LogJoint.ValueAt(path), double.NegativeInfinity) - logPeak + normals.Dot(normals) / 2
        );
    }

    /// <summary>Draws paths in antithetic pairs, with their log importance weights.</summary>
    public IEnumerable<(Vec Path, double LogWeight)> Draws(int pairs, Rng rng)
    {
        var random = new RandomSource(rng);
        for (var pair = 0; pair < pairs; pair++)
        {
            var normals = random.Normals(Path.Count);
            yield return Weigh(normals);
            yield return Weigh(-1 * normals);
        }
    }

    private sealed record BandedStep(Vec Move, double Gain, BandedRoot Root, bool IsConcave) : NewtonStep(Move, Gain);
}
