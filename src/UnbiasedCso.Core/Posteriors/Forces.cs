using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>A log density's value and gradient at any point.</summary>
internal delegate Evaluation Differentiable(Vec x);

/// <summary>Makes log densities fit for Hamiltonian paths.</summary>
internal static class Forces
{
    private const double RelativeStep = 1e-6;

    /// <summary>
    /// Wherever the density is finite, so is this gradient. A path may follow any field of forces, because the
    /// Metropolis step judges it by the density alone. So differences, or zeros, can stand in without a bias.
    /// </summary>
    public static Differentiable Of(RecordedFunction logDensity, Vec given = default) =>
        Of(logDensity, given, Exactness.Full);

    /// <summary>The same at some exactness. A point that costs more than that allows counts as impossible.</summary>
    public static Differentiable Of(RecordedFunction logDensity, Vec given, Exactness exactness) =>
        x =>
        {
            var found = logDensity.Evaluate(x, given, exactness);
            return found.Work > exactness.MostWork ? Impossible(x) with { Work = found.Work }
                : double.IsFinite(found.Value) && !found.Gradient.IsFinite
                    ? Mended(at => logDensity.ValueAt(at, given), x, found)
                : found;
        };

    /// <summary>The same on the tape.</summary>
    public static Differentiable Of(Func<RealVec, Real> logDensity) => Of(RecordedFunction.OnTape(logDensity));

    /// <summary>
    /// The density for points far from its mass, which the user's code may never have expected. An exception there says
    /// only that the point is impossible.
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
            var moved = Vec.Tabulate(x.Count, j => j == i ? x[j] + step : x[j]);
            var slope = (logDensity(moved) - found.Value) / step;
            return double.IsFinite(slope) ? slope : 0;
        }

        var gradient = found.Gradient;
        return found with
        {
            Gradient = Vec.Tabulate(x.Count, i => double.IsFinite(gradient[i]) ? gradient[i] : Difference(i)),
        };
    }
}
