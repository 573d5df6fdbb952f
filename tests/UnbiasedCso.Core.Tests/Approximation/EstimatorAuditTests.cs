using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.CheckScripts;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The search for bias from failed draws, truncated levels and rare inner events.</summary>
[Trait("Category", "Quick")]
public class EstimatorAuditTests
{
    [Fact]
    public void Failures_are_weighed_against_the_pooled_draws_that_the_answer_rests_on()
    {
        var solver = ScriptedSolver((_, _) => [0, 0]);
        Failures two = new(2, FailureKind.NonFiniteGradient, "unlucky", 2, 0, []);
        Average Pool(long draws, Failures failures) => new([new(draws, new([0], [0, 0]), [0, 0])], failures);
        var state = UnitState(solver, [0]);

        Assert.Equal([ReasonKind.FailedDraws], Findings(solver, state with { Failures = two }));
        Assert.Equal([ReasonKind.FailedDraws], Findings(solver, state with { Pool = Pool(1000, two) }));
        Assert.Empty(Findings(solver, state with { Pool = Pool(2000, two) }));
        Assert.Empty(Findings(solver, state with { Pool = Pool(1000, Failures.None), Failures = two }));
    }

    [Fact]
    public void An_estimator_with_no_increments_to_examine_may_be_biased()
    {
        static ReasonKind[] Of(IEstimator objective, IEstimator limit)
        {
            var solver = new AdaptiveApproximation(Increments((_, _) => 0, objective))
            {
                Limits = [new(Increments((_, _) => 0, limit), 0, true)],
            };
            return Findings(solver, AfterRun(solver));
        }
        Assert.Empty(Of(TruncatedAt(2), TruncatedAt(1)));
        Assert.Equal([ReasonKind.Truncated], Of(TruncatedAt(2), TruncatedAt(0)));
        Assert.Equal([ReasonKind.Truncated], Of(new PlugIn(4), TruncatedAt(2)));
    }

    // The answer's own standard error is 0.1, so a bias of 0.05 is harmless. The test's critical value is 3.63.
    [Theory]
    [InlineData(0.04, 0, false)]
    [InlineData(-0.06, 0, true)]
    [InlineData(0.40, 0.1, false)]
    [InlineData(0.43, 0.1, true)]
    [InlineData(double.NaN, 0, true)]
    public void The_last_increment_must_have_a_mean_that_is_harmless_or_within_its_noise(
        double mean,
        double error,
        bool isBiased
    ) => Assert.Equal(isBiased, IsBiased((n, level) => level == 2 ? mean + error * UnitError(n, 1) : 2));

    [Theory]
    [InlineData(1, 0.70, false)]
    [InlineData(1, 0.72, true)]
    [InlineData(0, 0.04, false)]
    public void Increments_that_matter_must_have_fallen_to_half_their_largest_second_moment(
        double first,
        double last,
        bool isBiased
    ) => Assert.Equal(isBiased, IsBiased((n, level) => (n % 2 * 2 - 1) * (level == 2 ? last : first)));

    [Theory]
    [InlineData(2, 1024, 2, 64)]
    [InlineData(2, 100, 2, 32)]
    [InlineData(20, 100, 12, 32)]
    public void Examining_the_levels_costs_a_quarter_of_the_run_but_takes_a_draw_for_each_batch(
        int maxLevel,
        int runDraws,
        int deepest,
        int draws
    )
    {
        var reached = 0;
        double Zero(int _, int level)
        {
            reached = Math.Max(reached, level);
            return 0;
        }
        var solver = new AdaptiveApproximation(Increments(Zero, TruncatedAt(maxLevel)));
        var state = AfterRun(solver, runDraws);
        var source = solver.Source(state, Serial);
        Assert.Empty(EstimatorAudit.Of(source, state));
        Assert.Equal((deepest, draws), (reached, source.Rest.Draws - runDraws));
    }

