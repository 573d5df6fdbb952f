using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedDraws;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>One step of an epoch, with its metric, its model and its trust region.</summary>
[Trait("Category", "Quick")]
public class SingleStepTests
{
    [Theory]
    [InlineData(0.5, 0.5, 0)]
    [InlineData(1, 1, 0)]
    [InlineData(4, 1, 1)]
    public void Only_a_step_beyond_the_trust_region_is_shortened_and_projected_again(
        double wanted,
        double taken,
        int limited
    )
    {
        var projections = 0;
        Vec Counted(Vec xi)
        {
            projections++;
            return xi;
        }
        var solver = new AdaptiveApproximation(Giving(_ => [-wanted, 0])) { Projection = Counted };
        var state = solver.Untuned([0]);
        var epoch = new Epoch([0], [0]).Step(solver.Source(state, Serial), state);
        Assert.Equal((taken, limited, 1 + limited), (epoch.Iterate[0], epoch.Limited, projections));
    }

    [Fact]
    public void A_point_on_the_edge_of_the_trust_region_is_reached_without_rounding() =>
        Assert.Equal([1e-20], new TrustRegion([1]).Towards([1], [1e-20]));

    [Fact]
    public void An_epoch_is_limited_by_more_than_a_quarter_of_its_steps_and_oscillates_in_more_than_three()
    {
        var epoch = new Epoch([0], [0]) { Steps = 8 };
        Assert.Equal(3, Enumerable.Range(0, 9).First(count => (epoch with { Limited = count }).IsLimited));
        Assert.Equal(7, Enumerable.Range(0, 9).First(count => (epoch with { Reversals = count }).IsOscillating));
    }

    [Fact]
    public void Each_limit_is_linearised_with_its_own_gradient_and_value()
    {
        // From (1, 1) the objective leads to (6, 6). The limits are ξ₀ + 1 ≤ 3 and 2 ξ₁ + 2 ≤ 8.
        var model = new QuadraticModel(FeasibleSet.Free(2), Metric.Diagonal([1, 1]), Bounds: [3, 8]);
        var (point, multipliers) = model.Step(new([1, 1], [-5, -5, 0, 1, 0, 2, 0, 2, 4]));
        Expect.Close([2, 3], point);
        Expect.Close([4, 1.5], multipliers);
    }

    [Fact]
    public void The_trace_of_a_metric_is_the_sum_of_its_curvatures() =>
        Assert.Equal(1 + 4, Metric.Diagonal([1, 0.5]).ToDense().Trace);

    [Fact]
    public void A_metric_is_stored_in_one_form_only()
    {
        var diagonal = Metric.Diagonal([1, 2]);
        var dense = diagonal.ToDense();
        Assert.Empty(diagonal.Axes.Concat(diagonal.Duals));
        Assert.Empty(dense.Lengths.Concat(dense.Updated([Vec.Of(0, 1), Vec.Of(1, 0)], [2, 3]).Lengths));
        Assert.Equal(dense, dense.ToDense());
    }
}
