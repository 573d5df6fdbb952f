using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Tests;

/// <summary>Finite differences, the line search and the Laplace approximation, on quadratics.</summary>
public class AscentTests
{
    [Theory]
    [InlineData(true, 5 + 3)]
    [InlineData(false, 5)]
    public void Only_the_rough_mixed_derivative_is_disturbed_by_a_cubic_term(bool isRough, double mixed)
    {
        static double F(Vec x) => 2 * x[0] + x[0] * x[0] + 5 * x[0] * x[1] - 2 * x[1] * x[1] + 3 * x[0] * x[0] * x[1];
        var (gradient, hessian) = Differences.OfValues(F, [0, 0], 0, [1, 1], isRough);
        Assert.Equal([2, 0], gradient);
        Assert.Equal(
            [
                [2, mixed],
                [mixed, -4],
            ],
            hessian
        );
    }

    [Fact]
    public void A_known_value_gives_a_forward_difference() =>
        Assert.Equal([7], Differences.Along(x => [x[1] * x[1]], [0, 3], 1, 1, here: Vec.Of(9)));

    [Fact]
    public void A_step_that_gains_is_doubled_while_it_gains_more_and_stays_within_its_limits()
    {
        Assert.Equal([1, 2, 4, 8], Tried(top: 5, ascent => ascent with { MostStretch = 64 }, out var end));
        Assert.Equal(4, end);
        Assert.Equal([1, 2], Tried(top: 5, ascent => ascent with { MostStretch = 3 }, out _));
        Assert.Equal([0.25], Tried(top: 5, ascent => ascent with { LongestMoves = _ => [0.25, 7] }, out _));
        Assert.Equal(
            [1, 2],
            Tried(top: 5, ascent => ascent with { MostStretch = 64, LongestMoves = _ => [9, 3] }, out _)
        );
    }

    [Fact]
    public void A_step_that_loses_is_cut_until_it_gains_or_what_it_could_gain_is_negligible()
    {
        Expect.Close([1, 1 / 3.0, 1 / 9.0], Tried(top: 0.1, ascent => ascent, out var end));
        Assert.Equal(1 / 9.0, end, 1e-12);

        // The step predicts a gain of 2, and points away from the top.
        Expect.Close(
            [1, 1 / 3.0, 1 / 9.0, 1 / 27.0],
            Tried(top: -1, ascent => ascent with { Resolution = 0.1 }, out end)
        );
        Assert.Equal(0, end);
        Assert.Equal(1 + 24, Tried(top: -1, ascent => ascent with { Tolerance = 0 }, out _).Count);
    }

    [Fact]
    public void The_laplace_approximation_of_a_normal_law_is_that_law()
    {
        static double LogDensity(Vec x) => -Math.Pow(x[0] - 3, 2) / 8 - Math.Pow(x[1] + 1, 2) / 2;
        var found = LaplaceApproximation.Of(LogDensity, [3.0001, -1], [1, 1]);
        Expect.Close([3, -1], found.Mode, 1e-7);
        Expect.Close([5, -3], found.At([1, -2]), 1e-5);
        Assert.Null(LaplaceApproximation.Of(x => x[0] * x[1] > 0 ? double.NaN : -x.Dot(x), [0, 0], [1, 1]));
    }

    [Fact]
    public void A_failed_factor_gives_its_pivot_as_a_share_of_its_diagonal_entry()
    {
        Assert.Equal(-3, Triangular.Factor([1, 0, 0, 0, 2, 8, 0, 8, 8], new double[9]).Value, 1e-12);
        Assert.Equal(double.NegativeInfinity, Triangular.Factor([1, 1, 0, 1, 2, 1, 0, 1, -1], new double[9]));
    }

    [Fact]
    public void Mirror_entries_may_differ_by_rounding_but_not_in_sign()
    {
        Assert.Null(Triangular.FirstAsymmetry([1, 0.3, 0.1 + 0.2, 1]));
        Assert.Equal((1, 0), Triangular.FirstAsymmetry([1, 0.3, -0.3, 1]));
    }

    /// <summary>The first coordinate of each point that one line search from 0 tries, on the way to a top.</summary>
    private static List<double> Tried(double top, Func<Ascent, Ascent> settings, out double end)
    {
        List<double> tried = [];
        var ascent = new Ascent(x =>
        {
            tried.Add(x[0]);
            return -Real.Square(x[0] - top).Value;
        });
        end = settings(ascent)
            .From<NewtonStep>([0, 0], (_, _, before) => before is null ? new([1, -1], 2) : null)
            .Last()
            .At[0];
        return tried[1..];
    }
}
