using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Models.Tests.ThreeAssets;

namespace UnbiasedCso.Models.Tests;

/// <summary>
/// The methods that find weights still reach their answers with a poor step, only later. So these tests count steps.
/// </summary>
public class SolverWorkTests
{
    private static readonly ReturnMoments Tilted = Alike with { Mean = [0.3, 0.1, -0.9] };

    [Fact]
    public void The_interior_point_method_needs_about_ten_steps_on_a_small_programme()
    {
        var signal = new CountingSignal();
        var choice = TradeProgramme.Solve(Of(new(), cap: 0.55).Ok(), Tilted, 100, signal).Ok();
        Expect.Close([0.55, 0.45, 0], choice.Weights, 1e-9);
        Assert.InRange(signal.Steps, 5, 15);
    }

    [Theory]
    [InlineData(0.02)]
    [InlineData(0.05)]
    public void A_limit_on_the_tracking_error_is_met_in_about_ten_programmes(double limit)
    {
        var terms = Of(new() { Benchmark = Amounts(("c", 1)), MaxTrackingError = limit }).Ok();
        CountingSignal all = new(),
            one = new();
        var choice = TrackingLimit.Solve(terms, Tilted, 100, Alike, all).Ok();
        TrackingLimit.Penalised(terms, Tilted, 100, Alike, choice.TrackingPenalty, one);

        Assert.Equal(1, terms.TrackingError(choice.Weights, Alike) / limit, 2e-6);
        Assert.InRange((double)all.Steps / one.Steps, 2, 12);
    }

    [Fact]
    public void A_limit_that_does_not_bind_costs_one_programme()
    {
        var terms = Of(new() { Benchmark = Amounts(("c", 1)), MaxTrackingError = 0.5 }).Ok();
        CountingSignal limited = new(),
            free = new();
        TrackingLimit.Solve(terms, Tilted, 100, Alike, limited);
        TrackingLimit.Penalised(terms, Tilted, 100, Alike, 0, free);
        Assert.Equal(free.Steps, limited.Steps);
    }

    [Fact]
    public void A_benchmark_in_cash_that_cannot_be_held_is_named_as_the_obstacle()
    {
        var terms = Of(new()).Ok() with { Benchmark = [0.2, 0.2, 0.2], MaxTrackingError = 0.001 };
        TrackingLimit
            .Solve(terms, Alike, 100, Alike)
            .Fails(FailureKind.InvalidInput, "no cash, which the benchmark holds");
    }

    [Fact]
    public void The_softmax_step_moves_a_small_weight_less_than_the_mirror_step_by_its_share_of_the_largest()
    {
        Vec start = [0.6, 0.3, 0.1];
        var moments = Alike with { Mean = start + [0, 1e-4, -3e-4] };
        Vec Move(WeightStep step)
        {
            var xi = new Allocation(100, 1, step).Steps(moments, Allocation.Parameter(start)).First().Ok().Parameter;
            return (xi - Allocation.Parameter(start)).Map(move => move - (xi[0] - Math.Log(0.6)));
        }
        double Ratio(WeightStep step) => Move(step)[2] / Move(step)[1];
        Expect.Close([-3, -1], [Ratio(WeightStep.Mirror), Ratio(WeightStep.Softmax)], 1e-6);
    }

    [Fact]
    public void Log_weights_that_are_far_apart_do_not_overflow() =>
        Assert.Equal([0, 1], new Allocation().Weights([-900, 900]));

    [Fact]
    public void With_cash_any_cap_that_is_not_negative_is_enough()
    {
        new Allocation(MaxWeight: 0).Validate(3, hasCash: true).Ok();
        new Allocation(MaxWeight: -0.1).Validate(3, hasCash: true).Fails(FailureKind.InvalidInput, "cannot hold");
    }
}
