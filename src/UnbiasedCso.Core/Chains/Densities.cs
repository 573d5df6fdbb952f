using UnbiasedCso.Core.Differentiation;
using static System.Math;

namespace UnbiasedCso.Core.Chains;

/// <summary>
/// Common laws with their normalised densities. <see cref="Coupling.ByRejection"/> couples any two maximally.
/// </summary>
public static class Densities
{
    /// <summary>Normal, with a standard deviation.</summary>
    public static Density<double> Normal(double mean, double deviation) =>
        Valid(
            Positive(deviation) && double.IsFinite(mean),
            new Density<double>(Draw.Normal.Select(x => mean + deviation * x), x =>
                LogDensity.Normal(x, mean, deviation).Value
            )
        );

    /// <summary>Multivariate normal, with the rows of its covariance matrix.</summary>
    public static Density<Vec> Normal(Vec mean, IReadOnlyList<Vec> covariance)
    {
        var factor = RandomSource.CovarianceFactor(
            mean,
            RealMatrix.OfRows(covariance.Select(row => row.AsEnumerable()))
        );
        return new(Draw.Normals(mean.Count).Select(noise => mean + (factor * noise).Value), x =>
            LogDensity.MultiNormalCholesky(x, mean, factor).Value
        );
    }

    /// <summary>Student-t, with a location and a scale.</summary>
    public static Density<double> StudentT(double degreesOfFreedom, double location, double scale) =>
        Valid(
            Positive(degreesOfFreedom) && Positive(scale) && double.IsFinite(location),
            new Density<double>(Draw.StudentT(degreesOfFreedom).Select(x => location + scale * x), x =>
                LogDensity.StudentT(x, degreesOfFreedom, location, scale).Value
            )
        );

    /// <summary>Gamma, with mean shape / rate. A shape of 1 gives the exponential law.</summary>
    public static Density<double> Gamma(double shape, double rate) =>
        Valid(
            Positive(shape) && Positive(rate),
            new Density<double>(Draw.Gamma(shape, rate), x =>
                LogDensity.Gamma(x, shape, rate).Value + AtEnd(x, RandomSource.Smallest, shape)
            )
        );

    /// <summary>The inverse of a gamma variable with this shape and rate.</summary>
    public static Density<double> InverseGamma(double shape, double rate)
    {
        var gamma = Gamma(shape, rate);
        return new(gamma.Draw.Select(x => 1 / x), x => x > 0 ? gamma.Log(1 / x) - 2 * Log(x) : double.NegativeInfinity);
    }

    /// <summary>Beta, with mean a / (a + b).</summary>
    public static Density<double> Beta(double a, double b) =>
        Valid(
            Positive(a) && Positive(b),
            new Density<double>(Rand.Using(random => random.Beta(a, b)), x =>
                LogDensity.Beta(x, a, b).Value + AtEnd(x, RandomSource.Smallest, a) + AtEnd(x, RandomSource.BelowOne, b)
            )
        );

    /// <summary>Uniform between two limits.</summary>
    public static Density<double> Uniform(double lower, double upper) =>
        Valid(
            Positive(upper - lower),
            new Density<double>(Draw.Uniform.Select(u => lower + u * (upper - lower)), x =>
                LogDensity.Uniform(x, lower, upper).Value
            )
        );

    /// <summary>An index, with probability proportional to its weight. Two weights give a Bernoulli law.</summary>
    public static Density<int> Categorical(Vec weights) =>
        new(Draw.Categorical(weights), index => Log(weights.ElementAtOrDefault(index) / Draw.Total(weights.Span)));

    /// <summary>Poisson.</summary>
    public static Density<int> Poisson(double mean) =>
        Valid(
            mean is > 0 and < 1e9,
            new Density<int>(Rand.Using(random => random.Poisson(mean)), count => LogDensity.Poisson(count, mean).Value)
        );

    /// <summary>
    /// The correction to a log density at the last double before an end of the support. All draws beyond that double
    /// are rounded to it, and their mean density is the density there divided by the shape. Without this, a coupling of
    /// two laws with small shapes would not keep its marginals.
    /// </summary>
    private static double AtEnd(double x, double end, double shape) => x == end ? -Log(shape) : 0;

    private static bool Positive(double value) => value > 0 && double.IsFinite(value);

    private static T Valid<T>(bool holds, T law, [System.Runtime.CompilerServices.CallerMemberName] string name = "") =>
        holds ? law : throw new ArgumentOutOfRangeException(null, $"The parameters of a {name} law are out of range.");
}
