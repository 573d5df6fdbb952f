using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedStates;
using static UnbiasedCso.Core.Tests.SmallProblems;
using Schedule = UnbiasedCso.Core.Approximation.Schedule;

namespace UnbiasedCso.Core.Tests;

/// <summary>The answer and the verdict that follow from the last state of a run.</summary>
[Trait("Category", "Quick")]
public class ConclusionTests
{
    [Fact]
    public void Doubtful_curvature_counts_as_none_once_the_default_budget_is_spent()
    {
        var found = Spent(UnitBowl, Shape.Doubtful, gain: 0.05);
        Assert.True(found.Converged);
        Assert.Equal([ReasonKind.NotDetermined], found.Verdict.Notes.Kinds());
        Assert.Equal((0.05, double.PositiveInfinity), (found.RemainingGain, found.StandardError[0]));
    }

    [Fact]
    public void Doubtful_curvature_does_not_converge_if_the_caller_limited_the_work()
    {
        Spent(UnitBowl with { Budget = 5000 }, Shape.Doubtful, gain: 0.05).Warns(ReasonKind.NotStationary);
        Spent(UnitBowl with { Iterations = 64 }, Shape.Doubtful, gain: 0.05).Warns(ReasonKind.NotStationary);
    }

    [Fact]
    public void A_curved_optimum_that_no_check_confirmed_has_not_converged() =>
        Spent(UnitBowl, Shape.Determined, gain: 0.05).Warns(ReasonKind.NotStationary);

    [Theory]
    [InlineData(0.1, 4096, true)]
    [InlineData(0.11, 4096, false)]
    [InlineData(0.1, 4095, false)]
    public void A_spent_run_in_a_valley_needs_enough_draws_and_a_gain_within_the_tolerance_of_the_spread_of_f(
        double gain,
        long draws,
        bool converges
    ) => Assert.Equal(converges, Spent(UnitBowl, Shape.Flat, gain, draws).Converged);

    [Fact]
    public void The_default_tolerance_is_relaxed_to_ten_percent_and_no_further()
    {
        Assert.Empty(Assessed(UnitBowl, Optimum(UnitBowl, error: 0.09)).Warnings);
        var warning = Assert.Single(Assessed(UnitBowl, Optimum(UnitBowl, error: 0.12)).Warnings);
        Assert.Contains("12% of the answer, above 10%", warning, StringComparison.Ordinal);
    }

    [Fact]
    public void An_optimum_whose_curvature_is_uncertain_has_not_converged()
    {
        var state = Optimum(UnitBowl).Tuned(tuning => tuning with { CurvatureError = Schedule.LargestCurvatureError });
        Assessed(UnitBowl, state).Warns(ReasonKind.Imprecise, "curvature");
    }

    [Fact]
    public void Fewer_than_five_draws_for_each_row_earn_a_note()
    {
        var solver = new AdaptiveApproximation(Giving(xi => xi, Rows(new byte[100])));
        IReadOnlyList<Reason> Notes(long draws) =>
            Assessed(solver, solver.StateAt([1]).Confirming([1], [0.01], draws)).Verdict.Notes;
        Assert.Empty(Notes(500));
        Assert.Equal([Reasons.UnseenRows], Notes(499));
    }

    [Fact]
    public void Axes_are_reported_only_at_the_maximum_of_a_likelihood()
    {
        var likelihood = UnitBowl with { Observations = 4 };
        var state = Optimum(UnitBowl).Tuned(tuning => tuning with { Metric = Metric.Diagonal([3]) });
        Expect.Close([3], Assert.Single(Assessed(likelihood, state).Axes));
        Assert.Empty(Assessed(UnitBowl, state).Axes);
        Assert.Empty(likelihood.Interim(state).Assessment.Axes);
    }

    [Theory]
    [InlineData(2, 3, 4, false)]
    [InlineData(5, -3, 4, true)]
    [InlineData(0, 0, 0, true)]
    [InlineData(1000, 1000, 1999.997, true)]
    [InlineData(1000, 1000, 1999.995, false)]
    public void A_limit_is_met_if_its_linearisation_holds_at_the_answer_to_six_digits(
        double value,
        double slope,
        double bound,
        bool isMet
    )
    {
        // The second limit was measured at 0, and the answer is 1. The first limit is slack.
        var solver = UnitBowl with { Limits = [LinearLimit(0, 1), LinearLimit(slope, bound)] };
        var state = Optimum(solver) with { Pool = OneBatch([0], [0, 0, 0, 0, slope, value]) };
        Assert.Equal(isMet ? [] : [Reasons.LimitUnmet(1)], Assessed(solver, state).Verdict.Reasons.ToArray());
    }

    [Fact]
    public void An_exception_at_a_trial_point_is_thrown_again_only_if_the_run_has_not_converged()
    {
        var solver = new AdaptiveApproximation(
            Giving(xi => xi[0] < 5 ? xi : throw new ArgumentOutOfRangeException(nameof(xi)))
        );
        var refused = Failures.None with { RefusedAt = [9] };
        Assert.True(Assessed(solver, Optimum(solver) with { Failures = refused }).Converged);
        Assert.Throws<ArgumentOutOfRangeException>(() =>
            Assessed(solver, solver.StateAt([1]) with { Failures = refused })
        );
    }

    [Fact]
    public void The_value_comes_from_the_oracle_of_values_and_includes_the_penalty()
    {
        var objective = Giving(_ => [0, 100]) with { HasValues = true, ValuesAt = _ => Giving(_ => [7]) };
        var solver = new AdaptiveApproximation(objective) { Constraint = Constraint.L1(2) };
        Assert.Equal(9, Assessed(solver, Optimum(solver)).Value, 1e-9);
    }

    private static SolverState Optimum(AdaptiveApproximation solver, double error = 0.001) =>
        solver.StateAt([1]).Confirming([1], [error], draws: 256);

    /// <summary>A run that used up its budget at the minimum. One draw of f has a standard deviation of 10.</summary>
    private static Assessment Spent(AdaptiveApproximation solver, Shape shape, double gain, long draws = 4096) =>
        Assessed(
            solver,
            solver.StateAt([0], shape).Having(draws) with
            {
                Ending = Ending.Spent,
                RemainingGain = gain,
                ValueSpread = 10,
            }
        );

    private static Assessment Assessed(AdaptiveApproximation solver, SolverState state) =>
        solver.Conclude(state, Serial).Assessment;
}
