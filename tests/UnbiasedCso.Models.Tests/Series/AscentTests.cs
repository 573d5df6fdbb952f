using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>Newton's method, on functions whose steps can be worked by hand.</summary>
public class AscentTests
{
    private static readonly Matrix<double> Bend = Matrix<double>.Build.DenseOfRowArrays([2, 1], [1, 2]);

    // Its top is 0, at (1, 2).
    private static readonly BoxAscent Hill = new(
        x => -Miss(x) * (Bend * Miss(x)) / 2,
        x => ([.. -Bend * Miss(x)], Bend),
        [-9, -9],
        [9, 9]
    );

    [Fact]
    public void A_quadratic_takes_one_step_and_its_gap_is_exact()
    {
        var top = Hill.From([0, 0], 9);
        Expect.Close([1, 2], Assert.Single(top.Path[1..]).At);
        Expect.Close([Math.Sqrt(2.0 / 3), Math.Sqrt(2.0 / 3)], Curvature.Of(top.Information, _ => false).Errors);
        Expect.Close([Math.Sqrt(0.5), 0], Curvature.Of(top.Information, axis => axis == 1).Errors);
        var start = Hill.From([0, 0], 0);
        Expect.Close([-7, 7], [start.Value, start.Gap]);
        Assert.Empty((Hill with { Tolerance = 8 }).From([0, 0], 9).Path[1..]);
    }

    [Fact]
    public void A_coordinate_that_presses_on_a_bound_stays_and_the_other_makes_up_for_it()
    {
        Expect.Close([3, 1], Assert.Single((Hill with { Lower = [3, -9] }).From([0, 0], 9).Path[1..]).At);
        Expect.Close([3, 1], (Hill with { Lower = [3, -9] }).From([3.1, 1], 2).At);
        Expect.Close([-1, 3], Hill.Fixing([-1, 0], [0]).From([0, 0], 9).At);
        Expect.Close([1.5, 1], Assert.Single((Hill with { Upper = [9, 1] }).From([0, 5], 9).Path[1..]).At);
        Expect.Close([1, 2], Hill.From([-9, 9], 9).At);
    }

    [Theory]
    [InlineData(double.PositiveInfinity, false, 11)]
    [InlineData(3, false, 5)]
    [InlineData(4, false, 7)]
    [InlineData(0.5, false, 3.5)]
    [InlineData(0.5, true, 5)]
    public void A_step_doubles_up_an_exponential_slope_within_its_limit(double longest, bool relative, double end)
    {
        var slope = Line(x => -Math.Exp(-x), x => Math.Exp(-x), x => 1.000001 * Math.Exp(-x));
        Expect.Close(
            [end],
            (slope with { LongestMoves = at => [longest * 1.000001 * (relative ? 1 + at[0] : 1)] }).From([3], 1).At,
            1e-4
        );
    }

    [Theory]
    [InlineData(0.2, 5.0 / 3)]
    [InlineData(0.5, 2.0 / 3)]
    [InlineData(-1, 1)]
    [InlineData(1.25, 0.8)]
    [InlineData(4, 1)]
    public void A_wrong_curvature_still_climbs(double curvature, double end) =>
        Expect.Close([end], Line(x => -(x - 1) * (x - 1) / 2, x => 1 - x, _ => curvature).From([0], 1).At);

    [Fact]
    public void A_search_that_finds_nothing_higher_ends_with_its_gap()
    {
        var tries = 0;
        var top = Line(_ => 0 * ++tries, _ => 2, _ => 1).From([0], 9);

        // Thirds of the step are tried until one could gain less than the tolerance, which is the fourteenth.
        Assert.Equal((1, 2, 2 + 14), (top.Path.Length, top.Gap, tries));
    }

    [Fact]
    public void A_search_does_not_creep_up_to_a_jump_for_less_than_its_resolution()
    {
        var ledge = Line(x => x < 1e-5 ? x : -1, _ => 1, _ => 1);
        Assert.InRange(ledge.From([0], 1).At[0], 1e-6, 1e-5);
        Assert.Equal(0, (ledge with { Resolution = 1e-3 }).From([0], 1).At[0]);
    }

    [Theory]
    [InlineData(double.NaN, 1)]
    [InlineData(1, double.NaN)]
    public void Derivatives_that_cannot_be_had_leave_an_endless_gap(double slope, double curvature)
    {
        var top = (Hill with { Derivatives = _ => ([slope, 1], Diagonal(1, curvature)) }).From([0, 0], 9);
        Assert.Equal(
            (double.PositiveInfinity, null),
            (top.Gap, Curvature.Of(top.Information, _ => false).CovarianceRoot)
        );
    }

    [Fact]
    public void A_covariance_needs_curvature_in_every_direction_whatever_the_units()
    {
        static Vec[] Of(Matrix<double> information) => Curvature.Of(information, _ => false).CovarianceRoot;
        Assert.Equal(1, Of(Diagonal(1e-12, 1e12))[0][0] / 1e6, 1e-9);
        Assert.Null(Of(Diagonal(1, 0)));
        Assert.Null(Of(Diagonal(1, -1)));
        Assert.Null(Of(Matrix<double>.Build.Dense(2, 2, 4)));
        Assert.Null(Of(Matrix<double>.Build.Dense(2, 2, (i, j) => i == j ? 1 : 1 - 1e-9)));
    }

    [Theory]
    [InlineData(1.3, new[] { 1.5, 3 }, new[] { 1.3, 1.75 })]
    [InlineData(0.8, new[] { 1.2, 2.5 }, new[] { 1.0, 2 })]
    [InlineData(1.3, new[] { 4.0, 3 }, new[] { 1.3, 2 })]
    public void A_coordinate_that_would_cross_a_near_bound_goes_to_it_and_is_left_out_of_Newtons_step(
        double bound,
        double[] start,
        double[] end
    ) => Expect.Close([.. end], (Hill with { Lower = [bound, -9] }).From([.. start], 1).At);

    private static Vector<double> Miss(Vec x) => Vector<double>.Build.Dense([x[0] - 1, x[1] - 2]);

    private static Matrix<double> Diagonal(params double[] entries) =>
        Matrix<double>.Build.DenseOfDiagonalArray(entries);

    private static BoxAscent Line(Func<double, double> value, Func<double, double> slope, Func<double, double> bend) =>
        new(x => value(x[0]), x => ([slope(x[0])], Diagonal(bend(x[0]))), [-99], [99]);
}
