using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>How the budget ends a run, and shortens its epochs.</summary>
[Trait("Category", "Quick")]
public class SpendingTests
{
    private static readonly AdaptiveApproximation Solver = Nested(1, (_, u, xi) => u * xi[0]) with { Budget = 100_000 };

    [Fact]
    public void The_first_epoch_finishes_whatever_the_budget()
    {
        var bowl = Plain(1, (z, xi) => (xi[0] - 1 + z[0]) * (xi[0] - 1 + z[0])) with { Budget = 1 };
        Assert.Equal(256, Assert.Single(bowl.Last([0]).History).Draws);
        Assert.Equal(1, bowl.Run([0]).Parameter[0], 0.3);
    }

    [Theory]
    [InlineData(10_000, 99_999, false)]
    [InlineData(10_000, 100_000, true)]
    [InlineData(400_000, 449_999, false)]
    [InlineData(400_000, 450_000, true)]
    public void A_later_epoch_stops_with_the_budget_of_which_the_first_takes_at_most_half(
        long first,
        long cost,
        bool ends
    )
    {
        var state = After(first) with { Epoch = new([0], [0]) };
        Assert.Equal(
            ends,
            Spending.Limited(Solver, state with { Cursor = state.Cursor with { Cost = cost } }).HasEnded
        );
    }

    // The last epoch cost 10 for each draw, and nine tenths of the remaining 80,000 may be planned.
    [Theory]
    [InlineData(5000, 0, 5000)]
    [InlineData(9000, 0, 7200)]
    [InlineData(5000, -1, 5000)]
    [InlineData(5000, 1, 3600)]
    [InlineData(5000, 2, 1800)]
    [InlineData(1000, 2, 1000)]
    [InlineData(5000, 6, 256)]
    public void An_epoch_is_shortened_to_what_the_budget_pays_for_at_its_inner_sample(
        long wanted,
        int doublings,
        long size
    )
    {
        var plan = EstimatorPlan.For(Solver, new(Doublings: doublings));
        var planned = Spending.Limited(Solver, After(10_000, 20_000) with { Size = wanted });
        var next = Spending.Using(Solver, planned, plan);
        Assert.Equal((size, plan), (next.Size, next.Tuning.Estimators));
    }

    [Fact]
    public void A_larger_inner_sample_shortens_neither_the_first_epoch_nor_a_run_of_fixed_length()
    {
        var plan = EstimatorPlan.For(Solver, new(Doublings: 4));
        Assert.Equal(5000, Spending.Using(Solver, Solver.StateAt([0]) with { Size = 5000 }, plan).Size);
        Assert.Equal(
            5000,
            Spending.Using(Solver with { Iterations = 9 }, After(10_000) with { Size = 5000 }, plan).Size
        );
    }

    /// <summary>A state between epochs. Each so far had 1,000 draws, and ended at one of these costs.</summary>
    private static SolverState After(params long[] costs)
    {
        var state = Solver.StateAt([0]);
        return state with
        {
            History = [.. costs.Select(cost => new EpochSummary(cost, 1000, 0, 0, false))],
            Cursor = state.Cursor with { Cost = costs[^1] },
        };
    }
}
