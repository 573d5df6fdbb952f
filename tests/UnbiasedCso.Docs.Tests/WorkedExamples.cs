using UnbiasedCso;
using UnbiasedCso.Core;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Randomness;

namespace Manual;

public class WorkedExamples
{
    [Fact]
    public void Invariant_logistic_regression()
    {
        // A label is logistic in two features, but only noisy views of the features can be drawn.
        var source = new RandomSource(Rng.FromSeed(1));
        var rows = Enumerable
            .Range(0, 20_000)
            .Select(_ =>
            {
                Vec features = [source.Normal(), source.Normal()];
                return (
                    Features: features,
                    Label: source.Uniform() < 1 / (1 + Math.Exp(-features.Dot([1, -0.5]))) ? 1 : -1
                );
            });
        var solution = Solver.Solve(
            new Objective<(Vec Features, int Label), Vec>
            {
                Outer = Sampler.Data(rows),
                Inner = z => Sampler.Exact(random => z.Features + [random.Normal(), random.Normal()]),
                G = (z, x, xi) => [xi.Dot(x)],
                F = (z, u, xi) => Real.Softplus(-z.Label * u[0]),
            },
            start: [0, 0]
        ); // about [1, -0.5]

        // The data's own sampling error is 0.02.
        Assert.True(solution.Converged);
        Agreement.Within([1, -0.5], solution.Parameter, solution.StandardError.Map(error => double.Hypot(error, 0.02)));
    }

    [Fact]
    public void Instrumental_regression_by_a_network()
    {
        // A confounder moves both the treatment and the outcome, whose causal curve is sin x.
        static Real Curve(double x, RealVec xi) => xi[16..24].Dot((x * xi[..8] + xi[8..16]).Tanh()) + xi[24];
        var solution = Solver.Solve(
            new Objective<(double Instrument, double Outcome), double>
            {
                Outer = Sampler.Exact(random =>
                {
                    var instrument = 4 * random.Uniform() - 2;
                    var confounder = 0.3 * random.Normal();
                    return (instrument, Math.Sin(instrument + confounder) + confounder);
                }),
                Inner = z => Sampler.Exact(random => z.Instrument + 0.3 * random.Normal()),
                G = (z, x, xi) => [Curve(x, xi)],
                F = (z, u, xi) => Real.Square(u[0] - z.Outcome),
            },
            start: Draw.Normals(25).Run(Rng.FromSeed(1))
        );
        var effect = Curve(1, solution.Parameter).Value; // about sin 1

        Assert.Empty(solution.Warnings);
        Assert.Equal(Math.Sin(1), effect, 0.05);
    }

    [Fact]
    public void Meta_learning()
    {
        // A task has loss a (w − b)² / 2. g is a noisy step from ξ, and f is the loss after the mean step.
        var solution = Solver.Solve(
            new Objective<(double A, double B), double>
            {
                Outer = Sampler.Data([(1.0, 1.0), (3.0, 5.0)]),
                Inner = task => Sampler.Exact(random => task.B + random.Normal()),
                G = (task, x, xi) => [xi[0] - 0.2 * task.A * (xi[0] - x)],
                F = (task, w, xi) => task.A * Real.Square(w[0] - task.B) / 2,
            },
            start: [0]
        ); // about 19 / 7

        Assert.True(solution.Converged);
        Agreement.Within([19.0 / 7], solution.Parameter, solution.StandardError);
    }

    [Fact]
    public void A_law_that_only_a_chain_can_reach()
    {
        // Find the field ξ under which a double well, ∝ exp(x² − x⁴ + ξ x), has a mean of 0.5.
        static Real LogDensity(double x, Real field) => x * x - x * x * x * x + field * x;
        var solution = Solver.Solve(
            new Objective<int, Vec>
            {
                Outer = Sampler.Exact(random => 0),
                InnerAt = (z, xi) => Sampler.RandomWalk(x => LogDensity(x[0], xi[0]).Value, start: [0], scale: 1.5),
                InnerLogDensity = (z, x, xi) => LogDensity(x[0], xi[0]),
                G = (z, x, xi) => [x[0]],
                F = (z, u, xi) => Real.Square(u[0] - 0.5),
            },
            start: [0]
        ); // about 1.06

        static double Moment(int power, double field) =>
            Enumerable
                .Range(-400, 801)
                .Sum(i => Math.Pow(i / 100.0, power) * Math.Exp(LogDensity(i / 100.0, field).Value));
        var exact = MathNet.Numerics.FindRoots.OfFunction(field => Moment(1, field) / Moment(0, field) - 0.5, 0, 3);
        Assert.True(solution.Converged);
        Assert.Equal(1.06, exact, 0.005);
        Agreement.Within([exact], solution.Parameter, solution.StandardError);
    }
}
