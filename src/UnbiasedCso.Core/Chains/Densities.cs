using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;
using Laws = MathNet.Numerics.Distributions;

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
                Laws.Normal.PDFLn(mean, deviation, x)
            )
        );

    /// <summary>Multivariate normal, with the rows of its covariance matrix.</summary>
    public static Density<Vec> Normal(Vec mean, IReadOnlyList<Vec> covariance)
    {
        var cholesky = Matrix<double>.Build.DenseOfRowArrays(covariance.Select(row => row.ToArray())).Cholesky();
        var constant = -cholesky.DeterminantLn / 2 - mean.Count * Constants.LogSqrt2Pi;
        return new(Draw.Normals(mean.Count).Select(noise => mean + (cholesky.Factor * noise.ToColumn()).ToVec()), x =>
            constant - (x - mean).Dot(cholesky.Solve((x - mean).ToColumn()).ToVec()) / 2
        );
    }

    /// <summary>Student-t, with a location and a scale.</summary>
    public static Density<double> StudentT(double degreesOfFreedom, double location, double scale) =>
        Valid(
            Positive(degreesOfFreedom) && Positive(scale) && double.IsFinite(location),
            new Density<double>(Draw.StudentT(degreesOfFreedom).Select(x => location + scale * x), x =>
                Laws.StudentT.PDFLn(location, scale, degreesOfFreedom, x)
            )
        );

    /// <summary>Gamma, with mean shape / rate. A shape of 1 gives the exponential law.</summary>
    public static Density<double> Gamma(double shape, double rate) =>
        Valid(
            Positive(shape) && Positive(rate),
            new Density<double>(Draw.Gamma(shape, rate), x =>
                x < 0 ? double.NegativeInfinity : Laws.Gamma.PDFLn(shape, rate, x)
            )
        );

    /// <summary>The inverse of a gamma variable with this shape and rate.</summary>
    public static Density<double> InverseGamma(double shape, double rate)
    {
        var gamma = Gamma(shape, rate);
        return new(gamma.Draw.Select(x => 1 / x), x => gamma.Log(1 / x) - Math.Log(x * x));
    }

    /// <summary>Beta, with mean a / (a + b).</summary>
    public static Density<double> Beta(double a, double b) =>
        new(Gamma(a, 1).Draw.SelectMany(_ => Draw.Gamma(b, 1), (x, y) => x / (x + y)), x => Laws.Beta.PDFLn(a, b, x));

    /// <summary>Uniform between two limits.</summary>
    public static Density<double> Uniform(double lower, double upper) =>
        Valid(
            Positive(upper - lower),
            new Density<double>(Draw.Uniform.Select(u => lower + u * (upper - lower)), x =>
                Laws.ContinuousUniform.PDFLn(lower, upper, x)
            )
        );

    /// <summary>An index, with probability proportional to its weight. Two weights give a Bernoulli law.</summary>
    public static Density<int> Categorical(Vec weights) =>
        new(Draw.Categorical(weights), index => Math.Log(weights.ElementAtOrDefault(index) / Draw.Total(weights.Span)));

    /// <summary>Poisson.</summary>
    public static Density<int> Poisson(double mean) =>
        Valid(
            mean is > 0 and < 1e9,
            new Density<int>(Draw.Uniform.Select(u => FromMode(mean, u)), count =>
                count < 0 ? double.NegativeInfinity : Laws.Poisson.PMFLn(mean, count)
            )
        );

    /// <summary>Inversion, with the counts taken outwards from the mode, so that it needs about √mean steps.</summary>
    private static int FromMode(double mean, double u)
    {
        var mode = (int)mean;
        var above = Math.Exp(Laws.Poisson.PMFLn(mean, mode));
        var below = above;
        for (var gap = 0; above > 0; gap++)
        {
            if ((u -= above) <= 0)
                return mode + gap;
            above *= mean / (mode + gap + 1);
            below *= (mode - gap) / mean;
            if ((u -= below) <= 0)
                return mode - gap - 1;
        }
        return mode;
    }

    private static bool Positive(double value) => value > 0 && double.IsFinite(value);

    private static T Valid<T>(bool holds, T law, [System.Runtime.CompilerServices.CallerMemberName] string name = "") =>
        holds ? law : throw new ArgumentOutOfRangeException(null, $"The parameters of a {name} law are out of range.");
}
