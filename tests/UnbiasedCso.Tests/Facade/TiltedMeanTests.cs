using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Tests;

/// <summary>
/// X given Z is normal with mean Z and variance 1, so log E[exp(ξX) | Z] = ξZ + ξ² / 2. For a large ξ, rare draws of X
/// dominate that mean.
/// </summary>
public class TiltedMeanTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_gradient_that_rare_inner_draws_dominate_is_right_or_warns(bool isExact)
    {
        var found = Gradients(Tilted(isExact, optimum: 4), xi: 4);
        Assert.Contains(found, gradient => Score(gradient, 0) > 6);
        Assert.All(found.Where(gradient => Score(gradient, 0) > 4), AssertHeavyTail);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_mild_tilt_gives_no_warning(bool isExact) =>
        Assert.All(Gradients(Tilted(isExact, optimum: 0.5), xi: 0.5), gradient =>
            Assert.Empty(gradient.Verdict.Reasons)
        );

    [Theory]
    [InlineData(0.7, false)]
    [InlineData(4, true)]
    public void A_heavy_tail_is_found_when_f_is_linear_and_has_no_increments(double xi, bool isHeavy)
    {
        var lognormal = Tilted(isExact: true, 0) with
        {
            InLogs = false,
            G = (_, x, at) => [Real.Exp(at[0] * x[0])],
            F = (_, u, _) => u[0],
        };
        Assert.All(Gradients(lognormal, xi), gradient =>
            Assert.Equal(isHeavy, gradient.Verdict.Has(ReasonKind.HeavyTail))
        );
    }

    [Fact]
    public void A_gradient_whose_inner_mean_lies_on_a_kink_warns_and_one_beside_it_does_not()
    {
        var hinge = Tilted(isExact: true, 0) with
        {
            InLogs = false,
            G = (_, x, at) => [at[0] + x[0]],
            F = (_, u, _) => Real.Max(u[0], 0),
        };
        Assert.Contains(Gradients(hinge, xi: 0), gradient => gradient.Verdict.Has(ReasonKind.HeavyTail));
        Assert.All(Gradients(hinge, xi: 2), gradient => Assert.Empty(gradient.Verdict.Reasons));
    }

    // On this budget no epoch is long enough for tuning to measure the decay. These runs end over 10 errors from 4.
    [Theory]
    [InlineData(2)]
    [InlineData(6)]
    public void A_short_solve_that_rare_inner_draws_mislead_says_so(ulong seed)
    {
        var solution = Solver.Solve(
            Tilted(isExact: false, optimum: 4),
            [0.5],
            new() { Budget = 3_000_000 },
            new() { Seed = seed }
        );
        Assert.False(solution.Converged);
        Assert.Contains(solution.Warnings, warning => warning.StartsWith("g has a heavy tail"));
    }

    // With an inner sample of 64, the bias here is at its peak of 0.03, where halving the sample hardly changes it.
    [Fact]
    public void A_quantile_of_the_tilted_mean_is_right_or_says_that_its_inner_sample_was_too_small()
    {
        var quantile = new Objective
        {
            Outer = Sampler.Normal([0], 0.3),
            Inner = _ => Sampler.Normal([0], 1),
            G = (_, x, _) => [Real.Exp(1.5 * x[0])],
            F = (z, u, xi) => xi[0] + Real.Max(Real.Log(u[0]) + z[0] - xi[0], 0) / 0.2,
        };
        var found = Enumerable
            .Range(1, 4)
            .Select(seed => Solver.Solve(quantile, [0.1], run: new() { Seed = (ulong)seed }))
            .ToArray();
        Assert.All(found, solution => Assert.True(solution.Converged));
        Expect.WithinErrors(
            [1.5 * 1.5 / 2 + 0.3 * MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, 0.8)],
            [found.Average(solution => solution.Parameter[0])],
            [found.Average(solution => solution.StandardError[0]) / 2]
        );

        var cheap = Solver.Solve(quantile, [0.1], new() { Budget = 1_000_000 });
        Assert.Contains(cheap.Verdict.Reasons, reason => reason.Kind == ReasonKind.Kink);
    }

    [Fact]
    public void A_tilt_that_is_heavy_for_only_one_z_in_fifty_is_right_or_warns()
    {
        var regimes = new Objective
        {
            Outer = Sampler.Exact<Vec>(random => [random.Uniform() < 0.02 ? 3.5 : 0.5]),
            Inner = z => Sampler.Normal([0], z[0]),
            G = (_, x, xi) => [Real.Exp(xi[0] * x[0])],
            F = (_, u, xi) => Real.Log(u[0]) - (0.02 * 3.5 * 3.5 + 0.98 * 0.5 * 0.5) * xi[0],
        };
        var found = Enumerable
            .Range(1, 20)
            .Select(seed => Solver.Solve(regimes, [0.1], new() { Budget = 300_000 }, new() { Seed = (ulong)seed }));
        var wrong = found
            .Where(solution => Math.Abs(solution.Parameter[0] - 1) > 4.5 * solution.StandardError[0])
            .ToArray();
        Assert.NotEmpty(wrong);
        Assert.All(wrong, solution => Assert.True(solution.Verdict.Has(ReasonKind.HeavyTail) && !solution.Converged));
    }

    private static void AssertHeavyTail(GradientEstimate gradient) =>
        Assert.Equal(ReasonKind.HeavyTail, Assert.Single(gradient.Verdict.Reasons).Kind);

    private static double Score(GradientEstimate gradient, double truth) =>
        Math.Abs(gradient.Mean[0] - truth) / gradient.StandardError[0];

    private static GradientEstimate[] Gradients(Objective<double, Vec> objective, double xi) =>
        [
            .. Enumerable
                .Range(1, 8)
                .Select(seed =>
                    Solver.Gradient(objective, 0, [xi], 5000, run: SmallCalls.OneThread with { Seed = (ulong)seed })
                ),
        ];

    /// <summary>F(ξ) = 5 ξ² / 2 − 5 · optimum · ξ.</summary>
    private static Objective<double, Vec> Tilted(bool isExact, double optimum) =>
        new()
        {
            Outer = Sampler.Exact(random => 0.3 * random.Normal()),
            Inner = z =>
                isExact
                    ? Sampler.Exact(random => Vec.Of(z + random.Normal()))
                    : Sampler.RandomWalk(x => -0.5 * (x[0] - z) * (x[0] - z), start: [0], scale: 2),
            InLogs = true,
            G = (_, x, xi) => [xi[0] * x[0]],
            F = (_, u, xi) => u[0] + 2 * xi[0] * xi[0] - 5 * optimum * xi[0],
        };
}
