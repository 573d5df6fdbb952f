using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Differentiation.Real;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>How the solver sizes the inner sample, and what it makes of kinks, tails and truncation.</summary>
public class InnerSampleTests
{
    private static readonly AdaptiveApproximation Quantile = Nested(0.5, (_, u, xi) => xi[0] + Max(u - xi[0], 0) / 0.2);

    [Fact]
    public void The_base_grows_with_the_inner_noise_unless_it_is_given()
    {
        var solver = Nested(1.5, (z, u, xi) => Square(u * xi[0] - z));
        var tuned = solver.Run([0]).Finds([1]).Pin("nested").Estimator;
        Assert.InRange(((AntitheticScheme)((Multilevel)tuned).Scheme).Base, 2, 256);
        Assert.False(tuned.IsTruncated);
        Assert.Same(
            solver.Objective.Estimator,
            (solver with { Tunable = Tunable.None, Budget = 300 }).Run([0]).Estimator
        );
    }

    [Fact]
    public void A_kink_is_extrapolated_and_noted_if_the_budget_allows_a_deep_inner_sample()
    {
        Quantile.Run([0]).Warns(ReasonKind.Kink, "too small to bound the bias");
        var answer = (Quantile with { Budget = 30_000_000 }).Run([0]).Finds([0.8416212335729143]).Pin("kink");
        Assert.True(answer is { Estimator.IsTruncated: true, Assessment.Verdict.Notes: [{ Kind: ReasonKind.Kink }] });
        Expect.WithinErrors([1.3998096020390416], [answer.Assessment.Value], [answer.Assessment.ValueStandardError]);
    }

    [Fact]
    public void A_kink_under_levels_that_the_caller_fixed_is_a_warning() =>
        (Quantile with { Tunable = Tunable.None, Budget = 100_000 })
            .Run([0])
            .Warns(ReasonKind.Kink, "no finite variance");

    [Fact]
    [Trait("Category", "Quick")]
    public void Extrapolation_removes_a_bias_of_one_over_the_sample_size()
    {
        // The mean of four draws has a fourth moment of 3 / 16, which extrapolation turns into 2 · 3 / 16 − 3 / 4. From
        // two draws it leaves 2 · 3 / 4 − 3. The square has no bias left from either.
        var target = new Target<double>(
            Exact(Draw.Normal),
            1,
            (x, h) =>
            {
                h[0] = x;
                return null;
            },
            mean => [Math.Pow(mean[0], 2), Math.Pow(mean[0], 4)]
        );
        Expect.Mean(
            [0, -0.375, 0, -1.5],
            new Extrapolated(new AntitheticScheme()).Estimate(target).Select(found => found.Ok().Value)
        );
    }

    [Fact]
    public void A_heavy_tailed_g_is_not_taken_for_a_kink()
    {
        var solver = Nested(3, (_, u, xi) => Log(u) + 10 * Square(xi[0] - 1.5), (x, xi) => Exp(xi[0] * x)) with
        {
            Budget = 300_000,
        };
        var found = solver.Run([1]).Warns(ReasonKind.HeavyTail, "g has a heavy tail").Assessment;
        Assert.False(found.Verdict.Has(ReasonKind.Kink));
    }

    [Fact]
    public void A_mean_that_leaves_the_domain_of_f_enlarges_the_sample_or_is_a_warning()
    {
        var solver = Nested(0.5, (z, u, xi) => Square(xi[0] - 1 - z) + Log(u - z + 1));
        (solver with { Tunable = Tunable.None, Budget = 20_000 })
            .Run([0])
            .Warns(ReasonKind.FailedDraws, "left the domain of f");
        solver.Run([0]).Finds([1]).Pin("enlarged");
    }

