using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.Real;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The pilots that measure scales, curvature and smoothness, on functions whose answers are known.</summary>
[Trait("Category", "Quick")]
public class AdaptationTests
{
    private static readonly InnerLaw<double> TenRows = Rows(0.0, 1, 2, 3, 4, 5, 6, 7, 8, 9);

    [Fact]
    public void A_diagonal_metric_finds_the_direction_along_which_f_is_flat()
    {
        static Tuning Measured(Func<RealVec, Real> f)
        {
            var solver = Plain(1, (_, x) => f(x));
            var state = solver.StateAt([3, 3], Shape.Flat).WithDiagonalMetric();
            state = state with { Tuning = state.Tuning with { Steps = 256, Batch = 1 } };
            return Contraction.Measure(solver.Source(state, Serial), state);
        }
        var valley = Measured(x => Square(x[0] + x[1] - 6));
        var direction = Assert.Single(valley.FlatDirections);
        Assert.Equal(Shape.Flat, valley.Shape);
        Assert.Equal(-1, direction[0] / direction[1], 0.05);
        Assert.True(Measured(x => (x - 3).Square().Sum()) is { Shape: Shape.Determined, FlatDirections: [] });
    }

    [Fact]
    public void A_diagonal_metric_measures_no_noise_where_every_draw_fails()
    {
        var solver = Plain(1, (_, x) => double.NaN * x[0]);
        var state = solver.StateAt([1], Shape.Flat).WithDiagonalMetric();
        state = state with { Tuning = state.Tuning with { Steps = 32, Batch = 1 } };
        Assert.True(Contraction.Measure(solver.Source(state, Serial), state) is { Noise: 0, IsSmooth: false });
    }

    [Theory]
    [InlineData(1, 1, (int)Shape.Determined)]
    [InlineData(1, 1e-5, (int)Shape.Doubtful)]
    [InlineData(1, 0, (int)Shape.Flat)]
    [InlineData(1, -1e-5, (int)Shape.Flat)]
    [InlineData(0, -1, (int)Shape.Saddle)]
    public void The_shape_follows_the_least_eigenvalue(double first, double second, int shape)
    {
        var solver = Plain(1, (z, x) => first * Square(x[0]) / 2 + second * Square(x[1]) / 2 + z[0] * x.Sum());
        var state = solver.StateAt([0, 0], Shape.Flat);
        Assert.Equal((Shape)shape, Curvature.Measure(solver.Source(state, Serial), state).Shape);
    }

    [Fact]
    public void Smoothness_is_judged_only_where_the_middle_of_the_interval_matters()
    {
        static bool? IsSmooth(Func<Vec, Real, Real> f, double width)
        {
            var solver = Plain(1, (z, x) => f(z, x[0]));
            var state = solver.StateAt([0], Shape.Flat);
            return Probes.IsSmoothAlong(solver.Source(state, Serial), state, share => [width * share], 64);
        }
        Assert.True(IsSmooth((_, x) => Square(x), 1));
        Assert.False(IsSmooth((_, x) => Abs(x), 1));
        Assert.False(IsSmooth((_, x) => Square(x), 0));
        Assert.Null(IsSmooth((_, x) => Exp(x), 30));

        // A gradient that is zero in the middle is a kink and no singularity, however large it is at the ends.
        Assert.False(IsSmooth((_, x) => Max(x - 0.5, 0), 1));
    }

    [Theory]
    [InlineData(true, false, (int)Smoothness.IfReweighted)]
    [InlineData(true, true, (int)Smoothness.Jumps)]
    [InlineData(false, false, (int)Smoothness.Smooth)]
    public void Draws_are_reweighted_only_if_that_removes_their_jumps(bool isDiscrete, bool hasKink, int smoothness)
    {
        // X has the mean σ(ξ), which is ½ with a slope of ¼ at ξ = 0. So 16 (u − ½)² has a curvature of 2 there.
        static Real Mean(Real xi) => 1 / (1 + Exp(-xi));
        var problem = new DifferentiableProblem<double, double>(
            (_, xi) =>
                Exact(
                    isDiscrete
                        ? Draw.Uniform.Select(u => u < Mean(xi[0]).Value ? 1.0 : 0)
                        : Draw.Normal.Select(normal => Mean(xi[0]).Value + normal / 2)
                ),
            (_, x, _) => [x],
            (z, u, xi) => 16 * Square(u[0] - 0.5) + (hasKink ? Abs(xi[0] - z) : 0)
        )
        {
            InnerLogDensity = (_, x, xi) => isDiscrete ? x * xi[0] : -2 * Square(x - Mean(xi[0])),
        };
        var anchored = Importance.FromAnchor(problem).Targets((0, [0]), [0]);
        var solver = new AdaptiveApproximation(
            Oracle.For(Exact(Draw.Normal), problem.Targets(0, [0]), Estimator.Antithetic(32), fromAnchor: anchored)
        );
        var state = solver.StateAt([0], Shape.Flat) with { Size = 16_384 };
        var tuning = Curvature.Measure(solver.Source(state, Serial), state);
        Assert.Equal((Smoothness)smoothness, tuning.Smoothness);
        if (!hasKink)
            Assert.Equal(2, Math.Pow(tuning.Metric.Reach[0], -2), 2 * 3 * tuning.CurvatureError);
        Assert.InRange(tuning.CurvatureError, 0, 0.15);
    }

