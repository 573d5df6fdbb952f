using UnbiasedCso;
using UnbiasedCso.Core.Differentiation;

namespace Manual;

public class Replay
{
    [Fact]
    public void A_branch_by_select_is_replayed()
    {
        // Z's last entry decides whether a row's label is +1 or −1. Real.Select branches on it without a comparison.
        var objective = new Objective
        {
            Outer = Sampler.Normal(mean: [0, 0], deviation: 1),
            Inner = z => Sampler.Normal(mean: [z[0]], deviation: 1),
            G = (z, x, xi) => [xi.Dot(x)],
            F = (z, u, xi) => Real.Softplus(Real.Select(z[0] + z[1], ifPositive: -u[0], otherwise: u[0])),
        };
        var solution = Solver.Solve(objective, start: [0]);
        foreach (var path in solution.Verdict.Paths)
            Console.WriteLine(path); // A recording of g was replayed. A recording of f was replayed.

        // The label is +1 with the probability Φ(z), and the optimum makes E[z (logistic(ξ z) − Φ(z))] zero.
        static double Slope(double xi) =>
            MathNet.Numerics.Integrate.OnClosedInterval(
                z => z * Math.Exp(-z * z / 2) * (Real.Logistic(xi * z) - Real.NormalCdf(z)).Value,
                -9,
                9
            );
        Assert.Equal(
            "A recording of g was replayed. A recording of f was replayed.",
            string.Join(' ', solution.Verdict.Paths)
        );
        Assert.Empty(solution.Warnings);
        Agreement.Within(
            [MathNet.Numerics.FindRoots.OfFunction(Slope, 1, 3)],
            solution.Parameter,
            solution.StandardError
        );
    }

    [Fact]
    public void A_function_with_a_second_argument()
    {
        var recorded = RecordedFunction.Of(
            (x, data) => LogDensity.Normal(data, x[0], Real.Exp(x[1])),
            at: [0, 0],
            given: [1, 2]
        );
        var (value, gradient) = recorded.At([3, 0], given: [4, 6]); // the gradient is [4, 8]

        Assert.Equal([4, 8], gradient);
        Assert.Equal(-5 - Math.Log(2 * Math.PI), value, 1e-12);
    }
}
