using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

public class NestingTests
{
    private static readonly InnerLaw<double> Noisy = Exact(Draw.Normal.Select(n => 1 + 2 * n));

    /// <summary>(E[ξ X])² is ξ² = 4, with the derivative 4. The planted fault leaves out the higher levels.</summary>
    [Fact]
    [Trait("Category", "Quick")]
    public void The_kit_passes_a_nested_value_and_its_derivative_and_fails_the_plug_in()
    {
        var estimator = Nesting.For(Noisy).Ok();
        Assert.Equal(Verdict.Pass, Kit.On(Squared(estimator, Noisy), [4, 4]));
        Assert.Equal(
            Verdict.Fail,
            Kit.On(Squared(estimator with { Levels = LevelLaw.Table([1]).Ok() }, Noisy), [4, 4])
        );
    }

    [Fact]
    public void Coupled_chains_give_unbiased_nested_draws()
    {
        var kernel = Kernel.Mixture((0.2, Kernel.Identity<double>()), (0.8, Noisy.Kernel));
        var chain = new InnerLaw<double>(Rand.Return(4.0)) { Kernel = kernel, Coupled = CoupledKernel.Common(kernel) };
        Assert.Equal(Verdict.Pass, Kit.On(Squared(Nesting.For(chain, 16).Ok(), chain), [4, 4], 3000));
        Assert.Equal(3, Assert.IsType<CoupledScheme>(Nesting.For(chain, 24).Ok().Scheme).Base);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_sample_gives_the_multilevel_estimate_on_the_same_draws()
    {
        var estimator = Nesting.For(Noisy, 2).Ok();
        var target = new DifferentiableProblem<int, double>(
            (_, _) => Noisy,
            (_, x, _) => [x, x * x],
            (_, u, _) => Real.Sin(u[0]) * u[1]
        ).ValueTargets(0, [])(0, []);
        var pairs = Enumerable
            .Range(0, 60)
            .Select(i => Expect.Seed.Split(i))
            .Select(rng =>
                (
                    estimator.Estimate(target).Run(rng).Ok(),
                    Nesting.Sample(estimator, Noisy).Run(rng).Ok().Estimate(x => [x, x * x], u => Real.Sin(u[0]) * u[1])
                )
            );
        Assert.All(pairs, pair => Assert.Equal(pair.Item1.Value[0], pair.Item2.Value, 1e-9));
        Assert.Contains(pairs, pair => pair.Item1.Cost >= 8);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void The_levels_have_a_finite_cost_and_a_finite_variance_at_a_kink()
    {
        var levels = Nesting.For(Noisy).Ok().Levels;
        Assert.Null(levels.MaxLevel);
        Assert.All([1, 2, 9], level =>
            Assert.InRange(Math.Log2(levels.AtLeast(level) / levels.AtLeast(level + 1)), 1.1, 1.4)
        );
        Assert.InRange(Enumerable.Range(0, 50).Sum(level => Math.ScaleB(levels.Probability(level), level)), 2.2, 2.4);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_small_data_set_is_summed()
    {
        var rows = Rows(0.0, 1, 2, 5);
        Expect.Close([16, 16], Squared(Nesting.For(rows, 1).Ok(), rows).Run(Expect.Seed));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_bare_kernel_and_an_empty_sample_are_refused()
    {
        Nesting.For(Noisy with { Exact = null }).Fails(FailureKind.InvalidInput, "coupled kernel");
        Nesting.For(Noisy, 0).Fails(FailureKind.InvalidInput, "at least 1");
    }

    private static Rand<Vec> Squared(Multilevel estimator, InnerLaw<double> law) =>
        from sample in Nesting.Sample(estimator, law)
        let found = Derivative.Of(xi => sample.Ok().Estimate(x => [xi[0] * x], u => u[0] * u[0]), [2])
        select Vec.Of(found.Value, found.Gradient[0]);
}
