using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A log density's value and gradient at any point.</summary>
internal delegate Evaluation Differentiable(Vec x);

/// <summary>Wraps log densities so that Hamiltonian paths can use them safely.</summary>
internal static class Forces
{
    private const double RelativeStep = 1e-6;

    /// <summary>
    /// The density, with a gradient that is finite wherever the density is. Entries that are not finite are replaced by
    /// finite differences or by zero. This causes no bias: a leapfrog path may follow any force field, because the
    /// Metropolis test uses only the density.
    /// </summary>
    public static Differentiable Of(RecordedFunction logDensity, Vec given = default) =>
        Of(logDensity, given, Exactness.Full);

    /// <summary>
    /// The density with a finite gradient, at a given exactness. A point that needs more work than that allows gets a
    /// log density of −∞.
    /// </summary>
    public static Differentiable Of(RecordedFunction logDensity, Vec given, Exactness exactness) =>
        x =>
        {
            var found = logDensity.Evaluate(x, given, exactness);
            return found.Work > exactness.MostWork ? Impossible(x) with { Work = found.Work }
                : double.IsFinite(found.Value) && !found.Gradient.IsFinite
                    ? Mended(at => logDensity.ValueAt(at, given), x, found)
                : found;
        };

    /// <summary>The density with a finite gradient, always evaluated on the tape.</summary>
    public static Differentiable Of(Func<RealVec, Real> logDensity) => Of(RecordedFunction.OnTape(logDensity));

    /// <summary>
    /// Turns exceptions into a log density of −∞. It is for points far from the bulk of the density, which the user's
    /// code may never have expected.
    /// </summary>
    public static Differentiable Guarded(this Differentiable density) =>
        x =>
        {
            try
            {
                return x.IsFinite ? density(x) : Impossible(x);
            }
            catch (Exception exception) when (exception is not OperationCanceledException)
            {
                return Impossible(x);
            }
        };

    public static Differentiable Within(this Differentiable density, Func<Vec, bool> region) =>
        x => region(x) ? density(x) : Impossible(x);

    private static Evaluation Impossible(Vec x) => new(double.NegativeInfinity, Vec.Zeros(x.Count));

    private static Evaluation Mended(Func<Vec, double> logDensity, Vec x, Evaluation found)
    {
        double Difference(int i)
        {
            var step = RelativeStep * (1 + Math.Abs(x[i]));
            var slope = (logDensity(Differences.Moved(x, i, step)) - found.Value) / step;
            return double.IsFinite(slope) ? slope : 0;
        }

        var gradient = found.Gradient;
        return found with
        {
            Gradient = Vec.Tabulate(x.Count, i => double.IsFinite(gradient[i]) ? gradient[i] : Difference(i)),
        };
    }
}
