using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Approximation.Tuning;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

public class CurvatureTests
{
    [Fact]
    public void A_quadratic_is_measured_at_once_and_exactly()
    {
        var meter = Exact(x => [4 * x[0], 2 * x[1]]).Meter(2);
        Expect.Close([1, 1], Curvature.Measure(meter, [3, 3], Unit(2), 1e4)!.Step([4, 2]));
        Assert.Equal(64 * 5, meter.Gradients);
    }

    [Theory]
    [InlineData(1, -1)]
    [InlineData(1, 0)]
    [InlineData(0, 0)]
    public void A_saddle_or_a_flat_direction_is_given_up_at_once(double first, double second)
    {
        var meter = Exact(x => [first * x[0], second * x[1]]).Meter(2);
        Assert.Null(Curvature.Measure(meter, [0, 0], Unit(2), 1e4));
        Assert.Equal(64 * 5, meter.Gradients);
    }

    // The first 16 groups show curvatures of mean ± noise, whose standard error is noise / √15. Later ones show 1.
    [Theory]
    [InlineData(1, 1, 1e4, 64 + 352, 1)]
    [InlineData(1, 1, 1250, 64, 1)]
    [InlineData(1, 2, 1e4, 64 + 512, 2)]
    [InlineData(1, 2, 1250, 64, 0)]
    [InlineData(-0.1, 2, 1e4, 64 + 512, 2)]
    [InlineData(-1, 1.3, 1e4, 64 + 512, 2)]
    public void A_noisy_curvature_takes_the_draws_that_its_error_calls_for(
        double mean,
        double noise,
        double limit,
        int draws,
        double units
    )
    {
        var solver = Scripted((i, _, x) => 100 * (i < 64 ? mean + noise * Sign(i / 4) : 1) * x);
        foreach (var (budget, allowed) in new[] { (1_000_000, limit), (2 * (long)limit, 1e6) })
        {
            var meter = (solver with { Budget = budget }).Meter();
            var found = Curvature.Measure(meter, [0], Unit(), allowed);
            Assert.Equal((3L * draws, units), (meter.Gradients, found?.Metric.Units[0] ?? 0));
        }
    }

    [Fact]
    public void Differences_shorten_to_keep_inside_a_bound_or_a_domain()
    {
        var bounded = Exact(x => x) with { Projection = StepRule.Box([-9], [0.2]) };
        Assert.Equal([0.125], Curvature.Measure(bounded.Meter(), [0], Unit(), 1e4)!.Metric.Units);
        Assert.Null(Curvature.Measure(bounded.Meter(), [0.2], Unit(), 1e4));
        var domain = Scripted((i, _, x) => x[0] > 0.2 && i % 64 < 4 ? [double.NaN] : x);
        Assert.Equal([0.125], Curvature.Measure(domain.Meter(), [0], Unit(), 1e4)!.Metric.Units);
        Assert.NotNull(Curvature.Measure(domain.Meter(), [0], Unit(), 384));
        Assert.Null(Curvature.Measure(domain.Meter(), [0], Unit(), 383));
    }

    [Theory]
    [InlineData(0.4, 3.6, true)]
    [InlineData(1.4, 1.4, true)]
    [InlineData(2.8, 2.8, true)]
    [InlineData(1.2, 1.2, false)]
    [InlineData(1.3, 1.3, false)]
    [InlineData(3, 3, false)]
    public void Curvatures_resemble_each_other_within_a_factor_of_about_one_and_a_half(double a, double b, bool alike)
    {
        static Curvature Of(double a, double b) =>
            new(
                [0, 0],
                new(MetricShape.Diagonal, [1, 8]),
                MathNet.Numerics.LinearAlgebra.CreateMatrix.DenseOfDiagonalArray([a, b])
            );
        Assert.Equal(alike, Of(a, b).Resembles(Of(2, 2)));
    }

    [Fact]
    public void A_curvature_that_can_never_be_read_is_given_up_after_24_tries()
    {
        var meter = Exact(_ => [double.NaN]).Meter();
        Assert.Null(Curvature.Measure(meter, [0], Unit(), 1e5));
        Assert.Equal(24 * 3 * 64, meter.Gradients);
    }

    [Fact]
    public void A_bend_is_seen_in_a_direction_of_slight_curvature()
    {
        var meter = Exact(x => [100 * x[0], 0.01 * (x[1] + x[1] * x[1])]).Meter(2);
        Assert.Equal([0.125, 0.125], Curvature.Measure(meter, [0, 0], Unit(2), 1e5)!.Metric.Units);
    }
}