    // The mean gradient has a standard error of 0.01. Increments that do not shrink sum to about nine times their size.
    [Theory]
    [InlineData(0.001, false, false)]
    [InlineData(0.003, false, true)]
    [InlineData(0.001, true, false)]
    [InlineData(0.003, true, true)]
    [InlineData(double.NaN, false, false)]
    public void Increments_that_do_not_shrink_are_reported_if_they_could_move_the_answer(
        double size,
        bool wasSlowInTuning,
        bool isReported
    )
    {
        var solver = new AdaptiveApproximation(
            Increments((n, level) => level == 0 ? 50 : (n % 2 * 2 - 1) * size, Untruncated)
        );
        BatchMean Batch(int b) => new(312, new([0], [(b % 2 * 2 - 1) * 0.01 * Math.Sqrt(32), 0]), [0, 0]);
        var state = AfterRun(solver)
            .Using(EstimatorPlan.For(solver, new(Decay: wasSlowInTuning ? Decay.HeavyTail : Decay.Fast)));
        var pooled = state with { Pool = new([.. Enumerable.Range(0, 32).Select(Batch)], Failures.None) };

        Assert.Equal(0.01, pooled.Pool.StandardError(each => each.Gradient())[0], 1e-12);
        Assert.Equal(isReported ? [ReasonKind.HeavyTail] : [], Findings(solver, pooled));
        Assert.Equal(wasSlowInTuning ? [ReasonKind.HeavyTail] : [], Findings(solver, state));
    }

