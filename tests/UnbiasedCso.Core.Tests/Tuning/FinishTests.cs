using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Approximation.Tuning;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

/// <summary>The two ways to end a run, on gradients that are given.</summary>
public class FinishTests
{
    // The curvature takes draws 0 to 63, so the first batch to be pooled starts at draw 64.
    [Theory]
    [InlineData(1, Tunable.None, true, true, 1)]
    [InlineData(1, Tunable.Base, true, false, 2)]
    [InlineData(8, Tunable.Base, false, true, 1)]
    [InlineData(0, Tunable.Base, true, false, 1)]
    public void Newton_steps_keep_a_failure_in_their_pool_unless_a_larger_base_can_start_again(
        int failures,
        Tunable tunable,
        bool isPooled,
        bool hasFailed,
        int size
    )
    {
        var solver = Scripted((i, _, x) => [i >= 64 && i < 64 + failures ? double.NaN : x[0] - 1]) with
        {
            Tunable = tunable,
            Budget = 6000,
        };
        var search = solver.From([0.5]);
        _ = NewtonFinish.Steps(search).Count();
        Assert.Equal(
            (isPooled, hasFailed, size),
            (!search.Pool.Blocks.IsEmpty, search.Failure is not null, BaseOf(search.Meter.Estimator))
        );
        Assert.Equal(isPooled ? 1 : 0.5, search.Estimate[0], 1e-12);
    }

    [Fact]
    public void Newton_steps_audit_their_estimator_from_the_second_batch()
    {
        var search = (Exact(x => [x[0] - 1]) with { Estimator = new PlugIn(1) }).From([0.5]);
        Assert.Equal([false, true], NewtonFinish.Steps(search).Select(_ => search.EstimatorDoubt is not null).Take(2));
    }

    [Theory]
    [InlineData(3, 2, 256)]
    [InlineData(3, 100, 0)]
    [InlineData(9, 2, 0)]
    public void A_short_move_keeps_the_pool_while_the_curvature_is_alike(double optimum, double laterSlope, int kept)
    {
        // The noise makes the move six standard errors long.
        var noise = optimum / 6 * Math.Sqrt(31);
        var solver = Scripted((i, _, x) => [(i < 320 ? 2 : laterSlope) * (x[0] - optimum + noise * Sign(i / 8))]);
        var search = (solver with { Tunable = Tunable.None }).From([0]);
        Assert.Equal(optimum, NewtonFinish.Steps(search).First()[0], 0.5);
        Assert.Equal(kept, search.Pool.Weight);
    }

    [Fact]
    public void Newton_steps_give_up_at_a_bound_or_after_twelve_moves()
    {
        var bounded = (Exact(x => [x[0] - 5]) with { Projection = StepRule.Box([-9], [3]) }).From([0]);
        Assert.Empty(NewtonFinish.Steps(bounded));
        var reads = 0;
        var fleeing = Scripted((_, _, x) => [x[0] - 20 * Math.Pow(4, reads)]) with { Tunable = Tunable.None };
        Assert.Equal(12, NewtonFinish.Steps(fleeing.From([0])).Take(20).Count(_ => ++reads > 0));
    }

    [Theory]
    [InlineData(1, 20_000, false, 0, 30, true)]
    [InlineData(1, 20_000, true, 0, 30, false)]
    [InlineData(1, 20_000, false, 3000, 30, false)]
    [InlineData(1, 20_000, false, 0, 0.05, false)]
    [InlineData(24, 1000, false, 0, 30, true)]
    [InlineData(25, 1000, false, 0, 30, false)]
    public void A_slow_average_is_given_up_once_and_early_to_tune_again(
        int dimension,
        long budget,
        bool was,
        int spent,
        double noise,
        bool retunes
    )
    {
        var solver = Scripted((i, _, x) => x.Map(v => v - 1 + noise * Math.Sin(i / 16))) with
        {
            Estimator = new PlugIn(1),
            Budget = budget,
            Tolerance = 1e-4,
        };
        var search = solver.From(Filled(dimension, 1));
        search.IsRetuned = was;
        if (spent > 0)
            search.Meter.Read(search.Meter.Next(spent), search.Start);
        _ = Average(search).Count();
        Assert.Equal((retunes, was || retunes), (search.Pool.Blocks.IsEmpty, search.IsRetuned));
        Assert.NotNull(search.EstimatorDoubt);
    }

    [Fact]
    public void An_average_shows_the_pooled_answer_and_counts_each_blocks_cost()
    {
        var search = Exact(x => [x[0] - 1]).From([0]);
        double[] shown = [.. Average(search).Take(8).Select(_ => search.Estimate[0])];
        Assert.True(shown[0] < shown[1] && shown[2] < shown[3]);
        Assert.All(shown[4..], estimate => Assert.Equal(shown[3], estimate));

        var later = Exact(x => [x[0] - 1]).From([0]);
        later.Meter.Read(later.Meter.Next(8), [0]);
        _ = Average(later).ElementAt(4);
        Assert.Equal(64, later.Pool.Whole.Cost);
    }