    [Fact]
    public void Roughness_is_the_variance_of_the_jumps_along_every_axis()
    {
        static double Roughness(Func<RealVec, Real> f)
        {
            var solver = Over(TenRows, (_, x) => f(x));
            var state = solver.StateAt([0, 0], Shape.Flat);
            var probes = new Probes([([1, 0], [-1, 0], 2), ([0, 1], [0, -1], 2)], Smoothness.Jumps, Noise: 2, Scale: 1);
            return probes.Roughness(solver.Source(state, Serial), state);
        }

        // A jump of 2 over a distance of 2, shared among ten rows and divided by √(2 · 2).
        Assert.Equal(0.1, Roughness(x => Abs(x[0]) + Abs(x[1])), 1e-12);
        Assert.InRange(Roughness(x => Abs(x[1])), 0.02, 0.08);
        Assert.Equal(0, Roughness(x => Sqrt(x[0] - 5)));
    }

    [Fact]
    public void A_coordinate_that_f_ignores_is_scaled_like_the_stiffest()
    {
        static Vec Reach(Func<RealVec, Real> f) =>
            Plain(1, (_, x) => f(x)).First([1, 1]) is var state
                ? state.Tuning.Metric.Reach.Over(state.Region.Widths)
                : [];
        var reach = Reach(x => 1e6 * Square(x[0] - 2));
        Assert.Equal(reach[0], reach[1], 1e-9 * reach[0]);
        Expect.Close([1, 1], Reach(_ => 0));
    }

    [Fact]
    public void A_coordinate_that_is_held_fixed_counts_as_the_stiffest()
    {
        var solver = Plain(1, (_, x) => (Vec.Of(1, 100, 1) * x.Square()).Sum());
        var fixedLast = solver with { Constraint = Constraint.Box([-9, -9, 1], [9, 9, 1]) };
        var state = fixedLast.StateAt([1, 1, 1], Shape.Flat).WithDiagonalMetric();
        var lengths = Scaling.Refined(fixedLast.Source(state, Serial), state, 64).Lengths;
        Assert.Equal(lengths[1], lengths[2], 1e-9);
        Assert.True(lengths[0] > 3 * lengths[1]);

        var allFixed = solver with { Constraint = Constraint.Box([1, 1, 1], [1, 1, 1]) };
        state = allFixed.StateAt([1, 1, 1], Shape.Flat).WithDiagonalMetric();
        Assert.Same(state.Tuning.Metric, Scaling.Refined(allFixed.Source(state, Serial), state, 64));
    }

    [Fact]
    public void Batches_become_whole_sweeps_once_they_are_as_large_or_the_budget_pays()
    {
        var rows = Over(TenRows, (z, x) => Square(x[0] - z));
        static int Batch(AdaptiveApproximation solver, int wanted, bool hasPassed = false, int before = 0)
        {
            var first = solver.StateAt([0], Shape.Flat);
            var state = first with
            {
                Cursor = first.Cursor with { Draws = 500, Cost = 1000 },
                Tuning = first.Tuning with { Batch = before },
                Pool = hasPassed ? new([new(1, new([0], [0, 0]), [0, 0])], Failures.None) : Average.Empty,
            };
            var divided = state.Tuning with { Batch = wanted, Steps = 32 };
            return Summing.InSweeps(solver.Source(state, Serial), state, divided).Batch;
        }
        var solver = rows with { Objective = rows.Objective with { IsSmoothSum = true } };
        Assert.Equal(
            [3, 10, 20, 10],
            [Batch(solver, 3), Batch(solver, 14), Batch(solver, 16), Batch(solver, 3, before: 20)]
        );

        // Three epochs of 32 sweeps cost 1,920, and 1,000 is spent.
        Assert.Equal(10, Batch(solver with { Budget = 2920 }, 3, hasPassed: true));
        Assert.Equal(3, Batch(solver with { Budget = 2900 }, 3, hasPassed: true));
    }

    [Fact]
    public void Sums_replace_draws_only_while_they_are_cheaper_and_f_is_smooth()
    {
        static Oracle Finite(InnerLaw<double> outer)
        {
            var problem = new DifferentiableProblem<double, double>(
                (_, _) => TenRows,
                (_, x, _) => [x],
                (z, u, xi) => Square(xi[0] - u[0] - z)
            );
            return Oracle.For(outer, problem.Targets(0, [0], withValue: true), Estimator.Antithetic());
        }
        static (Decay, long) Chosen(AdaptiveApproximation solver, long size, bool isSmooth = true, Decay before = 0)
        {
            var first = solver.StateAt([0], Shape.Flat).Using(EstimatorPlan.For(solver, new(Decay: before)));
            var state = first with
            {
                Size = size,
                Cursor = first.Cursor with { Draws = 100, Cost = 100 },
                Tuning = first.Tuning with
                {
                    Smoothness = isSmooth ? Smoothness.Smooth : Smoothness.Jumps,
                    Shape = Shape.Determined,
                },
            };
            var next = Summing.Chosen(solver.Source(state, Serial), state);
            return (next.Tuning.Estimators.Settings.Decay, next.Size);
        }

        // The sum has 100 terms, and an epoch evaluates it about 100 times.
        var solver = new AdaptiveApproximation(Finite(TenRows));
        Assert.Equal((Decay.Summed, Approximation.Schedule.FirstDraws), Chosen(solver, 11_000));
        Assert.Equal((Decay.Fast, 9000), Chosen(solver, 9000));
        Assert.Equal((Decay.Fast, 11_000), Chosen(solver, 11_000, isSmooth: false, before: Decay.Summed));
        Assert.Equal((Decay.Fast, 11_000), Chosen(solver with { Iterations = 50 }, 11_000));
        var limit = new OracleLimit(Finite(Exact(Draw.Normal)) with { HasValues = true }, 0, true);
        Assert.Equal((Decay.Fast, 11_000), Chosen(solver with { Limits = [limit] }, 11_000));
    }
}
