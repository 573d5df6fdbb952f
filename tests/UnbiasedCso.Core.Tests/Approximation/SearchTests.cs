using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.Real;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The solver reaches an optimum from an awkward start, in any units and any dimension.</summary>
public class SearchTests
{
    [Fact]
    public void A_rare_jump_is_found_by_the_long_last_test_that_a_branch_earns()
    {
        var solver = Plain(1, (z, xi) => Real.Square(z[0] + 5 - xi[0]) / 2 + Real.Select(z[0] + 2 - xi[0], 30, 0)) with
        {
            Budget = 1_000_000,
        };
        Assert.True(solver.Run([5]).Assessment.Converged);
        var wary = solver with { Objective = solver.Objective with { MayJump = true } };
        Assert.True(wary.Run([5]).Assessment.Verdict.Has(ReasonKind.GradientMismatch));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Units_and_correlation_do_not_matter() =>
        Plain(2, (z, x) =>
                1e6
                * (
                    Square(2e3 * x[0] + 1e-3 * x[1] - 3 + 0.3 * z[0])
                    + Square(1e3 * x[0] + 1e-3 * x[1] - 2 + 0.3 * z[1])
                )
            )
            .Run([0, 0])
            .Finds([1e-3, 1e3])
            .Pin("units");

    [Theory]
    [InlineData(30)]
    [InlineData(-500)]
    [Trait("Category", "Quick")]
    public void An_exponential_wall_is_passed_from_either_side(int start) =>
        Plain(1, (z, x) => Exp(x[0]) - (3 + z[0]) * x[0]).Run([start]).Finds([Math.Log(3)]).Pin($"wall{start}");

    [Fact]
    [Trait("Category", "Quick")]
    public void Steps_back_off_from_the_edge_of_the_domain() =>
        Plain(1, (z, x) => (10 + z[0]) * x[0] - 2 * Sqrt(x[0])).Run([5]).Finds([0.01]).Pin("domain");

    [Fact]
    [Trait("Category", "Quick")]
    public void A_well_is_not_left_for_the_plateau_around_it() =>
        (
            Plain(1, (z, x) => Exp(-Square(x[0] - 1 - 0.3 * z[0])) + z[0] * x[0] / 4) with
            {
                Direction = Direction.Maximise,
            }
        )
            .Run([2.2])
            .Finds([1])
            .Pin("well");

    [Fact]
    [Trait("Category", "Quick")]
    public void Exact_gradients_give_the_optimum_to_rounding()
    {
        var answer = Plain(1, (_, x) => Square(x[0] - 2) + Square(x[0] + x[1]) + 3).Run([0, 0]).Finds([2, -2]);
        Expect.Close([2, -2, 3], [.. answer.Parameter, answer.Assessment.Value], 1e-9);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_curved_valley_is_followed_to_its_end() =>
        (Plain(1, (z, x) => 20 * Square(x[1] - x[0] * x[0]) + Square(1 - x[0] + 0.1 * z[0])) with { Budget = null })
            .Run([-1.2, 1])
            .Finds([1, 1]);

    [Fact]
    [Trait("Category", "Quick")]
    public void A_start_on_a_saddle_is_left()
    {
        var answer = Plain(1, (z, x) => Square(x[0] * x[0] - 1) + Square(x[1] - 1 - z[0])).Run([0, 0]);
        answer.Finds([Math.Sign(answer.Parameter[0]), 1]);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Zero_is_an_answer()
    {
        var solver = Plain(1, (z, x) => Square(x[0] + z[0])) with { Tolerance = 0.1 };
        Assert.InRange(solver.Run([10]).Finds([0]).Pin("zero").Assessment.Gradients, 10_000, 30_000);
        Assert.Equal([0.1], (solver with { Sizes = [1] }).Run([10]).Finds([0]).Assessment.Tolerance);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Many_coordinates_in_any_units_need_no_hessian()
    {
        var units = Vec.Tabulate(40, i => Math.Pow(10, i % 5 - 2));
        var solver = Plain(40, (z, x) => (x / units - 1 + 0.3 * (RealVec)z).Square().Sum());
        var last = solver.Last(Vec.Zeros(40));
        Assert.False(last.Tuning.Metric.IsDense);
        solver.Conclude(last, Serial).Finds(units).Pin("wide");
    }

    [Fact]
    public void Strongly_correlated_coordinates_get_a_hessian_in_the_end()
    {
        var solver = Plain(17, (z, x) => (x - 1 + 0.3 * (RealVec)z).Square().Sum() + 300 * Square((x - 1).Sum()));
        var last = (solver with { Budget = null }).Last(Vec.Zeros(17));
        Assert.True(last.Tuning.Metric.IsDense);
        solver.Conclude(last, Serial).Finds(Vec.Tabulate(17, _ => 1));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Without_values_the_gradient_is_integrated()
    {
        var solver = Plain(1, (z, x) => -Exp(-Square(x[0] - 1 - 0.3 * z[0]))) with { ComparesValues = false };
        var state = solver.First([2]);
        var change = ValueChange.Between(solver.Source(state, Serial), state, [2], [1], 4096);
        static double F(double xi) => -Math.Exp(-(xi - 1) * (xi - 1) / 1.18) / Math.Sqrt(1.18);
        Expect.WithinErrors([F(1) - F(2)], [change.Rise], [change.Error]);
        solver.Run([2]).Finds([1]).Pin("integrated");
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_fixed_number_of_steps_is_taken()
    {
        var solver = Plain(1, (z, x) => Square(x[0] - 1 + z[0])) with { Iterations = 300, Batch = 4, Tolerance = null };
        var states = solver.Steps(solver.First([0]), Serial).ToArray();
        Assert.Equal(Enumerable.Range(1, 300), states.Select(state => (int)state.Iterations));
        Assert.Equal((7, 300), solver.Progress(states[6]));
        solver.Conclude(states[^1], Serial).Finds([1]).Pin("fixed");
        (solver with { Iterations = 2 }).Run([0]).Warns(ReasonKind.NotStationary);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void What_cannot_be_run_is_refused()
    {
        var solver = Plain(1, (_, x) => Sqrt(x[0]));
        static void Refuses(AdaptiveApproximation solver, Vec start, string words) =>
            solver.Start(start, default, Serial).Fails(FailureKind.InvalidInput, words);
        solver
            .Start([-1], default, Serial)
            .Fails(FailureKind.NonFiniteGradient, "At the start: The gradient is not finite");
        Refuses(solver, [], "must have an entry");
        Refuses(solver, [double.NaN], "be finite");
        Refuses(solver with { Tolerance = 0 }, [1], "between 0 and 1, not 0");
        Refuses(solver with { Tolerance = 1 }, [1], "between 0 and 1");
        Refuses(solver with { Budget = 0 }, [1], "must be positive");
        Refuses(solver with { Iterations = 0 }, [1], "At least 1 iteration");
        Refuses(solver with { Batch = 0 }, [1], "of 1 draw");
        Refuses(solver with { Sizes = [] }, [1], "one size");
        Refuses(solver with { Projection = _ => [1, 2] }, [1], "must give 1 finite numbers");
        Refuses(solver with { Projection = x => x, Constraint = Constraint.Simplex() }, [1], "cannot be combined");
        Refuses(solver with { Limits = [new(solver.Objective, double.NaN, true)] }, [1], "a finite bound");
        Refuses(
            solver with
            {
                Objective = solver.Objective with { HasValues = false },
            },
            [1],
            "has 2 entries, but the start has 1"
        );
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Every_row_of_a_data_set_is_drawn_or_a_note_says_otherwise()
    {
        var rows = Draw.Normals(2000).Run(Expect.Seed).Map(x => 1 + 0.1 * x);
        var data = Exact(Draw.Uniform.Select(u => rows[(int)(u * rows.Count)])) with { Rows = rows };
        var solver = Over(data, (z, x) => Square(x[0] - z));
        var found = solver.Run([0]).Finds([rows.Average()]).Assessment;
        Assert.Empty(found.Verdict.Notes);
        Assert.InRange(found.Gradients, 10 * rows.Count, long.MaxValue);
        Assert.True(
            (solver with { Budget = 8000 })
                .Run([0])
                .Finds([rows.Average()])
                .Assessment.Verdict.Has(ReasonKind.Unchecked)
        );
    }

    [Fact]
    public void Steps_that_bounce_across_a_kink_shrink_until_they_bracket_it() =>
        Assert.Equal(100, Plain(1, (_, x) => Abs(x[0] - 100)).Run([3]).Finds([100]).Parameter[0], 1.0);

    [Fact]
    public void An_exact_valley_is_no_lost_derivative() =>
        Assert.Empty(
            (Plain(1, (_, x) => Square(x[0] + 3 * x[1] - 1)) with { Budget = null }).Run([0, 0]).Assessment.Warnings
        );
}
