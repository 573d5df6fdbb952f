using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Tests;

/// <summary>The coupled estimator trusts IsLinear, so a false claim must be reported.</summary>
[Trait("Category", "Quick")]
public class LinearityCheckTests
{
    private static readonly RunOptions OneThread = new() { Seed = 1, Threads = 1 };

    /// <summary>The optimum is 1. Without the correction for bias, inner noise pulls the answer down.</summary>
    private static readonly Objective<double, Vec> Curved = new()
    {
        Outer = Sampler.Exact(random => random.Normal()),
        Inner = z => Sampler.RandomWalk(x => -Math.Pow(x[0] - 1 - z, 2) / 18, [0], 6),
        G = (_, x, xi) => [xi[0] * x[0]],
        F = (z, u, _) => Real.Square(u[0] - 1 - z),
        IsLinear = true,
    };

    private static bool Blames(RunVerdict verdict) =>
        verdict.Reasons.Any(reason => reason.Kind == ReasonKind.Truncated && reason.Message.Contains("IsLinear"));

    private static bool IsBlamed(Objective<double, Vec> objective) =>
        Blames(Solver.Gradient(objective, 0, [1], 2, run: OneThread).Verdict);

    [Fact]
    public void A_solve_with_a_false_claim_does_not_converge() =>
        Assert.True(Blames(Solver.Solve(Curved, [0], new() { Iterations = 4 }, OneThread).Verdict));

    [Fact]
    public void A_slight_curvature_is_found_and_rounding_is_not()
    {
        Assert.True(IsBlamed(Curved with { F = (_, u, _) => u[0] + 1e-6 * Real.Square(u[0]) }));
        Assert.False(IsBlamed(Curved with { F = (_, u, xi) => 1e9 + Real.Exp(xi[0]) * u[0] / 3 }));
    }

    [Fact]
    public void A_claim_that_nothing_relies_on_is_harmless()
    {
        Assert.False(IsBlamed(Curved with { IsLinear = false }));
        Assert.False(IsBlamed(Curved with { Inner = z => Sampler.Normal([1 + z], 3) }));
        Assert.False(Blames(Solver.Value(Curved, [2], 0.5, OneThread).Verdict));
    }
}
