using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedStates;
using static UnbiasedCso.Core.Tests.SmallProblems;
using Schedule = UnbiasedCso.Core.Approximation.Schedule;

namespace UnbiasedCso.Core.Tests;

/// <summary>The verdict on a candidate, given where the run that started from it has ended.</summary>
[Trait("Category", "Quick")]
public class CandidateVerdictTests
{
    private static readonly Assessment Passed = new([1], []) { Tolerance = [1], RemainingGain = 0.002 };
    private static readonly Assessment Unconfirmed = Passed with { Verdict = RunVerdict.Of(Reasons.NotConfirmed) };

    [Theory]
    [InlineData(100, 100.5, false)]
    [InlineData(100, 102, true)]
    [InlineData(0, 0, false)]
    public void A_candidate_is_infeasible_if_projecting_it_moved_it_by_more_than_the_tolerance(
        double projected,
        double candidate,
        bool isInfeasible
    )
    {
        var verdict = Judged(UnitSlope, UnitSlope.StateAt([projected]), new([candidate]), Passed).Verdict;
        Assert.Equal(isInfeasible ? [ReasonKind.Infeasible] : [], verdict.Reasons.Kinds());
    }

    [Fact]
    public void In_a_valley_a_small_fall_is_added_to_the_remaining_gain()
    {
        var found = AfterFallOf(0.03, Passed);
        Assert.True(found.Converged);
        Assert.Equal([ReasonKind.NotDetermined], found.Verdict.Notes.Kinds());
        Assert.Equal(0.032, found.RemainingGain, 1e-12);
    }

    [Fact]
    public void In_a_valley_a_large_fall_refutes_the_candidate_whether_or_not_the_run_converged() =>
        Assert.All([Passed, Unconfirmed], run =>
        {
            var found = AfterFallOf(0.04, run);
            found.Warns(ReasonKind.NotStationary, "improve F by 0.04.");
            Assert.Equal(double.NaN, found.RemainingGain);
        });

    [Fact]
    public void A_small_fall_does_not_clear_a_candidate_if_the_run_did_not_converge() =>
        Assert.Equal(Unconfirmed.Verdict, AfterFallOf(0.03, Unconfirmed).Verdict);

    [Fact]
    public void A_candidate_may_lie_up_to_the_critical_number_of_tolerances_from_the_optimum()
    {
        static bool Converges(double distance) =>
            Judged(UnitBowl, UnitBowl.StateAt([0]).Confirming([distance], [0.5]), new([0]), Passed).Converged;
        Assert.True(Converges(Schedule.Critical(1)));
        Assert.False(Converges(3.7));
    }

    [Fact]
    public void Without_noise_an_average_must_agree_with_the_optimum_to_about_six_digits()
    {
        static Assessment Of(double candidate) =>
            Judged(UnitBowl, UnitBowl.StateAt([candidate]).Confirming([1], [0]), new([candidate], 4096), Passed);
        Assert.True(Of(1.000001).Converged);
        Of(1.001).Warns(ReasonKind.NotStationary);
        Expect.Close([0.001], Of(1.001).StandardError, 1e-9);
    }

    [Fact]
    public void An_average_is_imprecise_if_its_gradients_are_too_few_for_the_tolerance()
    {
        // The check's 64 gradients leave an error of exactly an eighth of the answer.
        var solver = UnitBowl with { Tolerance = 0.125 };
        var state = solver.StateAt([8]).Confirming([8], [1], draws: 64);
        Assert.True(Judged(solver, state, new([8], 64), Passed).Converged);
        Judged(solver, state, new([8], 16), Passed).Warns(ReasonKind.Imprecise, "25%");
    }

    [Fact]
    public void A_zero_coordinate_of_an_average_need_only_be_as_precise_as_the_others()
    {
        var state = UnitBowl.StateAt([10, 0]).Confirming([10, 0], [0.1, 0.1], draws: 100);
        Expect.Close([1, 1], Judged(UnitBowl, state, new([10, 0], 100), Passed).Tolerance);
    }

    [Fact]
    public void Only_a_candidate_with_a_known_number_of_gradients_freezes_the_estimator_and_lifts_the_budget()
    {
        var solver = UnitBowl with { Tunable = Tunable.Levels, Budget = 500 };
        Assert.True(solver.Judging(new([0])) is { Tunable: Tunable.Levels, Budget: 500 });
        Assert.True(solver.Judging(new([0], 1000)) is { Tunable: Tunable.None, Budget: null });
    }

    [Fact]
    public void The_interim_answer_of_a_check_is_the_candidate()
    {
        var solver = UnitBowl.Judging(new([3]));
        Expect.Close([3], solver.Interim(solver.StateAt([3]).At([1])).Parameter);
    }

    /// <summary>A gain of 0.01 is negligible here, so the candidate is allowed a fall of about 0.036.</summary>
    private static Assessment AfterFallOf(double fall, Assessment run) =>
        Judged(UnitSlope, UnitSlope.StateAt([0]).At([-fall]) with { ValueSpread = 10 }, new([0]), run);

    private static Assessment Judged(
        AdaptiveApproximation solver,
        SolverState state,
        Candidate candidate,
        Assessment run
    ) => CandidateCheck.Of(solver.Judging(candidate).Source(state, Serial), state, candidate, run);
}
