using UnbiasedCso;
using UnbiasedCso.Core;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Randomness;

namespace Manual;

public class Likelihoods
{
    [Fact]
    public void Normal_means()
    {
        var model = new MarginalLikelihood<double>
        {
            Data = [1.5, -0.3, 2.2, 4.0],
            Latents = 1,
            LogJoint = (y, x, xi) => LogDensity.Normal(x[0], xi[0], Real.Exp(xi[1])) + LogDensity.Normal(y, x[0], 1),
        };
        var fit = Solver.Fit(model, start: [0, 0]);
        Console.WriteLine($"{fit.Estimate} ± {fit.StandardError}, {fit.Converged}"); // about [1.85, 0.16]

        Assert.Empty(fit.Warnings);
        Agreement.Within([1.85, Math.Log(1.3825) / 2], fit.Estimate, fit.MonteCarloError);
    }

    [Fact]
    [Trait("Category", "Long")]
    public void A_mixed_model_of_pairs()
    {
        var random = new RandomSource(Rng.FromSeed(7));
        (Vec X, Vec Y) Group()
        {
            var (x, effect) = (Vec.Of(random.Normal(), random.Normal()), 3 * random.Normal());
            return (x, x.Map(value => random.Uniform() * (1 + Math.Exp(1 - value - effect)) < 1 ? 1 : 0));
        }
        var model = new MarginalLikelihood<(Vec X, Vec Y)>
        {
            Data = [.. Enumerable.Range(0, 200).Select(_ => Group())],
            Latents = 1,
            LogJoint = (group, b, xi) =>
                LogDensity.Normal(b[0], 0, Real.Exp(xi[2]))
                + LogDensity.BernoulliLogit(group.Y, xi[0] + b[0] + xi[1] * (RealVec)group.X),
        };
        var fit = Solver.Fit(model, start: [0, 0, 0], new() { Tolerance = 0.1 });
        Console.WriteLine($"{fit.Estimate} ± {fit.StandardError}, Monte Carlo error {fit.MonteCarloError}");
        Console.WriteLine($"{fit.LogLikelihood} ± {fit.LogLikelihoodError}, {fit.Converged}");

        // These are the figures from quadrature, which LikelihoodTests computes.
        Assert.Empty(fit.Warnings);
        Agreement.Within([-0.655332, 1.03459, 1.0307], fit.Estimate, fit.MonteCarloError);
        Agreement.Within([-237.059], [fit.LogLikelihood], [fit.LogLikelihoodError]);
    }

    [Fact]
    public void The_ising_model()
    {
        static double Around(IReadOnlyList<double> s, int i) =>
            s[(i + 4) % 16] + s[(i + 12) % 16] + s[i / 4 * 4 + (i + 1) % 4] + s[i / 4 * 4 + (i + 3) % 4];
        static Vec Sums(Vec s) => [s.Select((spin, i) => spin * Around(s, i)).Sum() / 2, s.Sum()];
        static Vec Sweep(Vec state, Vec xi, RandomSource random)
        {
            var s = state.ToArray();
            for (var i = 0; i < 16; i++)
                s[i] = random.Uniform() * (1 + Math.Exp(-2 * (xi[0] * Around(s, i) + xi[1]))) < 1 ? 1 : -1;
            return Vec.Own(s);
        }
        var ising = new EnergyModel
        {
            Data =
            [
                [22.87457, 7.49675],
            ],
            Statistics = spins => Sums(spins.Value),
            LogDensity = (sums, xi) => xi.Dot(sums),
            Law = xi => Sampler.Chain(Vec.Tabulate(16, _ => 1), (state, random) => Sweep(state, xi, random)),
        };
        var fit = Solver.Fit(ising, start: [0, 0]);
        Console.WriteLine($"{fit.Estimate}, Monte Carlo error {fit.MonteCarloError}, {fit.Converged}");

        Assert.Empty(fit.Warnings);
        Agreement.Within([0.4, 0.05], fit.Estimate, fit.MonteCarloError);
    }
}
