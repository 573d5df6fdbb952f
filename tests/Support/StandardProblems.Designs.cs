using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Estimators;
using static UnbiasedCso.Testing.KnownProblems;

namespace UnbiasedCso.Testing;

// Experimental designs, and a problem of three levels.
internal static partial class StandardProblems
{
    private const int SamplingTimes = 15;

    /// <summary>
    /// The information gain of blood samples at the times ξ. Z holds the log parameters and the noise, and the inner
    /// law is the prior.
    /// </summary>
    public static Objective<(Vec Theta, Vec Noise), Vec> BloodSampling(bool adapts = true)
    {
        var prior = Sampler.Normal([0, Math.Log(0.1), Math.Log(20)], Math.Sqrt(0.05));
        static RealVec Concentration(Vec theta, RealVec times)
        {
            var (absorption, elimination, volume) = (Math.Exp(theta[0]), Math.Exp(theta[1]), Math.Exp(theta[2]));
            return 400
                * absorption
                / (volume * (absorption - elimination))
                * ((-elimination * times).Exp() - (-absorption * times).Exp());
        }
        static Real LogLikelihood((Vec Theta, Vec Noise) z, Vec theta, RealVec times)
        {
            var (truth, mean) = (Concentration(z.Theta, times), Concentration(theta, times));
            var outcome = truth + (0.1 + 0.01 * truth.Square()).Sqrt() * z.Noise;
            return LogDensity.Normal(outcome, mean, (0.1 + 0.01 * mean.Square()).Sqrt());
        }
        return new()
        {
            Outer = Sampler.Exact(random => (random.Next(prior.Exact!), random.Normals(SamplingTimes))),
            Inner = _ => prior,
            G = (z, theta, xi) => [LogLikelihood(z, theta, xi)],
            F = (z, u, xi) => LogLikelihood(z, z.Theta, xi) - u[0],
            InLogs = true,
            AdaptProposal = adapts,
        };
    }

    /// <summary>
    /// How long to count, at a cost for each unit of time. The count is Poisson with the mean θ · exp ξ, where θ is 1
    /// or 3. The oracle sums over the counts.
    /// </summary>
    public static Known CountingTime(double cost = 0.1)
    {
        double[] rates = [1, 3];
        var objective = new Objective<(double Rate, int Count), double>
        {
            OuterAt = xi =>
                Sampler.Exact(random =>
                    rates[random.Bernoulli(0.5)] is var rate ? (rate, random.Poisson(rate * Math.Exp(xi[0]))) : default
                ),
            OuterLogDensity = (z, xi) => LogDensity.PoissonLog(z.Count, Math.Log(z.Rate) + xi[0]),
            Inner = _ => Sampler.Data(rates),
            G = (z, rate, xi) => [LogDensity.PoissonLog(z.Count, Math.Log(rate) + xi[0])],
            F = (z, u, xi) => LogDensity.PoissonLog(z.Count, Math.Log(z.Rate) + xi[0]) - u[0] - cost * Real.Exp(xi[0]),
            InLogs = true,
        };
        double Value(Vec xi) =>
            Enumerable
                .Range(0, 200)
                .Sum(count =>
                {
                    double[] chances =
                    [
                        .. rates.Select(rate =>
                            MathNet.Numerics.Distributions.Poisson.PMF(rate * Math.Exp(xi[0]), count)
                        ),
                    ];
                    return chances
                        .Where(chance => chance > 0)
                        .Sum(chance => chance / 2 * Math.Log(chance / chances.Average()));
                })
            - cost * Math.Exp(xi[0]);
        return Of(objective, () => Oracles.Minimise(xi => -Value(xi), [0]), [0], new() { Maximise = true }) with
        {
            Value = Value,
        };
    }

    /// <summary>
    /// E[(E[(E[ξ Y | X])² | Z] − 3)²], with X = Z + N and Y = X + N. The middle mean is ξ² (1 + Z²), so ξ² is
    /// 3 E[1 + Z²] / E[(1 + Z²)²] = 1.
    /// </summary>
    public static Known ThreeLevels() =>
        Of(
            new Objective<double, NestedSample<Vec>>
            {
                Outer = Sampler.Exact(random => random.Normal()),
                Inner = z =>
                    Sampler.Exact(random =>
                        random.Next(Sampler.NestedSamples(Sampler.Normal([z + random.Normal()], 1)).Exact!)
                    ),
                G = (_, sample, xi) => [sample.Estimate(y => [xi[0] * y[0]], u => u[0] * u[0])],
                F = (_, u, _) => Real.Square(u[0] - 3),
            },
            [1],
            [0.7]
        );
}