    [Theory]
    [InlineData(1, Tunable.Base, 2, 0, false)]
    [InlineData(1, Tunable.None, 1, 1, true)]
    [InlineData(0, Tunable.Base, 1, 1, false)]
    public void An_average_starts_again_with_a_larger_base_after_a_failure(
        int failures,
        Tunable tunable,
        int size,
        int blocks,
        bool hasFailed
    )
    {
        var solver = Scripted((_, estimator, x) => [estimator is Multilevel && failures-- > 0 ? double.NaN : x[0] - 1]);
        var search = (solver with { Tunable = tunable }).From([0]);
        _ = Average(search).ElementAt(4);
        Assert.Equal(
            (size, blocks, hasFailed),
            (BaseOf(search.Meter.Estimator), search.Pool.Blocks.Length, search.Meter.Failure is not null)
        );
    }

    [Fact]
    public void An_average_ends_with_no_pool_if_its_steps_fail_or_circle_the_wrong_point()
    {
        var failing = Exact(_ => [double.NaN]).From([0]);
        Assert.Empty(Average(failing));

        // Steps of no length stay where F plainly falls.
        var stuck = Exact(x => [x[0] - 100]).From([0]);
        Assert.Equal(4 * Pool.FewestBlocks, AveragedFinish.Steps(stuck, new(stuck.Meter, Unit(), 0, 4), 4).Count());
        Assert.Empty(stuck.Pool.Blocks);
        var descent = stuck.Tune(1);
        Assert.Equal(0.25, 2 * descent.Rate * Math.Pow(descent.Metric.Units[0], 2), 1e-9);
    }

    [Theory]
    [InlineData(24, 16, 10)]
    [InlineData(25, 4, 20)]
    public void An_average_takes_larger_batches_as_its_pool_grows(int dimension, int first, int blocks)
    {
        int BatchAfter(double weight)
        {
            var search = Exact(x => x).From(Vec.Zeros(dimension));
            search.Pool = PoolAt(search.Start, Filled(dimension, 1), blocks: 2, weight / 2);
            _ = Average(search).First();
            return (int)search.Averaged;
        }

        Assert.Equal((first, 50), (BatchAfter(2), BatchAfter(50 * 4 * blocks)));
    }

    [Fact]
    public void An_average_that_presses_on_a_bound_is_taken_back_to_it()
    {
        // Batches push outwards and inwards in turn, so every other iterate is off the bound.
        var solver = Scripted((i, _, _) => [i / 16 % 2 == 0 ? -0.1 : 4]) with
        {
            Estimator = new PlugIn(1),
            Projection = StepRule.Box([0], [9]),
        };
        var search = solver.From([0]);
        _ = Average(search).ElementAt(4);
        Assert.Equal([0.0], search.Pool.Whole.Value);
    }

    [Theory]
    [InlineData(1e-3, 1, true)]
    [InlineData(1e3, 1, true)]
    [InlineData(1e-3, 0.005, false)]
    [InlineData(1e3, 0.005, false)]
    public void An_average_is_dropped_if_F_falls_far_beyond_its_errors_in_any_units(double unit, double gap, bool drops)
    {
        var search = Exact(x => [unit * (x[0] - 1 - gap)]).From([0]);
        search.Estimate = [1];
        search.Pool = PoolAt([1], [0.001]);
        Assert.Empty(Average(search));
        Assert.Equal(drops, search.Pool.Blocks.IsEmpty);
    }

    [Fact]
    public void An_average_is_kept_if_its_last_check_cannot_be_read()
    {
        var search = Exact(_ => [double.NaN]).From([0]);
        search.Estimate = [1];
        search.Pool = PoolAt([1], [0.001]);
        Assert.Empty(Average(search));
        Assert.Equal(16, search.Pool.Blocks.Length);
    }

    [Fact]
    public void A_long_Newton_move_goes_as_far_as_F_falls_if_any_coordinate_calls_for_it()
    {
        // Near the start the gradient points at 20. Further on it shows the optimum to be at 50.
        var solver = Scripted((i, _, x) => [x[0] - (x[0] < 2 ? 20 : 50) + 0.1 * Sign(i / 8), x[1] + Sign(i / 8)]);
        var search = (solver with { Tunable = Tunable.None }).From([0, 0]);
        Assert.Equal(50, NewtonFinish.Steps(search).First()[0], 0.1);
    }

    [Fact]
    public void Newton_steps_that_give_up_leave_no_pool()
    {
        var search = (Exact(x => [x[0] - 5]) with { Projection = StepRule.Box([-9], [3]) }).From([0]);
        Assert.Empty(NewtonFinish.Steps(search));
        Assert.Equal((true, 0), (search.Pool.Blocks.IsEmpty, search.Estimate[0]));
    }

    private static IEnumerable<Vec> Average(Search search) =>
        AveragedFinish.Steps(search, new(search.Meter, Unit(search.Start.Count), 0.5, 4), steps: 4);
}
