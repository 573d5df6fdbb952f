using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Differentiation;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

public class SummingTests
{
    private static readonly InnerLaw<double> Eight = Rows(1.0, 2, 3, 4, 5, 6, 7, 12);

    /// <summary>(E[ξ X])² at ξ = 1, where E[X] = 5: the gradient is 50, and the value 25.</summary>
    private static Target<double> Square(InnerLaw<double> law) =>
        new DifferentiableProblem<int, double>(
            (_, _) => law,
            (_, x, xi) => [xi[0] * x],
            (_, u, _) => u[0] * u[0]
        ).Targets(0, [1], withValue: true)(0, [1]);

    [Fact]
    [Trait("Category", "Quick")]
    public void The_kit_passes_an_exact_sum_and_fails_one_that_drops_a_row()
    {
        Assert.Equal(Verdict.Pass, Kit.On(new ExactSum(), Square(Eight), [50, 25], 1000));
        Assert.Equal(
            Verdict.Fail,
            Kit.On(new ExactSum(), Square(Eight with { Rows = [1, 2, 3, 4, 5, 6, 7] }), [50, 25], 1000)
        );
        Assert.Equal(8, new ExactSum().Estimate(Square(Eight)).Run(Expect.Seed).Ok().Cost);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Other_draws_do_not_inherit_the_rows_or_the_density()
    {
        var other = Eight with { LogDensity = _ => 0 } with { Exact = Draw.Normal };
        Assert.Null(other.LogDensity);
        new ExactSum().Estimate(Square(other)).Run(Expect.Seed).Fails(FailureKind.InvalidInput, "a data set");
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void The_antithetic_scheme_sums_only_data_that_are_small_beside_its_sample()
    {
        Increments Run(int size, bool sums, int first = 0) =>
            new AntitheticScheme(size) { SumsSmallData = sums }
                .Run(Square(Eight), first, 2)
                .Run(Expect.Seed)
                .Ok();
        Expect.Close([50, 25, 0, 0, 0, 0], Run(2, true).Values.SelectMany(level => level));
        Expect.Close([0, 0, 0, 0], Run(2, true, first: 1).Values.SelectMany(level => level));
        Assert.Equal(Run(1, false).Values.ToArray(), Run(1, true).Values.ToArray());
        Assert.NotEqual(25, Run(2, false).Values[0][1]);
        Expect.Close(
            [50, 25, 50, 25],
            new Extrapolated(new AntitheticScheme(2) { SumsSmallData = true })
                .Estimate(Square(Eight))
                .Run(Expect.Seed)
                .Ok()
                .Value
        );
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_smooth_finite_sum_is_solved_to_rounding()
    {
        var answer = Finite(Rows(1.0, 3), (z, u, xi) => Real.Square(u - z) + Real.Exp(xi)).Run([1]);
        var optimum = MathNet.Numerics.RootFinding.Brent.FindRoot(xi => 10 * (5 * xi - 2) + Math.Exp(xi), 0, 1, 1e-14);
        answer.Finds([optimum]);
        Assert.Equal(("exact sum", false), (answer.Estimator.Name, answer.Estimator.IsTruncated));
        Assert.InRange(answer.Assessment.StandardError[0], 0, 1e-8);
        Assert.Equal(Math.Pow(5 * optimum - 2, 2) + 1 + Math.Exp(optimum), answer.Assessment.Value, 1e-9);
        Pinned.Matches("smooth", [answer.Cost, answer.Iterations, answer.Assessment.Gradients]);
    }

    /// <summary>With v = 5ξ − 2, v³ + v⁴ / 4 has a point of inflection at v = 0, and its minimum at v = −3.</summary>
    [Fact]
    public void A_point_of_inflection_is_not_taken_for_the_minimum() =>
        Finite(Rows(2.0), (z, u, _) => Real.Pow(u - z, 3) + Real.Pow(u - z, 4) / 4).Run([1]).Finds([-0.2]);

    [Fact]
    [Trait("Category", "Quick")]
    public void A_constant_z_counts_as_one_row_and_the_state_can_be_saved()
    {
        var solver = Finite(Exact(Rand.Return(2.0)), (z, u, _) => Real.Square(u - z));
        var middle = solver.Steps(solver.First([1]), Serial).First(state => state.Tuning.Estimators.IsExact);
        var resumed = solver.Steps(solver.Restore(middle.Save(), Expect.Seed).Ok(), Serial).Last();
        Assert.Equal(solver.Last([1]).Save(), resumed.Save());
        Assert.Equal(0.4, resumed.Parameter[0], 1e-9);
    }

    [Fact]
    public void A_kink_a_random_z_and_a_fixed_estimator_are_left_to_sampling()
    {
        static Real Smooth(double z, Real u, Real _) => Real.Square(u - z);
        AdaptiveApproximation[] solvers =
        [
            Finite(Rows(1, 2.5, 3, 4.2, 5, 5.5, 7), (z, _, xi) => Real.Abs(xi - z)) with
            {
                Tolerance = 0.05,
            },
            Finite(Exact(Draw.Normal.Select(n => 2 + n)), Smooth),
            Finite(Rows(1.0, 3), Smooth) with
            {
                Tunable = Tunable.Levels,
            },
            Finite(Rows(1.0, 3), Smooth) with
            {
                Iterations = 100,
            },
        ];
        Assert.All(solvers, solver => Assert.Equal("antithetic", solver.Run([3]).Estimator.Name));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_table_counts_its_terms_and_names_a_row_that_fails()
    {
        var table = Finite(Rows(1.0, -3, 2), (z, u, _) => u * Math.Sqrt(z)).Objective.Table;
        Assert.Equal((true, false), (table.IsSumOfAtMost(24, [1]), table.IsSumOfAtMost(23, [1])));
        table
            .Whole.Gradient(new ExactSum(), [1])
            .Run(Expect.Seed)
            .Fails(FailureKind.NonFiniteGradient, "row 1 of the outer");
    }

    private static AdaptiveApproximation Finite(InnerLaw<double> outer, Func<double, Real, Real, Real> f)
    {
        var problem = new DifferentiableProblem<double, double>(
            (_, _) => Eight,
            (_, x, xi) => [xi[0] * x],
            (z, u, xi) => f(z, u[0], xi[0])
        );
        return new(
            Oracle.For(outer, problem.Targets(1, [1], withValue: true), Estimator.Antithetic()) with
            {
                HasValues = true,
            }
        )
        {
            Tolerance = 0.1,
            Budget = 300_000,
        };
    }
}
