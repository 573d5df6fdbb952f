using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>Z is normal around ξ and X around Z, so E[(E[X | Z] − 1)² + ξ] is (ξ − 1)² + 1 + ξ.</summary>
public class OuterFamilyTests
{
    // The density lacks its normaliser, exp(−ξ² / 2).
    private static readonly OuterFamily<double> Family = new(
        xi => Draw.Normal.Select(n => xi[0] + n),
        (z, xi) => z * xi[0]
    );

    [Fact]
    [Trait("Category", "Quick")]
    public void The_kit_passes_the_gradient_and_fails_a_baseline_that_includes_its_own_draw()
    {
        Assert.Equal(Verdict.Pass, Kit.On(Replicate(Family, 0), [5, 8], 3000));

        // Such a baseline shrinks the score term by a quarter.
        Assert.Equal(
            Verdict.Fail,
            Kit.On(Replicate(Family with { LogDensity = (z, xi) => 0.75 * z * xi[0] }, 0), [5, 8], 3000)
        );
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_constant_in_f_adds_no_noise()
    {
        var (plain, shifted) = (
            Replicate(Family, 0).Run(Expect.Seed).Ok(),
            Replicate(Family, 1000).Run(Expect.Seed).Ok()
        );
        Expect.Close(plain.Value + [0, 1000], shifted.Value, 1e-9);
        Assert.InRange(plain.Cost, 16, 200);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Each_part_of_an_estimate_gets_its_own_score_term()
    {
        Vec Found(Func<double, Vec> parts) =>
            Family
                .Estimate(Expect.Seed, [0], z => Rand.Return(Fin<Estimate>.Succ(new(parts(z), 1))))
                .Run(Expect.Seed)
                .Ok()
                .Value;
        Expect.Close([.. Found(z => [1, z]), .. Found(z => [2, z * z])], Found(z => [1, z, 2, z * z]));
    }

    [Fact]
    public void The_solver_finds_the_optimum() =>
        (new AdaptiveApproximation(Oracle.ForFamily(Family, Targets(0), Estimator.Antithetic())) { Tolerance = 0.1 })
            .Run([2])
            .Finds([0.5]);

    private static Func<double, Vec, Target<double>> Targets(double constant) =>
        new DifferentiableProblem<double, double>(
            (z, _) => Exact(Draw.Normal.Select(n => z + 0.5 * n)),
            (_, x, _) => [x],
            (_, u, xi) => Real.Square(u[0] - 1) + xi[0] + constant
        ).Targets(0, [0], withValue: true);

    private static Rand<Fin<Estimate>> Replicate(OuterFamily<double> family, double constant)
    {
        var (estimator, targets) = (Estimator.Antithetic(4) with { Form = MultilevelForm.Summed }, Targets(constant));
        return Rand.Fork.Bind(outer => family.Estimate(outer, [3], z => estimator.Estimate(targets(z, [3]))));
    }
}
