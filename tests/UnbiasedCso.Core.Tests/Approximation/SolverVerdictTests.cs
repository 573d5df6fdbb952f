using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.Real;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>Each fault that the solver's verdict names, planted in a small problem.</summary>
public class SolverVerdictTests
{
    private static readonly AdaptiveApproximation Bowl = Plain(1, (z, x) => Square(x[0] - 1 + z[0]));
    private static readonly AdaptiveApproximation Valley = Plain(1, (z, x) => Square(x[0] + x[1] - 1 - z[0])) with
    {
        Budget = 40_000,
    };

    [Fact]
    [Trait("Category", "Quick")]
    public void Errors_are_those_of_polyak_and_juditsky()
    {
        var found = (Bowl with { Tolerance = 0.01 }).Run([0]).Finds([1]).Pin("bowl").Assessment;

        // Sixty-four batch means give the error to 9%, and their correlation adds as much.
        Assert.InRange(found.StandardError[0] * Math.Sqrt(found.Gradients), 0.7, 1.45);
        Expect.WithinErrors([1], [found.Value], [found.ValueStandardError]);
    }

    [Fact]
    public void A_chain_of_z_widens_the_error_and_a_stuck_one_is_not_trusted()
    {
        static AdaptiveApproximation Along(double correlation) =>
            Over(new GaussianChain(correlation, 1).Around([0]) with { Exact = null }, (z, x) =>
                Square(x[0] - 2 + z[0])
            );
        var found = (Along(0.9) with { Tolerance = 0.02 }).Run([0]).Finds([2]).Pin("chain").Assessment;
        Assert.InRange(found.StandardError[0] / Math.Sqrt(19.0 / found.Gradients), 0.7, 1.45);
        Assert.False((Along(0.9995) with { Budget = 30_000 }).Run([0]).Assessment.Converged);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_budget_that_is_too_small_says_what_is_missing()
    {
        (Bowl with { Budget = 150 }).Run([0]).Warns(ReasonKind.NotStationary, "the budget is spent");
        (Bowl with { Budget = 9000, Tolerance = 0.001 })
            .Run([0])
            .Warns(ReasonKind.Imprecise, "above 0.1%")
            .Pin("imprecise");
        Assert.InRange(
            (Bowl with { Budget = 9000, Tolerance = null }).Run([0]).Finds([1]).Assessment.Tolerance[0],
            0.011,
            0.1
        );
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_valley_is_an_answer_with_a_bound_on_what_is_left()
    {
        var answer = Valley.Run([0, 0]);
        Assert.True(answer.Assessment is { Converged: true, Verdict.Notes: [{ Kind: ReasonKind.NotDetermined }] });
        Assert.InRange(Math.Pow(answer.Parameter.Sum() - 1, 2), 0, answer.Assessment.RemainingGain);
        Assert.Equal([double.PositiveInfinity, double.PositiveInfinity], answer.Assessment.StandardError);
    }

    [Fact]
    public void A_valley_is_left_to_rest_before_the_budget_ends()
    {
        var solver = Plain(1, (z, x) => Square(x[0] - 2 - z[0])) with { Budget = null };
        var last = solver.Last([1, 0.5]);
        Assert.Equal(Ending.AtRest, last.Ending);
        var answer = solver.Conclude(last, Serial).Pin("unused");
        Assert.InRange(Math.Pow(answer.Parameter[0] - 2, 2), 0, answer.Assessment.RemainingGain);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_gentle_slope_beside_a_steep_direction_is_not_taken_for_a_valley()
    {
        var optimum = Vec.Tabulate(20, i => i % 2 * 2 - 1);
        var solver = Plain(1, (z, x) => (x - optimum).Square().Sum() + 3000 * Square(x.Sum() - 0.01 * z[0]));
        var state = solver.First(Vec.Zeros(20));
        var lower = TruncatedNewton.LowerPoint(solver.Source(state, Serial), state).Value;
        Assert.InRange((lower - optimum).Norm(), 0, 0.01);
        var settled = state with { Parameter = optimum, ValueSpread = 10 };
        Assert.Null(TruncatedNewton.LowerPoint(solver.Source(settled, Serial), settled));
    }

    [Fact]
    public void An_endless_slope_a_drift_and_a_plateau_are_no_optimum()
    {
        Plain(1, (z, x) => (1 + 0.1 * z[0]) * x[0]).Run([0]).Warns(ReasonKind.Unbounded, "drifts without end");
        (Plain(1, (z, x) => Square(x[0] - 1 + z[0]) + Exp(-x[1])) with { Budget = 30_000 })
            .Run([0, 0])
            .Warns(ReasonKind.Unbounded);
        var plateau = Plain(1, (z, x) => Square(x[0] - 1 + z[0]) + Square(Max(-x[1], 0))) with { Budget = 40_000 };
        Assert.False(plateau.Run([0, 1]).Assessment.Converged);
        Assert.False((Plain(1, (z, _) => z[0]) with { Budget = 30_000 }).Run([1]).Assessment.Converged);
    }

    /// <summary>
    /// F has a well at 0, and is level from 2 on. Noise in f's slope hides the well from small samples.
    /// </summary>
    [Fact]
    [Trait("Category", "Quick")]
    public void A_plateau_needs_evidence_and_one_that_is_no_better_than_the_start_is_left()
    {
        static Real Well(RealVec x) => Min(Square(x[0]), 4);
        SolverState Resting(AdaptiveApproximation solver) =>
            solver.First([0.5]) is var first
                ? first with
                {
                    Parameter = [1e5],
                    RemainingGain = 0,
                    Cursor = first.Cursor with { Cost = (long)Approximation.Schedule.AmpleCost },
                    Tuning = first.Tuning with
                    {
                        Shape = Shape.Flat,
                        Noise = 1,
                        FlatDirections =
                        [
                            [1],
                        ],
                        StepSize = 0.25,
                        Steps = 1,
                        Batch = 8,
                    },
                    ValueSpread = 1,
                }
                : null;
        var quiet = Plain(1, (z, x) => Well(x) + z[0]);
        var source = quiet.Source(Resting(quiet), Serial);
        var after = DescentTest.Of(source, Resting(quiet), new Epoch([1e5], [1e5]).Step(source, Resting(quiet)), null);
        Assert.Equal((Ending.None, 0.5, 1), (after.Ending, after.Parameter[0], after.Region.Radius));

        var noisy = Plain(1, (z, x) => Well(x) + z[0] * x[0]);
        Assert.Equal(new(null, false, true), Surroundings.Of(noisy.Source(Resting(noisy), Serial), Resting(noisy)));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_vanishing_curvature_gives_no_confident_error()
    {
        var answer = (Plain(1, (_, x) => Square(Square(x[0] - 1))) with { Budget = 20_000 }).Run([3]);
        Assert.False(answer.Assessment.Converged);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_gradient_without_a_mean_is_named() =>
        (Plain(2, (z, x) => Square(x[0] - 1 - z[0] / z[1])) with { Budget = 60_000 })
            .Run([0])
            .Warns(ReasonKind.HeavyTail);

    [Fact]
    [Trait("Category", "Quick")]
    public void A_lost_derivative_is_named_and_leaves_no_error()
    {
        var answer = Plain(1, (z, x) => Math.Pow(x[0].Value - 1 - z[0], 2) + 0.1 * x[0] * x[0]).Run([2]);
        Assert.False(answer.Warns(ReasonKind.GradientMismatch, "disagree").Assessment.StandardError.IsFinite);
    }

    [Fact]
    public void A_row_that_fails_is_named()
    {
        double[] rows = [1, 2, 3, double.NaN, 4, 5];
        var data = Exact(Draw.Uniform.Select(u => rows[(int)(u * rows.Length)])) with { Rows = rows };
        Over(data, (z, x) => Square(x[0] - z))
            .Run([0])
            .Warns(ReasonKind.FailedDraws, "row 3 of the outer data")
            .Pin("row");

        var inner = new DifferentiableProblem<double, double>(
            (_, _) => data,
            (_, x, _) => [x],
            (z, u, xi) => Square(xi[0] - u[0] - z)
        );
        var oracle = Oracle.For(Exact(Draw.Normal), inner.Targets(0, [0]), Estimator.Antithetic());
        new AdaptiveApproximation(oracle) { Budget = 30_000, Tunable = Tunable.None }
            .Run([0])
            .Warns(ReasonKind.FailedDraws, "row 3 of the inner data");
    }

    [Fact]
    public void An_exception_turns_steps_back_only_if_the_parameter_causes_it()
    {
        static AdaptiveApproximation Throwing(Func<Vec, RealVec, bool> when, Exception exception) =>
            Plain(1, (z, x) => when(z, x) ? throw exception : Hypot(0.3, x[0] - 2 - 0.1 * z[0])) with
            {
                Budget = 20_000,
            };
        var refusal = new ArgumentOutOfRangeException("xi");
        (Throwing((_, x) => x[0] > 2.3, refusal) with { Budget = 100_000 }).Run([-30]).Finds([2]);
        Assert.Same(refusal, Record.Exception(() => Throwing((_, x) => x[0] > 1, refusal).Run([0])));
        Assert.Same(refusal, Record.Exception(() => Throwing((z, _) => z[0] > 3, refusal).Run([0])));
        var bug = new InvalidOperationException();
        Assert.Same(bug, Record.Exception(() => Throwing((_, x) => x[0] > 2.3, bug).Run([-30])));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_check_passes_an_optimum_and_measures_the_distance_from_one()
    {
        var solver = Bowl with { Tolerance = 0.02 };
        Assert.True(solver.Check([1]).Converged);
        Assert.True(solver.Check([1.02]).Converged);
        var answer = solver.Judging(new([1.2])).Run([1.2]).Warns(ReasonKind.NotStationary, "lead to [").Pin("checked");
        Assert.Equal([1.2], answer.Parameter);
        Assert.InRange(answer.Assessment.StandardError[0], 0.155, 0.245);
        Expect.WithinErrors([1.04], [answer.Assessment.Value], [answer.Assessment.ValueStandardError]);
        (solver with { Constraint = Constraint.Box([0], [0.5]) }).Check([1]).Warns(ReasonKind.Infeasible);
    }

    [Fact]
    public void A_check_in_a_valley_bounds_the_gain()
    {
        Assert.True(Valley.Check([3, -2]) is { Converged: true, RemainingGain: > 0 and < 0.1 });
        Valley.Check([3, -1]).Warns(ReasonKind.NotStationary, "improve F by");
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void An_average_of_known_length_is_held_to_the_error_that_it_can_have()
    {
        var solver = Bowl with { Tolerance = null };
        var near = solver.Check([1.02], draws: 1000);
        Assert.True(near is { Converged: true, Gradients: 1000 });
        Assert.InRange(near.StandardError[0] * Math.Sqrt(1000), 0.7, 1.45);
        solver.Check([1.3], draws: 1000).Warns(ReasonKind.NotStationary);
        solver.Check([1], draws: 20).Warns(ReasonKind.Imprecise);
    }
}
