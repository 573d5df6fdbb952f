using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Surface;

namespace UnbiasedCso.Models.Tests;

/// <summary>The limits of intervals, on surfaces where they are known.</summary>
public class ProfileTests
{
    private const double Z = 1.959963984540054;

    private static readonly FitSettings Counts = new()
    {
        Observation = ObservationKind.Poisson,
        Trend = TrendKind.Level,
    };
    private static readonly FitSettings Autoregression = Counts with { Trend = TrendKind.None };

    [Fact]
    public void The_interval_of_an_approximation_is_shifted_to_the_true_maximum()
    {
        var maximum = Top(Counts, at => Bump(at.Variance, 1, 0.1));
        var coordinates = maximum.Likelihood.Coordinates;
        double Shifted(double variance) =>
            coordinates.Decode(coordinates.Encode(new(1, variance, 0, 0, 0)) + [0.1]).Variance;

        Expect.Close([1 - Z / 10, 1 + Z / 10], Limits(maximum), 2e-3);
        Expect.Close([Shifted(1 - Z / 10), Shifted(1 + Z / 10)], Limits(maximum, new([0.1])), 2e-3);
    }

    [Fact]
    public void A_limit_on_a_bound_is_the_end_of_the_range_and_is_not_shifted()
    {
        var maximum = Top(Counts, at =>
            Math.Max(Bump(at.Variance, 1, 0.5), -1) - 0.01 * Math.Pow(Math.Log(1 + at.Variance), 2)
        );
        Assert.All([-0.1, 0.1], shift => Assert.Equal([0, double.PositiveInfinity], Limits(maximum, new([shift]))));
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(1)]
    public void An_interval_of_mu_that_reaches_a_unit_root_ends_at_it(double sign)
    {
        var limits = Limits(Top(Autoregression, at => Bump(at.Mu, 0.9 * sign, 0.1) + Bump(at.Variance, 1, 0.1)));
        Assert.Equal(sign, limits[sign < 0 ? 0 : 2]);
        Assert.Equal(sign * (0.9 - Z / 10), limits[sign < 0 ? 2 : 0], 3e-3);
    }

    [Theory]
    [InlineData(-1, -0.6 - Z / 10 * 0.6924)]
    [InlineData(-3, 0.6 - Z / 10)]
    public void A_second_maximum_widens_the_interval_only_if_the_test_does_not_reject_it(double height, double lower)
    {
        var maximum = Top(Autoregression, at =>
            Math.Max(Bump(at.Mu, 0.6, 0.1), height + Bump(at.Mu, -0.6, 0.1)) + Bump(at.Variance, 1, 0.1)
        );
        Assert.Equal(lower, Limits(maximum)[0], 3e-3);
        Assert.Equal(lower, Limits(maximum with { Rivals = [], OwnTops = maximum.Rivals })[0], 3e-3);
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(1)]
    public void A_limit_beyond_where_the_likelihood_can_be_computed_is_unknown(int side)
    {
        var maximum = Top(Counts, at => Bump(at.Variance, 1, 0.1));
        var cut = Of(Counts, (at, _) => side * (at.Variance - 1) > 0.05 ? double.NaN : Bump(at.Variance, 1, 0.1));
        var limits = Limits(maximum with { Likelihood = cut, Rivals = [] });
        Assert.Equal([side < 0, side > 0], limits.Select(double.IsNaN));
    }

    [Fact]
    public void A_profile_that_jumps_across_the_height_ends_just_beyond_the_jump()
    {
        var profile = Line(x => x < 6 ? -0.1 * (x - 5) * (x - 5) : -30, x => x < 6 ? -0.2 * (x - 5) : 0);
        Assert.InRange(profile.Limit(0, 1, -2)!.Value[0], 6, 6.003);
    }

    [Fact]
    public void A_walk_whose_time_is_up_finds_no_limit()
    {
        var profile = Line(x => -0.1 * (x - 5) * (x - 5), x => -0.2 * (x - 5));
        Assert.Null(
            (profile with { Likelihood = profile.Likelihood with { Stop = CountingSignal.Stopped() } }).Limit(0, 1, -2)
        );
    }

