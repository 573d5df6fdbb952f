using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Approximation.Tuning;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

public class MetricTests
{
    private static readonly Vec Weights = [1, -2, 3, -4, 5, -6, 7, -8];

    [Fact]
    public void First_units_are_the_inverse_of_the_gradients_where_the_projection_allows()
    {
        var free = Exact(x => x);
        Metric Guess(TunedApproximation solver) =>
            FirstMetric.Guess(
                solver.Meter(3),
                [0, 0, 0],
                [
                    [4, 1, 0],
                ]
            );
        Expect.Close([0.5e-3, 2e-3, 1e-3], Guess(free).Units);
        Assert.Equal(MetricShape.Diagonal, Guess(free with { Projection = x => x.Map(v => Math.Max(v, 0)) }).Shape);
        Assert.Equal(
            new(MetricShape.Scalar, Filled(3, 1e-3)),
            Guess(free with { Projection = x => x / Math.Max(1, x.Norm()) })
        );
        Assert.Equal(
            (MetricShape.Dense, MetricShape.Diagonal),
            (Shape(free, Vec.Zeros(128)), Shape(free, Vec.Zeros(129)))
        );
    }

    [Fact]
    public void Only_many_random_weights_of_a_loss_that_is_not_convex_keep_their_units()
    {
        var concave = Exact(x => -1 * x);
        Assert.All(new Vec[] { Weights, [0, 0, 1, 1, 2, 2, 3, 3], [1, 1, 1, 1, 2, 3, 4, 299] }, xi =>
            Assert.Equal(MetricShape.Scalar, Shape(concave, xi))
        );
        Assert.All(new Vec[] { [.. Weights.Skip(1)], [1, 1, 1, 1, 2, 2, 3, 3], [1, 1, 1, 1, 2, 3, 4, 300] }, xi =>
            Assert.Equal(MetricShape.Dense, Shape(concave, xi))
        );
        Assert.Equal(
            MetricShape.Dense,
            FirstMetric
                .Guess(
                    concave.Meter(8),
                    Weights,
                    [
                        [1, 1, 1, 1, 1, 1, 1, 1e3],
                    ]
                )
                .Shape
        );
        Assert.Equal(MetricShape.Dense, Shape(Exact(x => x + Filled(8, 100)), Weights));
        Assert.Equal(MetricShape.Dense, Shape(Exact(_ => Weights), Weights));
        Assert.Equal(MetricShape.Dense, Shape(Exact(x => x == Weights ? x : [double.NaN]), Weights));
        Assert.Equal(
            MetricShape.Dense,
            Shape(Exact(x => (x - Weights).Norm() < 0.1 ? -1 * x : x - 2 * Weights), Weights)
        );
        Assert.Equal(MetricShape.Scalar, Shape(Scripted((i, _, x) => i < 4 ? -1 * x : x), Weights));
        Assert.Equal(MetricShape.Dense, Shape(Scripted((i, _, x) => i < 3 ? -1 * x : x), Weights));
    }

    [Fact]
    public void A_mixed_metric_measures_its_own_displacements()
    {
        var metric = new Metric(
            MetricShape.Dense,
            [2, 10],
            MathNet.Numerics.LinearAlgebra.CreateMatrix.DenseOfArray(
                new[,]
                {
                    { 3.0, 4 },
                    { 0, 1 },
                }
            )
        );
        Expect.Close([10, 10], metric.Scales);
        Expect.Close([2, 10], (metric with { Mixing = null }).Scales);
        Assert.Equal(5, metric.Length(metric.Displacement([3, 4])), 1e-12);
    }

    [Theory]
    [InlineData(16, 0, 0.5, 2, 1, false)]
    [InlineData(1, 0, 1, 1, 1, true)]
    [InlineData(4, 0, 0.70710678, 1.41421356, 1, false)]
    [InlineData(1, 1, 0.21544347, 0.21544347, 21.5443469, false)]
    public void Equilibration_goes_half_way_and_stretches_a_slope_with_no_curvature(
        double first,
        double slope,
        double a,
        double b,
        double c,
        bool isBalanced
    )
    {
        var (metric, wasBalanced) = Unit(3)
            .Equilibrated(
                [
                    [first, 1, 0],
                ],
                [1, 1, slope]
            );
        Expect.Close([a, b, c], metric.Units, 1e-7);
        Assert.Equal(isBalanced, wasBalanced);
    }

