using UnbiasedCso;
using UnbiasedCso.Core;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Randomness;

namespace Manual;

public class RobustLearning
{
    [Fact]
    public void Sinkhorn_and_a_ball()
    {
        var source = new RandomSource(Rng.FromSeed(2));
        var rows = Enumerable
            .Range(0, 500)
            .Select(_ =>
            {
                Vec x = [source.Normal(), source.Normal()];
                return (X: x, Y: x.Dot([1, -0.5]) + 0.5 * source.StudentT(5));
            })
            .ToArray();

        var sinkhorn = Solver.Solve(
            new Objective<(Vec X, double Y), Vec>
            {
                Outer = Sampler.Data(rows),
                Inner = row => Sampler.Normal(row.X, Math.Sqrt(0.1)),
                G = (row, x, xi) => [Real.Square(xi.Dot(x) - row.Y) / 0.5],
                F = (row, u, xi) => 0.5 * u[0],
                InLogs = true,
                AdaptProposal = true,
            },
            start: [0, 0]
        );

        var ball = Solver.Solve(
            new Objective<int, (Vec X, double Y)>
            {
                Outer = Sampler.Data([0]),
                Inner = _ => Sampler.Data(rows),
                G = (_, row, xi) => [Real.Square(xi[..2].Dot(row.X) - row.Y) / Real.Exp(xi[2])],
                F = (_, u, xi) => Real.Exp(xi[2]) * (0.1 + u[0]),
                InLogs = true,
            },
            start: [0, 0, 0]
        );
        Console.WriteLine($"{sinkhorn.Parameter} ± {sinkhorn.StandardError}, and {ball.Parameter} by {ball.Estimator}");

        // The inner mean of Sinkhorn's problem has a closed form, and the ball's is a sum.
        double[] Losses(IList<double> xi) => [.. rows.Select(row => Math.Pow(row.X.Dot([xi[0], xi[1]]) - row.Y, 2))];
        double Room(IList<double> xi) => 1 - 0.4 * (xi[0] * xi[0] + xi[1] * xi[1]);
        static Vec Minimum(Func<IList<double>, double> value, params double[] start) =>
            [
                .. MathNet.Numerics.FindMinimum.OfFunction(
                    value,
                    MathNet.Numerics.LinearAlgebra.CreateVector.Dense(start),
                    1e-14,
                    5000
                ),
            ];
        var robust = Minimum(xi => Losses(xi).Average() / Room(xi) - Math.Log(Room(xi)) / 4, 0.7, -0.3);
        var worst = Minimum(
            xi => Math.Exp(xi[2]) * (0.1 + Math.Log(Losses(xi).Average(loss => Math.Exp(loss / Math.Exp(xi[2]))))),
            1,
            -0.5,
            1
        );
        Assert.Empty(sinkhorn.Warnings.Concat(ball.Warnings));
        Agreement.Within(robust, sinkhorn.Parameter, sinkhorn.StandardError);
        Assert.All(ball.Parameter - worst, miss => Assert.Equal(0, miss, 1e-5));
    }
}
