using UnbiasedCso;
using UnbiasedCso.Core;
using UnbiasedCso.Core.Differentiation;

namespace Manual;

public class Designs
{
    [Fact]
    [Trait("Category", "Long")]
    public void Blood_sampling_times()
    {
        static RealVec Level(Vec theta, RealVec times)
        {
            var (a, e, volume) = (Math.Exp(theta[0]), Math.Exp(theta[1]), Math.Exp(theta[2]));
            return 400 * a / (volume * (a - e)) * ((-e * times).Exp() - (-a * times).Exp());
        }
        static RealVec Spread(RealVec level) => (0.1 + 0.01 * level.Square()).Sqrt();
        static Real LogLikelihood((Vec Theta, Vec Noise) z, Vec theta, RealVec times)
        {
            var (truth, level) = (Level(z.Theta, times), Level(theta, times));
            return LogDensity.Normal(truth + Spread(truth) * z.Noise, level, Spread(level));
        }
        var prior = Sampler.Normal([0, Math.Log(0.1), Math.Log(20)], Math.Sqrt(0.05));
        var gain = new Objective<(Vec Theta, Vec Noise), Vec>
        {
            Outer = Sampler.Exact(random => (random.Next(prior.Exact!), Vec.Tabulate(15, _ => random.Normal()))),
            Inner = z => prior,
            G = (z, theta, xi) => [LogLikelihood(z, theta, xi)],
            F = (z, u, xi) => LogLikelihood(z, z.Theta, xi) - u[0],
            InLogs = true,
            AdaptProposal = true,
        };
        var day = Constraint.Box(Vec.Zeros(15), Vec.Tabulate(15, _ => 24));
        var design = Solver.Solve(gain, Vec.Tabulate(15, i => i + 1), new() { Maximise = true, Constraint = day });
        var value = Solver.Value(gain, design.Parameter, tolerance: 0.01);
        Console.WriteLine($"{design.Parameter}, {design.Converged}: {value.Mean} ± {value.StandardError}");

        Assert.Empty(design.Warnings);
        Assert.Empty(value.Warnings);
        Assert.InRange(value.Mean[0], 4.5, 4.7);
    }

    [Fact]
    public void How_long_to_count()
    {
        double[] rates = [1, 3];
        static Real LogChance(int count, double rate, RealVec xi) =>
            LogDensity.PoissonLog(count, Math.Log(rate) + xi[0]);
        var gain = new Objective<(double Rate, int Count), double>
        {
            OuterAt = xi =>
                Sampler.Exact(random =>
                {
                    var rate = rates[random.Bernoulli(0.5)];
                    return (rate, random.Poisson(rate * Math.Exp(xi[0])));
                }),
            OuterLogDensity = (z, xi) => LogChance(z.Count, z.Rate, xi),
            Inner = z => Sampler.Data(rates),
            G = (z, rate, xi) => [LogChance(z.Count, rate, xi)],
            F = (z, u, xi) => LogChance(z.Count, z.Rate, xi) - u[0] - 0.1 * Real.Exp(xi[0]),
            InLogs = true,
        };
        var design = Solver.Solve(gain, start: [0], new() { Maximise = true, Tolerance = 0.03 });
        Console.WriteLine($"{design.Parameter} ± {design.StandardError}, {design.Converged}");

        Assert.Empty(design.Warnings);
        Agreement.Within([0.86888], design.Parameter, design.StandardError);
    }
}
