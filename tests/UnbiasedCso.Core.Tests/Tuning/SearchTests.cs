using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Approximation.Tuning;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

/// <summary>Steps and line searches, on gradients that are given.</summary>
public class SearchTests
{
    private static readonly TunedApproximation Bowl = Exact(x => [x[0] - 1]);

    [Fact]
    public void A_step_is_clipped_in_each_coordinate()
    {
        var meter = Exact(_ => [100, 0, 0, 0]).Meter(4);
        Assert.Equal([2.5, 0, 0, 0], new Descent(meter, Unit(4), 1, 1).Step(meter.Next(1), Vec.Zeros(4)).Ok());
    }

    [Fact]
    public void A_twin_shows_how_much_of_the_start_is_left_and_the_push_is_the_way_gone()
    {
        var search = Bowl.From([3]);
        var descent = new Descent(search.Meter, Unit(), 0.5, 1);
        Assert.Equal(3, search.Descend(descent, 3, 1).Count());
        Assert.Equal((1, 1), (search.Epochs, search.Memory.Left));
        var before = search.Point;
        Assert.Equal(3, search.Descend(descent, 3, 1, withTwin: true).Count());
        Expect.Close([0.125, 0.125], [search.Memory.Left, Math.Abs(search.Memory.Direction[0])]);
        Expect.Close(search.Point - before, search.Push);
        var side = Math.Sign(search.Memory.Direction[0]);
        Assert.Equal(3, search.Descend(descent, 3, 1, withTwin: true).Count());
        Assert.Equal(side, Math.Sign(search.Memory.Direction[0]));
    }

    [Fact]
    public void A_failure_takes_the_search_back_and_quarters_its_steps_which_then_recover()
    {
        var search = Exact(x => [x[0] < 5 ? double.NaN : x[0]]).From([1000]);
        double Caution() => search.Tune(1) is var descent ? 2 * descent.Rate * Math.Pow(descent.Metric.Units[0], 2) : 0;
        Assert.Equal(1, Caution(), 1e-9);
        Assert.Single(search.Descend(new(search.Meter, Unit().Stretched(1000), 1e-6, 1), 9, 1));
        Assert.Equal(1000, search.Estimate[0], 10.0);
        Assert.Equal(0.25, Caution(), 1e-9);
        Assert.Single(search.Descend(new(search.Meter, Unit(), 0, 1), 1, 1));
        Assert.Equal(0.5, Caution(), 1e-9);
        Assert.Equal(0, Exact(_ => [0]).From([0]).Tune(1).Rate);
    }

    [Theory]
    [InlineData(64, true)]
    [InlineData(256, false)]
    public void A_start_that_fails_is_tried_with_three_larger_bases(int needed, bool begins)
    {
        var meter = Scripted((i, estimator, x) => BaseOf(estimator) < needed || i % 32 == 0 ? [double.NaN] : x).Meter();
        Assert.Equal((begins, 64), (Search.Begin(meter, [1]).IsSucc, BaseOf(meter.Estimator)));
    }

    [Theory]
    [InlineData(4001, 2)]
    [InlineData(4000, 1)]
    public void The_base_is_doubled_only_if_the_budget_allows(long budget, int size)
    {
        var search = (Scripted((_, _, x) => x) with { Budget = budget }).From([0]);
        Assert.Equal((size == 2, size), (search.Enlarge(), BaseOf(search.Meter.Estimator)));
    }

    [Fact]
    public void A_slope_counts_beyond_three_and_a_half_errors_and_is_unknown_where_any_group_fails()
    {
        Assert.False(new Slope(0, 0) is { Falls: true } or { Rises: true });
        Assert.Equal((false, true), (new Slope(6, 2).Rises, new Slope(8, 2).Rises));
        static Slope Of(Func<int, double> slope)
        {
            var meter = Scripted((i, _, _) => [slope(i)]).Meter();
            return Ray.SlopeAt(meter, meter.Next(16), [0], [1]);
        }

        Assert.Equal(new(0, 0), Of(_ => 0));
        var spike = Of(i => i == 0 ? 16 : 0);
        Assert.Equal(1, spike.Mean);
        Assert.Equal(1, spike.Error, 1e-12);
        Assert.Equal(double.NaN, Of(i => i == 0 ? double.NaN : 1).Mean);
    }

    [Fact]
    public void A_line_search_ends_at_the_root_or_the_bound_and_is_endless_only_if_it_moves()
    {
        var down = Exact(_ => [-1]);
        static double Follow(TunedApproximation solver, double from = 0, double way = 1) =>
            Ray.Follow(solver.Meter(), [from], [way], 1);
        Assert.Equal(4, Follow(Exact(x => [x[0] - 4])));
        Assert.Equal(4, Follow(down with { Projection = StepRule.Box([0], [3]) }));
        Assert.Equal(double.PositiveInfinity, Follow(down));
        Assert.Equal(double.PositiveInfinity, Follow(down with { Projection = x => [Math.Max(x[0], 0)] }));

        // Along a ball's edge a step always leads a little further, though the point goes nowhere.
        var edge = Exact(_ => [0, -1]) with
        {
            Projection = x => Vec.Of(1e7, 0) + (x - [1e7, 0]) / Math.Max(1, (x - [1e7, 0]).Norm()),
        };
        Assert.True(double.IsFinite(Ray.Follow(edge.Meter(2), [1e7, 0], [100, 100], 1)));
    }

    [Fact]
    public void A_search_drifts_on_an_endless_slope_or_beyond_any_size_and_then_stays_put()
    {
        var endless = Exact(_ => [-1]).From([0]);
        endless.Leap();
        Assert.Equal((true, 0), (endless.Drifts, endless.Estimate[0]));
        var huge = Exact(x => [x[0] / 1e150 - 1.5, 0]).From([0.75e150, 0]);
        huge.Extrapolate([0, 0], 1);
        Assert.True(huge.Drifts);
        Assert.False(Exact(_ => [double.NaN]).From([0]).Leap());
    }
}
