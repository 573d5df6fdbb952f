using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Randomness;

// Draws from the laws of LogDensity, with the same parameters. A draw that would round to an end of the support is held
// just inside it, so that its density is finite.
public sealed partial class RandomSource
{
    internal const double Smallest = Numerics.Maps.SmallestNormal;
    internal const double BelowOne = 1 - 1.0 / (1L << 53);

    // Counts up to about this size are simulated event by event. Larger ones are first reduced recursively.
    private const int FewEvents = 16;
    private const double LargestMeanCount = 2e9;

    // The limit on atanh of a partial correlation. Beyond it, rounding could leave the matrix with no Cholesky factor.
    private const double LargestPartial = 12;

    /// <summary>Draws from the normal law with this mean and standard deviation.</summary>
    public double Normal(double mean, double deviation) => Finite(mean) + Positive(deviation) * Normal();

    /// <summary>Draws from the lognormal law, given the mean and the standard deviation of the logarithm.</summary>
    public double LogNormal(double logMean, double logDeviation) =>
        Inside(Math.Exp(Finite(logMean) + Positive(logDeviation) * Normal()));

    /// <summary>Draws from the standard Student-t law.</summary>
    public double StudentT(double degreesOfFreedom) =>
        Normal() / Math.Sqrt(Gamma(degreesOfFreedom / 2, degreesOfFreedom / 2));

    /// <summary>Draws from the Student-t law with a location and a scale.</summary>
    public double StudentT(double degreesOfFreedom, double location, double scale) =>
        Finite(location) + Positive(scale) * StudentT(Positive(degreesOfFreedom));

    /// <summary>Draws from the Cauchy law.</summary>
    public double Cauchy(double location, double scale) =>
        Finite(location) + Positive(scale) * double.TanPi(Uniform() - 0.5);

    /// <summary>Draws from the Laplace, or double exponential, law.</summary>
    public double Laplace(double location, double scale) =>
        Finite(location) + Positive(scale) * Math.Log(Uniform() / Uniform());

    /// <summary>Draws from the logistic law.</summary>
    public double Logistic(double location, double scale) =>
        Finite(location) + Positive(scale) * 2 * Math.Atanh(2 * Uniform() - 1);

    /// <summary>Draws from the exponential law with mean 1 / rate.</summary>
    public double Exponential(double rate) => Inside(-Math.Log(Uniform()) / Positive(rate));

    /// <summary>Draws from the gamma law with mean shape / rate, by the method of Marsaglia and Tsang (2000).</summary>
    public double Gamma(double shape, double rate)
    {
        if (!(shape > 0 && rate > 0 && double.IsFinite(shape)))
            throw new ArgumentOutOfRangeException(
                nameof(shape),
                Invariant($"A gamma law needs a positive shape and rate, not {shape} and {rate}.")
            );
        if (shape < 1)
        {
            var (larger, u) = (Gamma(shape + 1, rate), Uniform());
            var share = Math.Pow(u, 1 / shape);
            return Inside(share >= Smallest ? larger * share : Math.Exp(Math.Log(larger) + Math.Log(u) / shape));
        }

        var d = shape - 1.0 / 3;
        while (true)
        {
            var x = Normal();
            var root = 1 + x / Math.Sqrt(9 * d);
            var v = root * root * root;
            // A negative v makes the logarithm NaN, which rejects.
            if (Math.Log(Uniform()) < x * x / 2 + d * (1 - v + Math.Log(v)))
                return Inside(d * v / rate);
        }
    }

    /// <summary>Draws the reciprocal of a gamma variable with this shape and rate.</summary>
    public double InverseGamma(double shape, double rate) => 1 / Gamma(shape, rate);

    /// <summary>Draws from the Weibull law, whose survival function is exp(−(x / scale)^shape).</summary>
    public double Weibull(double shape, double scale) =>
        Inside(Positive(scale) * Math.Pow(-Math.Log(Uniform()), 1 / Positive(shape)));

    /// <summary>Draws from the beta law with mean a / (a + b).</summary>
    public double Beta(double a, double b)
    {
        var logOdds = LogOfGamma(Positive(a)) - LogOfGamma(Positive(b));
        var nearer = Real.Logistic(-Math.Abs(logOdds)).Value;
        return Math.Clamp(logOdds < 0 ? nearer : 1 - nearer, Smallest, BelowOne);
    }