    [Fact]
    public void A_sampled_profile_moves_in_equal_steps_of_less_than_a_standard_error()
    {
        var top = new LocalMaximum([0, 2], 0, Matrix<double>.Build.DenseOfRowArrays([-9, 1], [1, 4]), 0, []);
        var start = new ModelTangents(top.At, [0], [0], [Vec.Zeros(2)]);
        List<double> visited = [];
        var profile = Profile.Sampled(
            new(Of(Counts with { Observation = ObservationKind.NegativeBinomial }, (_, _) => 0), top),
            start,
            (last, to) =>
            {
                visited.Add(to[1]);
                return last with { At = to };
            }
        );
        profile.Move(start, [0, 3]);

        // The first coordinate is on its bound, where only the size of its curvature is kept.
        Expect.Close([9, 0, 0, 4], profile.Information.Enumerate());
        Expect.Close([2 + 1.0 / 3, 2 + 2.0 / 3, 3], visited);
    }

    [Theory]
    [InlineData(0, 0.2)]
    [InlineData(-5, double.NaN)]
    public void A_sampled_profile_gives_the_interval_unless_its_top_is_too_low(double height, double width)
    {
        var maximum = Top(Counts, at => Bump(at.Variance, 1, 0.1));
        var wider = Of(Counts, (at, _) => height + Bump(at.Variance, 1, 0.2));
        var sampled = Profile.Sampled(maximum, wider.Tangents(maximum.Top.At)!, (_, to) => wider.Tangents(to)!);
        var (lower, upper) = ParameterIntervals.Of(maximum, maximum.Likelihood, [new(maximum, () => sampled)]);
        Assert.Equal(width, lower[0] < upper[0] ? (upper[0] - lower[0]) / (2 * Z) : double.NaN, 2e-3);
    }

    [Theory]
    [InlineData(0.05, 0.1)]
    [InlineData(0.1, 0.1)]
    [InlineData(0.12, 0.12)]
    [InlineData(0.4, 0.4)]
    public void A_limit_of_an_approximation_moves_out_to_where_the_truth_has_fallen_enough(
        double width,
        double expected
    )
    {
        var maximum = Top(Counts, at => Bump(at.Variance, 1, 0.1));
        (double, double) FallAt(Vec at) => (-Bump(maximum.Likelihood.Parameters(at)[0], 1, width), 0);
        Expect.Close([1 - Z * expected, 1 + Z * expected], Limits(maximum, new([0], FallAt)), 0.01);
    }

    [Theory]
    [InlineData(1, 0, -4.6, double.PositiveInfinity)]
    [InlineData(1, 0.8, -2, 2)]
    [InlineData(double.NaN, double.NaN, double.NaN, double.NaN)]
    public void A_truth_that_never_falls_enough_has_no_limit_unless_its_error_could_explain_that(
        double fall,
        double error,
        double lower,
        double upper
    )
    {
        static double Log(double variance) => Math.Log(0.01 + 0.99 * variance);
        var maximum = Top(Counts, at => Bump(Log(at.Variance), 0, 1));
        var limits = Limits(maximum, new([0], _ => (fall, error)));
        Assert.Equal([lower, upper], limits.Select(limit => Math.Round(Log(limit), 1)));
    }

    /// <summary>The profile of a function of one coordinate, whose top is at 5.</summary>
    private static Profile Line(Func<double, double> value, Func<double, double> slope)
    {
        ModelTangents At(Vec at) => new(at, [value(at[0])], [0], [Vec.Of(slope(at[0]))]);
        return new(Of(Counts, (_, _) => 0), At([5]), Matrix<double>.Build.Dense(1, 1, 0.2), (_, to) => At(to))
        {
            Upper = [99],
        };
    }

    /// <summary>All the lower limits, and then all the upper ones.</summary>
    private static Vec Limits(Maximum maximum, Correction? correction = null)
    {
        var (lower, upper) = ParameterIntervals.Of(maximum, maximum.Likelihood, correction: correction);
        return [.. lower, .. upper];
    }
}
