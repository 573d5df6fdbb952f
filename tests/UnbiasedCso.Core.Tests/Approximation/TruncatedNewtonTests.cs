using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.CheckScripts;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The search along a Newton step from conjugate gradients, on quadratics.</summary>
[Trait("Category", "Quick")]
public class TruncatedNewtonTests
{
    // Besides the Hessian's products, a search evaluates the gradient twice and then compares two values.
    private const int OtherEvaluations = 4;

    [Theory]
    [InlineData(1)]
    [InlineData(1e-4)]
    public void Two_products_reach_the_minimum_of_a_narrow_valley_from_any_distance(double distance)
    {
        var (lower, evaluations) = OnQuadratic([1, 0.01], [distance, distance]);
        Expect.Close([0, 0], lower.Value, 1e-6 * distance);
        Assert.Equal(2, evaluations - OtherEvaluations);
    }

    [Fact]
    public void Many_different_curvatures_take_fewer_products_than_there_are_coordinates()
    {
        var curvatures = Vec.Tabulate(33, i => Math.Pow(2, -i / 2.0));
        var (lower, evaluations) = OnQuadratic(curvatures, curvatures.Map(_ => 1));
        Assert.NotNull(lower);
        Assert.InRange(evaluations - OtherEvaluations, 1, curvatures.Count - 1);
    }

    [Fact]
    public void No_values_are_compared_where_the_gradient_is_zero() => Assert.Equal((null, 2), OnQuadratic([1], [0]));

    [Fact]
    public void Negative_curvature_ends_the_step_before_it_reaches_a_saddle()
    {
        // The gradient is (2, −1), and F is least along it at 5/7 of its length. The next direction curves downwards.
        Expect.Close([-3.0 / 7, 12.0 / 7], OnQuadratic([2, -1], [1, 1]).Lower.Value, 1e-9);
    }

    [Fact]
    public void The_curvature_is_measured_close_to_the_point_however_long_the_step_is()
    {
        static Vec Bent(double x) => [x - 100 + Math.Max(x - 1, 0) / 2, x * (x / 2 - 100) + Beyond(x) / 4];
        static double Beyond(double x) => Math.Pow(Math.Max(x - 1, 0), 2);
        Expect.Close([100], From0((_, x) => Bent(x)).Value, 1e-6);
    }

    [Fact]
    public void No_step_is_taken_if_the_gradient_or_the_curvature_cannot_be_measured()
    {
        Assert.Null(From0((n, x) => n < 64 ? [double.NaN, 0] : Bowl(x)));

        // The probe loses one draw, so its mean is no longer over the same draws as the mean at the point.
        Assert.Null(From0((n, x) => n == 100 && x > 0 ? [double.NaN, 0] : Bowl(x)));
    }

    [Fact]
    public void A_point_counts_as_lower_only_if_the_values_fall_significantly()
    {
        static Vec? With(double error) => From0((n, x) => [x - 1, Bowl(x)[1] + error * x * UnitError(n, 4)]);
        Expect.Close([1], With(0.2).Value, 1e-9);
        Assert.Null(With(1));
        Assert.Null(From0((_, x) => [x - 1, 0]));
    }

    [Fact]
    public void The_search_takes_fewer_draws_than_half_a_long_epoch()
    {
        var solver = ScriptedSolver((_, x) => Bowl(x[0]));
        var state = UnitState(solver, [0], isSummed: true, isDense: false) with { Size = 4096 };
        var source = solver.Source(state, Serial);
        Assert.NotNull(TruncatedNewton.LowerPoint(source, state));
        Assert.InRange(source.Rest.Draws, 1, state.Size / 2);
    }

    private static Vec Bowl(double x) => [x - 1, (x - 1) * (x - 1) / 2];

    private static Vec? From0(Func<int, double, Vec> gradientAndValue)
    {
        var solver = ScriptedSolver((n, x) => gradientAndValue(n, x[0]));
        var state = UnitState(solver, [0], isDense: false);
        return TruncatedNewton.LowerPoint(solver.Source(state, Serial), state);
    }

    /// <summary>The search on a quadratic with a diagonal Hessian, whose gradient is zero at the origin.</summary>
    private static (Vec? Lower, long Evaluations) OnQuadratic(Vec curvatures, Vec at)
    {
        var solver = ScriptedSolver((_, x) => [.. curvatures.Times(x), curvatures.Times(x).Dot(x) / 2]);
        var state = UnitState(solver, at, isSummed: true, isDense: false);
        var source = solver.Source(state, Serial);
        return (TruncatedNewton.LowerPoint(source, state), source.Rest.Cost);
    }
}
