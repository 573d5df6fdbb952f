using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests.Vocabulary;

public class OdeTests
{
    [Theory]
    [InlineData(1e-6, 700)]
    [InlineData(1e-11, 6000)]
    public void An_oscillator_has_its_solution_and_sensitivities(double tolerance, int mostSlopes)
    {
        var slopes = 0;
        Real Position(RealVec x)
        {
            RealVec Slope(double t, RealVec y)
            {
                slopes++;
                return [y[1], -x[0] * x[0] * y[0]];
            }

            return Ode.Solve(Slope, [x[1], 0], [1, 2.5, 2.5, 8], start: 1, tolerance)[3, 0];
        }

        var (value, gradient) = Derivative.Of(Position, [2, 3]);
        Expect.Close([3 * Math.Cos(14), -21 * Math.Sin(14), Math.Cos(14)], [value, .. gradient], 200 * tolerance);
        Assert.InRange(slopes, 1, mostSlopes);
    }

    [Theory]
    [InlineData(1e-12)]
    [InlineData(1e12)]
    public void Entries_keep_their_digits_in_any_units_and_the_slope_is_told_the_time(double unit)
    {
        var solution = Ode.Solve((t, y) => [-t * y[0], t * y[0]], [unit, 0], [0, 0.5, 3]);
        Vec left = [1, Math.Exp(-0.125), Math.Exp(-4.5)];
        Expect.Close([1, 1, 1], (solution.Column(0).Value / unit).Over(left), 1e-5);
        Expect.Close(left.Map(share => 1 - share), solution.Column(1).Value / unit, 1e-5);
    }

    [Fact]
    public void A_brief_input_is_not_stepped_over_even_from_a_state_of_zero()
    {
        static double Infused(double initial) =>
            Ode.Solve((t, y) => [(t is >= 8 and < 8.5 ? 10 : 0) - 0.1 * y[0]], [initial], [1, 12, 24])[1, 0].Value;
        var dose = 100 * (Math.Exp(-0.35) - Math.Exp(-0.4));
        Expect.Close([dose + 10 * Math.Exp(-1.2), dose], [Infused(10), Infused(0)], 1e-3);
    }

    [Fact]
    public void A_steady_state_and_a_long_decay_have_their_derivatives()
    {
        var steady = Derivative.Of(p => Ode.Solve((_, y) => p[0] - p[1] * y, [1], [10])[0, 0], [1, 1]);
        Expect.Close([1 - Math.Exp(-10), Math.Exp(-10) - 1], steady.Gradient, 1e-6);
        var decayed = Derivative.Of(p => Real.Log(Ode.Solve((_, y) => -p[0] * y, [1], [10])[0, 0]), [10]);
        Expect.Close([-100, -10], [decayed.Value, decayed.Gradient[0]], 1e-3);
    }

    [Fact]
    public void Rows_that_cannot_be_reached_are_no_numbers_and_the_cause_is_told()
    {
        var blownUp = Ode.Solve((_, y) => y * y, [1], [0.5, 2]);
        Assert.Equal(2, blownUp[0, 0].Value, 1e-5);
        Assert.True(Real.IsNaN(blownUp[1, 0]));

        var stiff = Derivative.Evaluate(x => Ode.Solve((t, y) => -1e9 * (y - Math.Cos(t)), x, [1])[0, 0], [0]);
        Assert.Equal((double.NaN, true), (stiff.Value, stiff.Incident!.IsNumerical));
        Assert.Contains("may be stiff", stiff.Incident.Message);
        Assert.False(Derivative.Evaluate(x => Ode.Solve((_, y) => y.Sqrt(), x, [1])[0, 0], [-1]).Incident!.IsNumerical);
    }

    [Fact]
    public void Many_times_get_more_steps_and_near_ones_cost_one_each()
    {
        var slopes = 0;
        double Last(Vec times) => Ode.Solve((_, y) => -y + 0 * slopes++, [1], times)[times.Count - 1, 0].Value;
        Assert.Equal(Math.Exp(-1), Last(Vec.Tabulate(20, i => i / 2 / 10.0 + 0.1 + (i % 2 - 1) * 1e-9)), 1e-9);
        Assert.InRange(slopes / 6, 64, 90);
        Assert.Equal(Math.Exp(-1), Last(Vec.Tabulate(6000, i => (i + 1) / 6000.0)), 1e-9);
    }

    [Fact]
    public void Bad_arguments_are_named()
    {
        (string Words, Func<object> Call)[] all =
        [
            ("in order", () => Ode.Solve((_, y) => y, [1], [])),
            ("in order", () => Ode.Solve((_, y) => y, [1], [2, 1])),
            ("before the start", () => Ode.Solve((_, y) => y, [1], [1, 3], start: 2)),
            ("finite", () => Ode.Solve((_, y) => y, [1], [double.PositiveInfinity])),
            ("not 1.", () => Ode.Solve((_, y) => y, [1], [1], tolerance: 1)),
            ("not 0.", () => Ode.Solve((_, y) => y, [1], [1], tolerance: 0)),
            ("but the slope function returned 2", () => Ode.Solve((_, _) => [1, 2], [1], [1])),
        ];
        Assert.All(all, bad => Assert.Contains(bad.Words, Assert.Throws<ArgumentException>(bad.Call).Message));
    }
}
