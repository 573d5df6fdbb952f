using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Verification;

/// <summary>Checks of hand-written derivatives against central differences.</summary>
public static class GradientChecks
{
    private const double Step = 1e-5,
        Tolerance = 1e-5;

    /// <summary>Checks the problem's Jacobian of g at one point.</summary>
    public static CheckResult OfG<TZ, TX>(CsoProblem<TZ, TX> problem, TZ z, TX x, Vec xi)
    {
        (Vec G, Vec Jacobian) Evaluate(Vec at)
        {
            double[] g = new double[problem.InnerDimension],
                jacobian = new double[problem.InnerDimension * at.Count];
            problem.G(z, x, at, g, jacobian);
            return (Vec.Own(g), Vec.Own(jacobian));
        }

        return Compare("Jacobian of g", at => Evaluate(at).G, Evaluate(xi).Jacobian, xi);
    }

    /// <summary>Checks that the problem's ∇f is the gradient of f, at one point.</summary>
    public static CheckResult OfF<TZ, TX>(CsoProblem<TZ, TX> problem, Func<TZ, Vec, double> f, TZ z, Vec u) =>
        Compare("gradient of f", at => [f(z, at)], problem.GradientF(z, u), u);

    /// <summary>
    /// Compares a claimed Jacobian with central differences. The result is inconclusive if the differences change with
    /// the step size, since the function is then not smooth enough there.
    /// </summary>
    private static CheckResult Compare(string check, Func<Vec, Vec> function, Vec claimed, Vec at)
    {
        var fine = Jacobian(function, at, Step);
        var coarse = Jacobian(function, at, 2 * Step);
        if (claimed.Count != fine.Count)
            return new(check, Verdict.Fail, Invariant($"it has {claimed.Count} entries, not {fine.Count}"));

        var allowed = Tolerance * fine.Max(Math.Abs) + 1e-9 * function(at).Max(Math.Abs) + 1e-9;
        var (worst, miss) = (claimed - fine)
            .Select(d => double.IsNaN(d) ? double.PositiveInfinity : Math.Abs(d))
            .Index()
            .MaxBy(entry => entry.Item);
        var verdict =
            !(fine - coarse).All(d => Math.Abs(d) <= allowed) ? Verdict.Inconclusive
            : miss <= allowed ? Verdict.Pass
            : Verdict.Fail;
        return new(
            check,
            verdict,
            Invariant($"row {worst / at.Count}, column {worst % at.Count} is {claimed[worst]:G6}; ")
                + Invariant($"differences give {fine[worst]:G6}")
        );
    }

    private static Vec Jacobian(Func<Vec, Vec> function, Vec at, double step)
    {
        var columns = at.Select((value, j) => Differences.Along(function, at, j, step * (1 + Math.Abs(value))))
            .ToArray();
        return Vec.Tabulate(columns[0].Count * at.Count, entry => columns[entry % at.Count][entry / at.Count]);
    }
}