    [Fact]
    public void A_truncated_estimator_is_trusted_only_if_its_last_level_adds_nothing()
    {
        var solver = Nested(1, (z, u, xi) => Square(u * xi[0] - z)) with { Tunable = Tunable.None, Budget = 200_000 };
        Answer With(IEstimator estimator) =>
            (solver with { Objective = solver.Objective with { Estimator = estimator } }).Run([0]);
        Multilevel UpTo(int level) => Estimator.Antithetic() with { Levels = LevelLaw.Geometric(1.5, level).Ok() };
        With(new PlugIn(2)).Warns(ReasonKind.Truncated, "plug-in estimator is truncated");
        With(UpTo(1)).Warns(ReasonKind.Truncated, "antithetic estimator is truncated");
        With(UpTo(9)).Finds([1]);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Only_the_settings_that_are_left_open_are_resized()
    {
        var (levels, plan) = (LevelLaw.Geometric(1, 5).Ok(), new CouplingPlan(2, 2, 20));
        static ILevelScheme Resized(IEstimator estimator, int doublings, Tunable tunable = Tunable.Base) =>
            Multilevel.Within(EstimatorPlan.Resized(estimator, doublings, tunable)).Scheme;
        Assert.Equal(new AntitheticScheme(12), Resized(Estimator.Antithetic(3), 2));
        Assert.Equal(new AntitheticScheme(3), Resized(Estimator.Antithetic(3), 2, Tunable.Levels));
        Assert.Equal(new SingleChainScheme(4), Resized(Estimator.SingleChain(levels), 2));
        Assert.Equal(new RestartScheme(1), Resized(Estimator.Restart(levels, 2), -2));
        Assert.Equal(new CoupledScheme(plan, 2), Resized(Estimator.Coupled(plan), 1));
        Assert.Equal(new CoupledScheme(plan with { Length = 40 }), Resized(Estimator.Coupled(plan), 1, Tunable.Plan));
        Assert.Equal(new CoupledScheme(plan with { Length = 9 }), Resized(Estimator.Coupled(plan), -2, Tunable.Plan));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Kinks_over_a_small_data_set_keep_their_errors_valid()
    {
        var rows = Draw.Normals(101).Run(Expect.Seed).Map(x => 2 + x);
        var data = Exact(Draw.Uniform.Select(u => rows[(int)(u * rows.Count)])) with { Rows = rows };
        (Over(data, (z, x) => Abs(x[0] - z)) with { Tolerance = 0.01 })
            .Run([0])
            .Finds([rows.Order().ElementAt(50)])
            .Pin("median");
    }

    [Fact]
    public void A_rare_inner_event_that_a_robust_f_hides_is_found()
    {
        static AdaptiveApproximation Median(double jump)
        {
            var problem = new DifferentiableProblem<double, double>(
                (z, _) => Exact(Draw.Uniform.Select(u => 10 + z + (u < 0.002 ? jump : 0))),
                (_, x, _) => [x],
                (_, u, xi) => Abs(u[0] - xi[0])
            );
            var oracle = Oracle.For(
                Exact(Draw.Uniform),
                problem.Targets(0, [0], withValue: true),
                Estimator.Antithetic()
            );
            return new(oracle with { HasValues = true }) { Tolerance = 0.1 };
        }

        // Small samples put the median at 10.5 whether or not one inner draw in 500 jumps by 1,000. With the jumps it
        // is 12.5.
        var state = Median(jump: 0).Last([10]);
        Assert.Equal(10.5, state.Parameter[0], 0.1);
        EstimatorPlan Audited(double jump) =>
            EstimatorAudit.AfterRareEvents(
                Median(jump).Source(state with { Cursor = Cursor.At(Median(jump), Expect.Seed, 5000, 10_000) }, Serial),
                state
            );
        Assert.Null(Audited(jump: 0));
        Assert.InRange(((AntitheticScheme)((Multilevel)Audited(jump: 1000).Plain[0]).Scheme).Base, 128, 1024);
    }

    [Fact]
    public void An_inner_chain_that_has_not_mixed_by_the_last_level_is_not_trusted()
    {
        static Answer With(double correlation)
        {
            var problem = new DifferentiableProblem<double, Vec>(
                (z, _) =>
                    new GaussianChain(correlation, 3).Around([2 + z]) with
                    {
                        Exact = null,
                        Start = Rand.Return(Vec.Of(1)),
                    },
                (_, x, _) => x,
                (_, u, xi) => Square(xi[0] - u[0])
            );
            var oracle = Oracle.For(
                Exact(Draw.Normal),
                problem.Targets(0, [0]),
                Estimator.SingleChain(LevelLaw.Geometric(1, 8).Ok())
            );
            return new AdaptiveApproximation(oracle)
            {
                Tolerance = 0.2,
                Tunable = Tunable.None,
                Budget = 100_000,
            }.Run([0]);
        }
        With(0.9995).Warns(ReasonKind.Truncated);
        Assert.False(With(0.3).Assessment.Verdict.Has(ReasonKind.Truncated));
    }
}
