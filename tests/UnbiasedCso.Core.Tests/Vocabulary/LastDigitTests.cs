using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Tests;

/// <summary>Places where the obvious formula loses digits. The expected values come from 60-digit arithmetic.</summary>
public class LastDigitTests
{
    [Theory]
    [InlineData(30.1, 1.8299036584778076e-197)]
    [InlineData(35.7, 1.7701614539569419e-277)]
    public void A_far_normal_tail_is_not_spoiled_by_the_rounding_of_the_square(double x, double expected) =>
        Assert.Equal(1, Special.Gaussian(x, 0.5) / expected, 1e-15);

    [Fact]
    public void The_rise_of_log_gamma_from_a_pole_is_minus_infinity() =>
        Assert.Equal(double.NegativeInfinity, Special.LogGammaRise(0, 2).Value);

    [Fact]
    public void The_slope_of_a_nearly_certain_log_probability_keeps_its_digits()
    {
        var (_, gradient) = Derivative.Of(x => x.LogSoftmax()[0], [50, 0, 0]);
        Assert.Equal(1, gradient[0] / (2 * Math.Exp(-50)), 1e-12);
    }

    [Fact]
    public void A_brief_pulse_long_after_time_zero_is_not_stepped_over()
    {
        RealVec Pulse(double t, RealVec _) => [Math.Exp(-Math.Pow((t - 1000.47) / 0.03, 2))];
        var end = Ode.Solve(Pulse, [1], [1001], start: 1000)[0, 0].Value;
        Assert.Equal(1 + 0.03 * Math.Sqrt(Math.PI), end, 1e-5);
    }

    [Fact]
    public void The_ceiling_of_a_vector_is_its_largest_entry() =>
        Assert.Equal(900, ((RealVec)Vec.Of(1, 900, -3)).Ceiling().Value);

    [Fact]
    public void An_infinite_entry_makes_log_sum_exp_infinite() =>
        Assert.Equal(
            double.PositiveInfinity,
            ((RealVec)Vec.Of([.. Enumerable.Repeat(1.0, 40), double.PositiveInfinity])).LogSumExp().Value
        );

    [Fact]
    public void Numbers_differ_when_their_values_do() =>
        Assert.Equal((true, false), ((Real)1 != 2, (Real)1 != (Real)1.0));
}
