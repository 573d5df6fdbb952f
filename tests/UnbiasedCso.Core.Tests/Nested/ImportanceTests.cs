using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Tests;

public class ImportanceTests
{
    private static readonly Multilevel Antithetic = Estimator.Antithetic(4) with { Form = MultilevelForm.Summed };

    /// <summary>log E[exp(ξ X)] is ξ² / 2 for a standard normal X, and its gradient is ξ.</summary>
    private static readonly DifferentiableProblem<int, Vec> Tilt = new(
        (_, _) => Normal(0),
        (_, x, xi) => [xi[0] * x[0]],
        (_, u, _) => u[0]
    )
    {
        InLogs = true,
    };

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    [Trait("Category", "Quick")]
    public void The_kit_passes_a_given_proposal_and_fails_a_wrong_density(bool inLogs)
    {
        var problem = inLogs
            ? Tilt
            : Tilt with
            {
                InLogs = false,
                G = (_, x, xi) => [Real.Exp(xi[0] * x[0])],
                F = (_, u, _) => Real.Log(u[0]),
            };
        Target<ImportanceDraw<Vec>> With(double claimedMean) =>
            At(Importance.Of(problem, (_, xi, _) => new(new(Normal(xi[0]).Exact, Normal(claimedMean).LogDensity))), 3);
        Assert.Equal(Verdict.Pass, Kit.On(Antithetic, With(3), [3, 4.5], 2000));
        Assert.Equal(Verdict.Fail, Kit.On(Antithetic, With(2.5), [3, 4.5], 2000));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void The_kit_passes_an_adapted_proposal_and_fails_it_without_its_normaliser()
    {
        var weighted = Importance.Of(Tilt, (_, xi, law) => new AdaptedProposal(law, x => xi[0] * x[0]).Find());
        Assert.Equal(Verdict.Pass, Kit.On(Antithetic, At(weighted, 4), [4, 8], 2000));
        var faulty = Importance.Of(Tilt, (_, xi, law) =>
            new AdaptedProposal(law, x => xi[0] * x[0]).Find().Density is var own
                ? new(own with { Log = x => own.Log(x) + 1 })
                : null
        );
        Assert.Equal(Verdict.Fail, Kit.On(Antithetic, At(faulty, 4), [4, 8], 2000));
    }

    /// <summary>X is normal around ξ, so log E[exp X] is ξ + 1/2, and all of its gradient comes from the law.</summary>
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_law_that_depends_on_the_parameter_keeps_its_gradient(bool inLogs)
    {
        var problem = new DifferentiableProblem<int, Vec>(
            (_, xi) => Normal(xi[0]),
            (_, x, _) => [inLogs ? x[0] : Math.Exp(x[0])],
            (_, u, _) => inLogs ? u[0] : Real.Log(u[0])
        )
        {
            InnerLogDensity = (_, x, xi) => x[0] * xi[0],
            InLogs = inLogs,
        };
        var weighted = Importance.Of(problem, (_, xi, _) =>
            new(new(Normal(xi[0] + 0.5).Exact, Normal(xi[0] + 0.5).LogDensity))
        );
        Assert.Equal(Verdict.Pass, Kit.On(Antithetic, At(weighted, 1), [1, 1.5], 4000));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    [Trait("Category", "Quick")]
    public void Draws_made_at_an_anchor_give_the_gradient_at_another_parameter(bool inLogs)
    {
        // log E[exp(X / 2)] is ξ / 2 + 1 / 8, so its square has the value 25 / 64 and the slope 5 / 8 at ξ = 1.
        var problem = new DifferentiableProblem<int, Vec>(
            (_, xi) => Normal(xi[0]),
            (_, x, _) => [inLogs ? x[0] / 2 : Math.Exp(x[0] / 2)],
            (_, u, _) => Real.Square(inLogs ? u[0] : Real.Log(u[0]))
        )
        {
            InnerLogDensity = (_, x, xi) => x[0] * xi[0],
            InLogs = inLogs,
        };
        var target = Importance.FromAnchor(problem).Targets((0, [0.5]), [1], withValue: true)((0, [0.5]), [1]);
        Assert.Equal(Normal(0.5).Exact.Run(Expect.Seed), target.Law.Exact.Run(Expect.Seed));
        Assert.Equal(Verdict.Pass, Kit.On(Estimator.Antithetic(32), target, [5.0 / 8, 25.0 / 64], 4000));
        Assert.Contains("density", Assert.Throws<ArgumentException>(() => Importance.FromAnchor(Tilt)).Message);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void G_never_sees_a_draw_outside_the_support()
    {
        var uniform = InnerLaw.Of(Draw.Uniform.Select(u => Vec.Of(u))) with
        {
            LogDensity = x => x[0] is > 0 and < 1 ? 0 : double.NegativeInfinity,
        };
        var problem = new DifferentiableProblem<int, Vec>(
            (_, _) => uniform,
            (_, x, xi) => [xi[0] * Math.Sqrt(x[0])],
            (_, u, _) => u[0]
        )
        {
            IsLinear = true,
        };
        var weighted = Importance.Of(problem, (_, _, _) => new(new(Normal(0.5).Exact, Normal(0.5).LogDensity)));
        Assert.Equal(Verdict.Pass, Kit.On(new Linear(new AntitheticScheme(4)), At(weighted, 3), [2.0 / 3, 2], 2000));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Where_g_is_zero_the_law_is_its_own_proposal()
    {
        var weighted = Importance.Of(Tilt, (_, _, law) =>
            new AdaptedProposal(law, _ => double.NegativeInfinity).Find()
        );
        Assert.Equal(new(Normal(0).Exact.Run(Expect.Seed), 0), weighted.Inner(0, [1]).Exact.Run(Expect.Seed));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void An_adapted_proposal_is_a_student_law_at_the_mode_and_is_charged_for()
    {
        var law = new Density<Vec>(Draw.Normals(2), x => LogDensity.Normal(x, 0, 1).Value);
        var proposal = new AdaptedProposal(law, x => 2 * x[0] - 1.5 * x[1] * x[1]).Find();

        // The product has the mode (2, 0) and the deviations 1 and 1/2. With 6 degrees of freedom in 2 dimensions,
        // the density is (1 + d² / 6)^(−4) / (2π · volume), and each variance is 6/4 of its scale's square.
        Assert.Equal(-Math.Log(Math.PI) - 4 * Math.Log(1 + 5.0 / 6), proposal.Density.Log([3, 1]), 1e-6);
        Expect.Mean(
            [2, 0, 1.5, 0.375],
            proposal.Density.Draw.Select<Vec, Vec>(x => [x[0], x[1], Math.Pow(x[0] - 2, 2), x[1] * x[1]]),
            4000
        );
        Assert.InRange(proposal.Cost, 15, 30);
        var target = At(Importance.Of(Tilt, (_, _, own) => new(own, Cost: 100)), 1);
        Assert.Equal(103, new AntitheticScheme(3).Run(target, 0, 0).Run(Expect.Seed).Ok().Cost);
    }

    /// <summary>
    /// g is the likelihood of x² = 9, so the product has modes near ±3, and the lower has 35% of the mass.
    /// </summary>
    [Fact]
    [Trait("Category", "Quick")]
    public void A_wide_search_covers_both_modes()
    {
        var law = new Density<Vec>(Normal(0.1).Exact, Normal(0.1).LogDensity);
        var two = new AdaptedProposal(law, x => LogDensity.Normal(9, x[0] * x[0], 0.5).Value);
        Assert.Equal((true, false), (two.HasOtherModes(), (two with { LogSize = x => 3 * x[0] }).HasOtherModes()));
        Assert.False((two with { LogSize = x => two.LogSize(x) + 2 * x[0] }).HasOtherModes());
        var truth = Enumerable
            .Range(-5000, 10_000)
            .Sum(i => 0.001 * Math.Exp(law.Log([i / 1000.0]) + two.LogSize([i / 1000.0])));
        var proposal = two.Find(widely: true).Density;
        Assert.Equal(
            Verdict.Pass,
            Kit.On(
                proposal.Draw.Select(x => Vec.Of(Math.Exp(law.Log(x) + two.LogSize(x) - proposal.Log(x)) / truth)),
                [1],
                1000
            )
        );
        Assert.InRange(proposal.Draw.Repeat(2000).Run(Expect.Seed).Count(x => x[0] < 0), 600, 800);
        Pinned.Matches("wide", [two.Find().Cost, two.Find(widely: true).Cost]);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_law_without_a_density_is_refused() =>
        Assert.Throws<ArgumentException>(() =>
            Importance
                .Of(Tilt with { Inner = (_, _) => InnerLaw.Of(Draw.Normals(1)) }, (_, _, own) => new(own))
                .Inner(0, [1])
        );

    [Fact]
    [Trait("Category", "Quick")]
    public void Laplace_is_exact_for_a_correlated_normal_in_uneven_units()
    {
        Vec mode = [300, -0.02, 5];
        double Log(Vec x) =>
            (x - mode).Over([100, 0.01, 1]) is var d
                ? -(2 * d[0] * d[0] + 2 * d[0] * d[1] + d[1] * d[1] + 4 * Math.Pow(d[2] - d[0], 2)) / 2
                : 0;
        var found = LaplaceApproximation.Of(Log, [0, 0, 0], [30, 0.05, 2]);
        Expect.Close([1, 1, 1], found.Mode.Over(mode), 1e-6);
        Assert.Equal(Math.Log(0.5), found.LogVolume, 1e-5);
        var point = found.At([1, -2, 0.5]);
        Expect.Close([5.25, 5.25], [found.SquaredDistance(point), -2 * Log(point)], 1e-4);
        Assert.InRange(found.Evaluations, 19, 22);
    }

    [Theory]
    [InlineData(0.1)]
    [InlineData(9)]
    [InlineData(-40)]
    [Trait("Category", "Quick")]
    public void Laplace_finds_the_mode_from_where_the_density_is_not_concave(double start)
    {
        var found = LaplaceApproximation.Of(x => -3 * Math.Log(1 + Math.Pow(x[0] - 3, 2)), [start], [1]);
        Expect.Close([3, -Math.Log(6) / 2], [found.Mode[0], found.LogVolume], 0.005);
        Pinned.Matches(FormattableString.Invariant($"laplace-{start}"), [found.Evaluations]);
    }

    private static InnerLaw<Vec> Normal(double mean) =>
        InnerLaw.Of(Draw.Normal.Select(n => Vec.Of(mean + n))) with
        {
            LogDensity = x => LogDensity.Normal(x[0], mean, 1).Value,
        };

    private static Target<TX> At<TX>(DifferentiableProblem<int, TX> problem, double xi) =>
        problem.Targets(0, [xi], withValue: true)(0, [xi]);
}
