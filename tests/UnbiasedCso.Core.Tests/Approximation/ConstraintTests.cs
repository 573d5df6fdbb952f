using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Differentiation.Real;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

public class ConstraintTests
{
    private const double Endless = double.PositiveInfinity;

    public static TheoryData<bool> BothMetrics => [false, true];

    [Theory]
    [MemberData(nameof(BothMetrics))]
    [Trait("Category", "Quick")]
    public void Proximal_points_are_those_worked_out_by_hand(bool isDense)
    {
        // The metric weighs the coordinates by 1, 1/4 and 1.
        var metric = isDense ? Metric.Diagonal([1, 2, 1]).ToDense() : Metric.Diagonal([1, 2, 1]);
        Vec Nearest(Constraint constraint, Vec target) =>
            constraint.In(3).Ok().Nearest(target, metric, stepSize: 0.5).Point;
        Assert.Equal([0, 2, 0.5], Nearest(Constraint.Box([0, -Endless, 0], [1, 2, Endless]), [-1, 5, 0.5]));
        Expect.Close([0.8, 0.2, 0], Nearest(Constraint.Simplex(), [1, 1, -3]), 1e-11);
        Expect.Close([-4, 0.8, 0.2], Nearest(Constraint.Simplex(1..), [-4, 0, 0]), 1e-11);
        Expect.Close([1.5, 0, -0.5], Nearest(Constraint.L1(1), [2, 1.9, -1]));
        Assert.Equal(0, Nearest(Constraint.L1([0, 1, 0]), [2, 1.9, -1])[1]);
        Expect.Close([0.2, 0.8, 7], Nearest(Constraint.AtLeast([1, 1, 0], 1), [0, 0, 7]), 1e-11);
        Assert.Equal([0, 0, 7], Nearest(Constraint.AtMost([1, 1, 0], 1), [0, 0, 7]));
        var both = Constraint.EqualTo([1, 1, 0], 1).And(Constraint.AtMost([0, 1, 1], 0.5));
        Expect.Close([1 / 3.0, 2 / 3.0, -1 / 6.0], Nearest(both, [0, 0, 0]), 1e-9);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void In_a_dense_metric_no_feasible_point_is_nearer()
    {
        var set = Constraint
            .Simplex(..3)
            .And(Constraint.L1([0, 0, 0, 2]))
            .And(Constraint.AtMost([1, 0, 0, 1], 0.4))
            .In(4)
            .Ok();
        var mirror = Vec.Of(0.5, 0.5, 0.5, 0.5);
        Vec[] rotation = [.. Enumerable.Range(0, 4).Select(j => Vec.Tabulate(4, i => i == j ? 1 : 0) - mirror)];
        var metric = Metric.Diagonal([1, 0.1, 3, 1]).ToDense().Updated(rotation, [1e-2, 1, 10, 1e3]);
        var targets = Draw.Normals(4).Repeat(30).Run(Expect.Seed);
        Vec[] points = [.. targets.Select(target => set.Nearest(target, metric, 1).Point)];
        foreach (var (target, point) in targets.Zip(points))
        {
            double Cost(Vec xi) => Math.Pow(metric.Length(xi - target), 2) / 2 + set.PenaltyAt(xi);
            Assert.True(set.Rows.All(row => row.Holds(point, target)) && point.Take(3).Min() >= 0);
            Assert.All(points, other => Assert.True(Cost(point) <= Cost(point + 1e-3 * (other - point)) * (1 + 1e-9)));

            // Cutting planes reach the same point of a box from its Euclidean projection alone.
            var box = Constraint.Box([0, 0, -1, 0], [1, 1, 0, 0.5]).In(4).Ok();
            Expect.Close(
                box.Nearest(target, metric).Point,
                CuttingPlanes.Nearest(StepRule.Box(box.Lower, box.Upper), target, metric),
                1e-6
            );
        }
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_constraint_that_cannot_be_met_or_read_is_refused()
    {
        static void Refuses(Constraint constraint, string words) =>
            (Plain(1, (_, x) => x[0]) with { Constraint = constraint })
                .Start([0, 0], default, Serial)
                .Fails(FailureKind.InvalidInput, words);
        Refuses(Constraint.Box([0], [1, 1]), "lower bound has 1 entries, but ξ has 2");
        Refuses(Constraint.Box([0, 0], [1, double.NaN]), "upper bound has an entry that is not a number");
        Refuses(Constraint.Box([0, 2], [1, 1]), "No value of coordinate 1");
        Refuses(Constraint.Box([Endless, 0], [Endless, 1]), "No value of coordinate 0");
        Refuses(Constraint.Simplex(1..3), "some of the 2 coordinates, but names 1..3");
        Refuses(Constraint.Simplex(1..1), "some of the 2");
        Refuses(Constraint.L1(-1), "not negative");
        Refuses(Constraint.AtMost([1, 1], Endless), "must be finite");
        Refuses(Constraint.Simplex().And(Constraint.Box([0, 0], [0.3, 0.3])), "No point satisfies");
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void An_answer_lies_exactly_on_its_active_bound()
    {
        var solver = Plain(2, (z, x) => Square(x[0] - 3 + z[0]) + Square(100 * x[1] - x[0] - 3 + z[1]));
        var answer = (solver with { Constraint = Constraint.Box([0, 0], [1, 1]) }).Run([-5, 0]).Finds([1, 0.04]);
        Assert.Equal(1, answer.Parameter[0]);
        Assert.InRange(answer.Assessment.StandardError[0], 0, 1e-8);
        (solver with { Projection = StepRule.Box([0, 0], [1, 1]) }).Run([-5, 0]).Finds([1, 0.04]);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_bound_that_is_barely_active_keeps_an_error() =>
        Assert.InRange(
            (Plain(1, (z, x) => Square(x[0] - 1 + z[0])) with { Constraint = Constraint.Box([1], [2]) })
                .Run([2])
                .Finds([1])
                .Pin("barely")
                .Assessment.StandardError[0],
            0.003,
            0.03
        );

    [Fact]
    public void A_linear_objective_is_determined_by_its_constraints()
    {
        var solver = Plain(3, (z, x) => x.Dot(0.3 * z + [-3, -4, 0]));
        Expect.Close(
            [0, 1, 0],
            (solver with { Constraint = Constraint.Simplex() }).Run([1, 0, 0]).Finds([0, 1, 0]).Parameter,
            1e-10
        );
        (solver with { Projection = x => x / Math.Max(1, x.Norm()), Sizes = [1, 1, 1], Budget = 20_000 })
            .Run([0, 0, 0])
            .Finds([0.6, 0.8, 0]);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_projection_onto_a_sphere_works_although_it_is_not_convex() =>
        (
            Plain(2, (z, x) => (x - (RealVec)(0.3 * z + [0.3, 0.4])).Square().Sum()) with
            {
                Projection = x => x / x.Norm(),
            }
        )
            .Run([1, 0])
            .Finds([0.6, 0.8]);

    [Theory]
    [InlineData(3)]
    [InlineData(20)]
    public void An_l1_penalty_gives_exact_zeros_and_counts_in_the_value(int count)
    {
        var centre = Vec.Tabulate(count, i => i == 0 ? 1 : 0.1);
        var solver = Plain(count, (z, x) => (x - (RealVec)(centre + 0.2 * z)).Square().Sum()) with
        {
            Constraint = Constraint.L1(0.5),
        };
        var answer = solver.Run(centre).Finds(Vec.Tabulate(count, i => i == 0 ? 0.75 : 0)).Pin($"lasso{count}");
        Assert.All(answer.Parameter.Skip(1), value => Assert.Equal(0, value));
        Expect.WithinErrors(
            [0.4375 + 0.04 * count + 0.01 * (count - 1)],
            [answer.Assessment.Value],
            [answer.Assessment.ValueStandardError]
        );
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_start_on_a_bound_where_the_formula_has_no_derivative_is_left() =>
        (Plain(1, (z, x) => Square(Exp(Log(x[0])) - 0.5 + 0.3 * z[0])) with { Constraint = Constraint.Box([0], [1]) })
            .Run([0])
            .Finds([0.5]);

    [Fact]
    [Trait("Category", "Quick")]
    public void A_limit_on_an_expectation_gives_its_multiplier()
    {
        var solver = Plain(1, (_, x) => Square(x[0] - 2) + Square(x[1] - 1));
        var size = Plain(2, (z, x) => Square(x.Dot(z))).Objective;
        var answer = (solver with { Limits = [new(size, 1, IsUpper: true)] })
            .Run([0, 0])
            .Finds(Vec.Of(2, 1) / Math.Sqrt(5))
            .Pin("limit");
        Assert.Equal(Math.Sqrt(5) - 1, answer.Assessment.Multipliers[0], 0.2);

        var slack = (solver with { Limits = [new(size, 1, IsUpper: false)] }).Run([1, 1]).Finds([2, 1]);
        Assert.Equal([0], slack.Assessment.Multipliers);
        var fixedSize = Plain(1, (z, _) => 2 + z[0]).Objective;
        (solver with { Limits = [new(fixedSize, 1, IsUpper: true)] })
            .Run([0, 0])
            .Warns(ReasonKind.Infeasible, "Limit 0");
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_linear_objective_stays_within_a_curved_limit()
    {
        var size = Plain(1, (_, x) => x.Dot(x)).Objective;
        (Plain(2, (z, x) => x.Dot(z + [3, 4])) with { Limits = [new(size, 1, IsUpper: true)] })
            .Run([-0.5, -0.7])
            .Finds([-0.6, -0.8])
            .Pin("curved");
    }
}
