using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.CheckScripts;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>Every draw here has an inner sample of 64, unless the plan is changed.</summary>
[Trait("Category", "Quick")]
public class ShallowKinkTests
{
    private static readonly AdaptiveApproximation Solver = new(
        Oracle.For(
            InnerLaw.Of(Rand.Return(0)),
            (_, _) => new Target<double>(InnerLaw.Of(Draw.Normal), 1, (_, _) => null, mean => mean),
            new Multilevel(new AntitheticScheme(1), LevelLaw.Geometric(1.5).Ok())
        )
    );

    [Theory]
    [InlineData(4096, 100_000_000, 4)]
    [InlineData(10_000, 100_000_000, 3)]
    [InlineData(78_000, 100_000_000, 1)]
    [InlineData(79_000, 100_000_000, 0)]
    [InlineData(4096, 5_200_000, 3)]
    [InlineData(4096, 5_100_000, 2)]
    [InlineData(4096, 500_000, 0)]
    public void The_sample_doubles_towards_1024_while_the_draws_cost_under_ten_million_and_half_of_what_is_left(
        long draws,
        long budget,
        int doublings
    ) =>
        Assert.Equal(
            doublings == 0 ? null : 4 + doublings,
            Deepened(Solver with { Budget = budget }, draws)?.LeastDoublings
        );

    [Fact]
    public void It_stays_as_it_is_without_a_kink_or_if_the_caller_fixed_it_or_the_iterations()
    {
        Assert.Null(Deepened(Solver, 4096, Decay.Fast));
        Assert.Null(Deepened(Solver with { Tunable = Tunable.Levels }, 4096));
        Assert.Null(Deepened(Solver with { Iterations = 100 }, 4096));
    }

    [Theory]
    [InlineData(62_000, 4, true)]
    [InlineData(63_000, 4, false)]
    [InlineData(4096, 6, true)]
    [InlineData(4096, 7, false)]
    [InlineData(0, 4, false)]
    public void An_answer_from_a_sample_that_is_far_too_small_is_reported(long draws, int doublings, bool isReported)
    {
        var state = Pooled(Solver, draws, new(doublings, Decay: Decay.Kink));
        Assert.Equal(isReported ? [Reasons.ShallowKink] : [], EstimatorAudit.Of(Solver.Source(state, Serial), state));
    }

    private static EstimatorSettings Deepened(AdaptiveApproximation solver, long draws, Decay decay = Decay.Kink)
    {
        var state = Pooled(solver, draws, new(4, Decay: decay));
        return ShallowKink.Deepened(solver.Source(state, Serial), state)?.Settings;
    }

    /// <summary>A state that has spent a million inner draws.</summary>
    private static SolverState Pooled(AdaptiveApproximation solver, long draws, EstimatorSettings settings)
    {
        var state = UnitState(solver, [0]).Using(EstimatorPlan.For(solver, settings));
        return state with
        {
            Cursor = state.Cursor with { Cost = 1_000_000 },
            Pool = draws == 0 ? Average.Empty : new([new(draws, new([0], [0, 0]), [0, 0])], Failures.None),
        };
    }
}