    [Fact]
    public void A_dense_metric_is_balanced_only_if_its_changes_are_even_and_uncorrelated()
    {
        static (Metric Metric, bool WasBalanced) Of(params Vec[] changes) =>
            (Unit(3) with { Shape = MetricShape.Dense }).Equilibrated(changes, [1, 1, 0]);
        Assert.True(Of([1, 1, 0], [1, -1, 0]).WasBalanced);
        Expect.Close([1, 1, 1], Of([1, 1, 0], [1, -1, 0]).Metric.Scales);
        Assert.False(Of([100, 1, 0], [100, -1, 0]).WasBalanced);
        Assert.False(Of([1, 1.1, 0], [1, 0.9, 0]).WasBalanced);
        Expect.Close([1, -1, 0], Of([1, 1, 0], [2, 2, 0]).Metric.Displacement([1, -1, 0]));
    }

    [Fact]
    public void The_reach_is_the_move_that_changes_a_gradient_by_about_a_quarter()
    {
        static double Reach(TunedApproximation solver, int dimension = 1) =>
            Probing.Refit(solver.Meter(dimension), Vec.Zeros(dimension), Unit(dimension), passes: 0, 1).Units[0];
        Assert.Equal(250, Reach(Exact(x => [x[0] - 1000])), 1e-6);
        Assert.Equal(3, Reach(Exact(x => [x[0] - 10.5])), 1e-9);
        Assert.Equal(1, Reach(Exact(x => [x[0] - 2])));
        Assert.Equal(250, Reach(Exact(x => [x[0] - 1000, x[1]]), 2), 1e-6);
    }

    [Theory]
    [InlineData(0, 2)]
    [InlineData(1, 4)]
    public void Probes_are_repeated_for_each_pass_while_the_metric_is_unbalanced(int passes, int leastReadings)
    {
        var meter = Exact(x => [x[0] + 4, 1e-4 * x[1]]).Meter(2);
        var units = Probing.Refit(meter, [0, 0], Unit(2), passes, drawsPerProbe: 3).Units;
        Assert.Equal(0, meter.Gradients % (32 * 3));
        Assert.True(meter.Gradients >= leastReadings * 32 * 3);
        Assert.InRange(units[1] / units[0], passes == 0 ? 1 : 70, passes == 0 ? 1 : 100);
    }

    [Fact]
    public void Stiffness_is_the_largest_curvature_on_either_side_or_else_a_share_of_the_gradient()
    {
        static double Stiffness(Func<Vec, Vec> gradient) => Probing.Stiffness(Exact(gradient).Meter(), [0], Unit(), 1);
        Assert.Equal(3, Stiffness(x => [3 * Math.Max(x[0], 0)]));
        Assert.Equal(3, Stiffness(x => [x[0] > 0 ? double.NaN : 3 * x[0]]));
        Assert.Equal(2, Stiffness(_ => [100]));
        Assert.Equal(0, Stiffness(_ => [double.NaN]));
    }

    [Fact]
    public void Equilibration_builds_on_the_mixing_so_far()
    {
        var first = (Unit(2) with { Shape = MetricShape.Dense })
            .Equilibrated(
                [
                    [1, 1.1],
                    [1, 0.9],
                ],
                [1, 1]
            )
            .Metric;
        Expect.Close(
            first.Scales,
            first
                .Equilibrated(
                    [
                        [1, 1],
                        [1, -1],
                    ],
                    [1, 1]
                )
                .Metric.Scales
        );
    }

    [Fact]
    public void Stiffness_finds_the_steepest_direction_among_many()
    {
        var meter = Exact(x => x.Times([100, .. Filled(19, 1)])).Meter(20);
        Assert.Equal(100, Probing.Stiffness(meter, Vec.Zeros(20), Unit(20), 1), 0.01);
    }

    [Fact]
    public void A_constant_gradient_has_the_longest_reach_and_none_that_fails_is_reached()
    {
        static double Reach(Func<Vec, Vec> gradient) =>
            Probing.Refit(Exact(gradient).Meter(25), Vec.Zeros(25), Unit(25), passes: 0, 1).Units[0];
        Assert.Equal(1e12, Reach(_ => Filled(25, 1)));
        Assert.InRange(Reach(x => Filled(25, x.Norm() < 50 ? 1 : double.NaN)), 20, 50);
    }

    [Fact]
    public void The_first_tuning_evens_out_units_that_later_ones_would_leave()
    {
        static double Spread(int epochs)
        {
            var search = Exact(x => [x[0] + 4, 1e-16 * x[1]]).From([0, 0]);
            if (epochs > 0)
                _ = search.Descend(new(search.Meter, Unit(2), 0, 1), 1, 1).Count();
            var units = search.Tune(1).Metric.Units;
            return Math.Round(Math.Log10(units[1] / units[0]));
        }

        // A pass evens them out by a factor of 100 at most.
        Assert.Equal((8, 4), (Spread(0), Spread(1)));
    }

    private static MetricShape Shape(TunedApproximation solver, Vec xi) =>
        FirstMetric.Guess(solver.Meter(xi.Count), xi, [Filled(xi.Count, 1)]).Shape;
}