    // The gradients of the objective and of the limit, and the limit's value, have errors of 0.01, 0.1 and 1.
    [Theory]
    [InlineData(2, 0.02, 0, false)]
    [InlineData(2, 0.04, 0, true)]
    [InlineData(2, 0, 0.1, false)]
    [InlineData(2, 0, 0.2, true)]
    [InlineData(0, 5, 5, false)]
    public void The_increments_of_a_limit_count_if_it_is_active(
        double multiplier,
        double gradient,
        double value,
        bool isReported
    )
    {
        Oracle Flat(double first, double second) =>
            ScriptedOracle(
                (_, estimator, _) => Vec.Tabulate(2 * Parts(estimator), i => i % 2 == 0 ? first : second),
                Untruncated
            );
        var solver = new AdaptiveApproximation(Flat(0, 9)) { Limits = [new(Flat(gradient / 2, value), 0, true)] };
        BatchMean Batch(int b) => new(312, new([0], (b % 2 * 2 - 1) * Math.Sqrt(32) * Vec.Of(0.01, 0, 0.1, 1)), []);
        var state = AfterRun(solver).Using(EstimatorPlan.For(solver, new())) with
        {
            Multipliers = [multiplier],
            Pool = new([.. Enumerable.Range(0, 32).Select(Batch)], Failures.None),
        };
        Assert.Equal(isReported ? [ReasonKind.HeavyTail] : [], Findings(solver, state));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void No_increments_are_drawn_for_a_linear_f(bool isLinear)
    {
        var target = new Target<double>(InnerLaw.Of(Draw.Normal), 1, (_, _) => null, _ => [0, 0]) with
        {
            IsLinear = isLinear,
        };
        var solver = new AdaptiveApproximation(
            Oracle.For(InnerLaw.Of(Rand.Return(0)), (_, _) => target, Untruncated) with
            {
                HasValues = true,
            }
        );
        BatchMean Batch(int b) => new(32, new([0], [b % 2, 0]), []);
        var state = AfterRun(solver).Using(EstimatorPlan.For(solver, new())) with
        {
            Pool = new([.. Enumerable.Range(0, 32).Select(Batch)], Failures.None),
        };
        var source = solver.Source(state, Serial);
        Assert.Empty(EstimatorAudit.Of(source, state));
        Assert.Equal(isLinear ? 0 : 32, source.Rest.Draws - state.Cursor.Draws);
    }

    [Fact]
    public void A_rare_event_enlarges_the_inner_sample_for_good_to_a_quarter_of_the_deep_one()
    {
        // A draw costs 16, so eight more doublings reach the deep sample of 4,096.
        Assert.True(AfterRareEvents(_ => 1) is { Doublings: 7, LeastDoublings: 7 });
        Assert.Null(AfterRareEvents(_ => 0));
        Assert.Null(AfterRareEvents(_ => double.NaN));
    }

    [Fact]
    public void A_sample_that_is_nearly_as_large_as_the_deep_one_is_not_compared_with_it()
    {
        Assert.Equal(2, AfterRareEvents(_ => 1, cost: 512).Doublings);
        Assert.Null(AfterRareEvents(_ => 1, cost: 1024));
    }

    [Theory]
    [InlineData(3, 1, 0, 0, false)]
    [InlineData(-4, 1, 0, 0, true)]
    [InlineData(1e-4, 0, 1e4, 0, false)]
    [InlineData(1e-3, 0, 1e4, 0, true)]
    [InlineData(1e-4, 0, 0, 1e5, false)]
    [InlineData(1e-3, 0, 0, 1e5, true)]
    public void The_deep_sample_must_differ_by_more_than_noise_and_rounding(
        double shift,
        double error,
        double variance,
        double at,
        bool differs
    )
    {
        var settings = AfterRareEvents(
            n => shift + error * UnitError(n, 2),
            state => state with { Parameter = [at], Tuning = state.Tuning with { Noise = variance } }
        );
        Assert.Equal(differs, settings is not null);
    }

    [Theory]
    [InlineData(0, 100, false)]
    [InlineData(1, 100, false)]
    [InlineData(1, 130, true)]
    public void A_smooth_gradient_is_examined_only_if_the_values_have_an_outlier(
        double spread,
        double oneValue,
        bool isExamined
    )
    {
        BatchMean Batch(int b) => new(100, new([0], [0, b == 1 ? oneValue : 100 + spread * (b % 3 - 1)]), [0, 0]);
        var pool = new Average([.. Enumerable.Range(0, 33).Select(Batch)], Failures.None);
        var settings = AfterRareEvents(
            _ => 1,
            state => state with { Pool = pool, Tuning = state.Tuning with { Smoothness = Smoothness.Smooth } }
        );
        Assert.Equal(isExamined, settings is not null);
    }

    /// <summary>The new settings, if an inner sample that is eight times larger or more shifts the gradient.</summary>
    private static EstimatorSettings AfterRareEvents(
        Func<int, double> shift,
        Func<SolverState, SolverState> change = null,
        int cost = 16
    )
    {
        Vec Entries(int n, IEstimator estimator, Vec _) =>
            [estimator is AllLevels { Scheme: AntitheticScheme { Base: >= 16 } } ? 5 + shift(n) : 5, 0];
        var solver = new AdaptiveApproximation(ScriptedOracle(Entries));
        var state = UnitState(solver, [0]).Using(EstimatorPlan.For(solver, new(Doublings: 1)));
        state = state with { Cursor = state.Cursor with { Draws = 100, Cost = 100 * cost } };
        state = change?.Invoke(state) ?? state;
        return EstimatorAudit.AfterRareEvents(solver.Source(state, Serial), state)?.Settings;
    }

    private static bool IsBiased(Func<int, int, double> increment)
    {
        var solver = new AdaptiveApproximation(Increments(increment, TruncatedAt(2)));
        return Findings(solver, AfterRun(solver)).Contains(ReasonKind.Truncated);
    }

    private static Multilevel Untruncated => new(new AntitheticScheme(1), LevelLaw.Geometric(1.5).Ok());

    private static Multilevel TruncatedAt(int level) =>
        new(new AntitheticScheme(1), LevelLaw.Geometric(1.5, level).Ok());

    /// <summary>An oracle whose gradient has these increments, by the draw's number and the level.</summary>
    private static Oracle Increments(Func<int, int, double> increment, IEstimator first) =>
        ScriptedOracle(
            (n, estimator, _) => Vec.Tabulate(2 * Parts(estimator), i => i % 2 == 0 ? increment(n, i / 2) : 0),
            first
        );

    private static int Parts(IEstimator estimator) => estimator is AllLevels all ? all.Last + 1 : 1;

    /// <summary>The state after some draws whose gradients have a standard deviation of 2.</summary>
    private static SolverState AfterRun(AdaptiveApproximation solver, int draws = 400)
    {
        var state = UnitState(solver, [0]);
        return state with { Cursor = state.Cursor with { Draws = draws }, Tuning = state.Tuning with { Noise = 4 } };
    }

    private static ReasonKind[] Findings(AdaptiveApproximation solver, SolverState state) =>
        [.. EstimatorAudit.Of(solver.Source(state, Serial), state).Select(reason => reason.Kind)];
}
