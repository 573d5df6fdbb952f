using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Testing;

internal static class KnownPosteriors
{
    /// <summary>Standard normals with correlations 0.5^|i − j|.</summary>
    public static Real CorrelatedNormal(RealVec x)
    {
        var shocks = x[1..] - 0.5 * x[..^1];
        return -Real.Square(x[0]) / 2 - shocks.Dot(shocks) / 1.5;
    }

    /// <summary>
    /// Each X_i is the log of a Poisson rate under a gamma posterior. Twice the mean rates are regressed on the mean
    /// rates, so ξ is 2, and any noise left in the inner means pulls it towards 0.
    /// </summary>
    public static Known Nested(int count, SolverOptions? options = null)
    {
        RealVec sizes = Vec.Tabulate(count, i => 1 + i % 2);
        static double Shape(double z) => 4 + Math.Abs(z);
        return KnownProblems.Of(
            new Objective<double, Vec>
            {
                Outer = Sampler.Exact(random => random.Normal()),
                Inner = z => Sampler.Density(x => Shape(z) * x.Sum() - 2 * (x.Exp() / sizes).Sum(), Vec.Zeros(count)),
                G = (_, x, xi) => xi[0] * (RealVec)x.Map(Math.Exp),
                F = (z, u, _) => (u - Shape(z) * sizes).Square().Sum(),
            },
            [2],
            options: options
        );
    }
}