    /// <summary>Draws uniformly between two limits.</summary>
    public double Uniform(double lower, double upper) => Math.Min(upper, lower + Positive(upper - lower) * Uniform());

    /// <summary>Draws 1 with this probability, and otherwise 0.</summary>
    public int Bernoulli(double probability) => Binomial(1, probability);

    /// <summary>Draws the number of successes in independent trials.</summary>
    public int Binomial(int trials, double probability)
    {
        Require(trials >= 0, trials, "at least 0");
        Require(probability is >= 0 and <= 1, probability, "from 0 to 1");
        if (trials <= FewEvents)
            return Enumerable.Range(0, trials).Count(_ => Uniform() < probability);

        // The median of the trials' uniform draws has a beta law. Drawing it decides half of the trials at once.
        var rank = trials / 2 + 1;
        var median = Beta(rank, trials - rank + 1);
        return median < probability
            ? rank + Binomial(trials - rank, (probability - median) / (1 - median))
            : Binomial(rank - 1, probability / median);
    }

    /// <summary>Draws a count from the Poisson law.</summary>
    public int Poisson(double mean)
    {
        Require(mean is >= 0 and <= LargestMeanCount, mean, "from 0 to 2e9");
        if (mean > FewEvents)
        {
            // The time of this many events of a Poisson process has a gamma law.
            var events = (int)(0.875 * mean);
            var time = Gamma(events, 1);
            return time < mean ? events + Poisson(mean - time) : Binomial(events - 1, mean / time);
        }
        var count = 0;
        for (var product = Math.Exp(mean) * Uniform(); product > 1; product *= Uniform())
            count++;
        return count;
    }

    /// <summary>Draws a count from the negative binomial law, whose variance is mean + mean² / dispersion.</summary>
    public int NegativeBinomial(double mean, double dispersion) =>
        Poisson(Require(mean >= 0, mean, "at least 0") * Gamma(Positive(dispersion), dispersion));

    /// <summary>
    /// Draws from the multivariate normal law. The covariance must be symmetric and positive definite.
    /// </summary>
    public Vec MultiNormal(Vec mean, RealMatrix covariance) =>
        mean + (CovarianceFactor(mean, covariance) * Vec.Tabulate(mean.Count, _ => Normal())).Value;

    /// <summary>Draws shares that sum to 1 from the Dirichlet law.</summary>
    public Vec Dirichlet(Vec concentration) =>
        ((RealVec)concentration.Map(each => LogOfGamma(Positive(each, nameof(concentration)))))
            .Softmax()
            .Value.Map(Inside);

    /// <summary>Draws a correlation matrix from the LKJ law (Lewandowski, Kurowicka and Joe).</summary>
    public RealMatrix Lkj(int size, double shape)
    {
        Require(size >= 1, size, "at least 1");
        Vec free =
        [
            .. from row in Enumerable.Range(0, size)
            from column in Enumerable.Range(0, row)
            let each = Positive(shape) + (size - 2 - column) / 2.0
            select Math.Clamp((LogOfGamma(each) - LogOfGamma(each)) / 2, -LargestPartial, LargestPartial),
        ];
        return Transform.Correlation(free, size).Value;
    }

    internal static RealMatrix CovarianceFactor(Vec mean, RealMatrix covariance) =>
        covariance.Cholesky() is var factor && factor.Entries.Value.IsFinite && factor.Rows == mean.Count
            ? factor
            : throw new ArgumentException(
                Invariant($"The covariance must be positive definite, with a row for each of the {mean.Count} means.")
            );

    /// <summary>The log of a standard gamma draw, which stays in range for the smallest shapes.</summary>
    private double LogOfGamma(double shape) =>
        shape < 1 ? Math.Log(Gamma(shape + 1, 1)) + Math.Log(Uniform()) / shape : Math.Log(Gamma(shape, 1));

    private static double Inside(double positive) => Math.Clamp(positive, Smallest, 1 / Smallest);

    private static double Finite(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        Require(double.IsFinite(value), value, "finite", name);

    private static double Positive(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        Require(value > 0 && double.IsFinite(value), value, "positive and finite", name);

    private static double Require(
        bool holds,
        double value,
        string words,
        [CallerArgumentExpression(nameof(value))] string name = ""
    ) =>
        holds
            ? value
            : throw new ArgumentOutOfRangeException(
                name,
                Invariant($"For a draw, {name} must be {words}, not {value}.")
            );
}
