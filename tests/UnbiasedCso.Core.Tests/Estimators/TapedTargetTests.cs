using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests;

/// <summary>The targets of a differentiable problem, on a chain that counts 1, 2, 3, ….</summary>
[Trait("Category", "Quick")]
public class TapedTargetTests
{
    private static readonly InnerLaw<int> Counting = new(Rand.Return(1))
    {
        Kernel = Kernel.From<int>(x => Rand.Return(x + 1)),
    };

    [Fact]
    public void A_branch_on_the_parameter_in_g_or_in_f_may_jump_but_a_kink_does_not()
    {
        Assert.True(Problem((_, xi) => [xi[0] > 0 ? 1 : 0], u => u[0]).MayJump(0, [1]));
        Assert.True(Problem((_, xi) => xi, u => u[0] > 0 ? 1 : 0).MayJump(0, [1]));
        Assert.False(Problem((_, xi) => xi, u => Real.Abs(u[0])).MayJump(0, [1]));
    }

    [Fact]
    public void A_value_fails_with_both_sizes_if_g_changes_its_size() =>
        new PlugIn(3)
            .Estimate(Problem((x, _) => Vec.Zeros(x), u => u[0]).ValueTargets(0, [1])(0, [1]))
            .Run(default)
            .Fails(FailureKind.InvalidInput, "gave 1 entries and then 2.");

    [Fact]
    public void An_indicator_in_f_does_not_hide_a_mean_that_is_not_a_number() =>
        new PlugIn(1)
            .Estimate(Problem((_, _) => [double.NaN], u => u[0].Value > 0 ? 1 : 0).ValueTargets(0, [1])(0, [1]))
            .Run(default)
            .Fails(FailureKind.NonFiniteGradient, "g or its derivative is not finite");

    [Fact]
    public void The_gradient_is_right_for_a_g_of_every_small_size()
    {
        // Each entry has the mean 2ξ, so f = 4 · size · ξ².
        foreach (var size in Enumerable.Range(1, 9))
        {
            var problem = Problem((x, xi) => RealVec.Tabulate(size, _ => x * xi[0]), u => u.Dot(u));
            Expect.Close([8 * size * 0.5], Gradient(problem.Targets(0, [0.5])(0, [0.5]), 3));
        }
    }

    [Fact]
    public void The_infinite_slope_of_an_unused_entry_does_not_reach_the_gradient()
    {
        // The mean of g is 2 √ξ₀, so f = 4ξ₀. The root of ξ₁ = 0 is computed, but not used.
        var problem = Problem((x, xi) => [x * xi.Sqrt()[0]], u => u[0] * u[0]);
        var whole = problem.Targets(0, [9, 0])(0, [9, 0]);
        Expect.Close([4, 0], Gradient(whole, 3));
        Expect.Close([4, 0], Gradient(whole with { Phi = mean => whole.Phi(mean) }, 3));
        Expect.Close([4, 0], Gradient(StateByState(problem, [9, 0], size: 1), 3));
    }

    [Fact]
    public void A_piece_of_the_sample_where_g_is_constant_adds_nothing_to_the_gradient()
    {
        var problem = Problem((x, xi) => x == 1 ? xi : Vec.Of(7, 7), u => 2 * u[0] + 6 * u[1]);
        Expect.Close([1, 3], Gradient(StateByState(problem, [1, 1], size: 2), 2));
    }

    [Fact]
    public void A_g_that_returns_the_variables_of_another_derivative_is_refused()
    {
        using var other = new Tape([1]);
        var target = Problem((_, _) => other.Input, u => u[0]).Targets(0, [1])(0, [1]);
        Assert.Throws<InvalidOperationException>(() => target.Statistic(1, new double[target.Size]));
    }

    [Fact]
    public void The_tape_of_a_sample_stops_growing_even_if_the_density_is_what_fills_it()
    {
        int Longest(int length)
        {
            var (wide, longest) = (Vec.Zeros(4000), 0);
            var problem = Problem((_, xi) => xi, u => u[0]) with
            {
                InnerLogDensity = (_, _, xi) =>
                {
                    longest = Math.Max(longest, xi.Tape!.Slots);
                    return (xi[0] * (RealVec)wide)[0];
                },
            };
            Expect.Close([1], Gradient(problem.Targets(0, [1])(0, [1]), length));
            return longest;
        }
        Assert.Equal(Longest(12), Longest(24));
    }

    [Fact]
    public void Adding_a_wide_g_to_the_sum_takes_one_vector_of_the_tape_for_each_state()
    {
        var (xi, slots) = (Vec.Zeros(50), new List<int>());
        var problem = Problem(
            (_, at) =>
            {
                slots.Add(at.Tape!.Slots);
                var g = at.Tanh();
                slots.Add(at.Tape.Slots);
                return g;
            },
            u => u[0]
        );
        Gradient(problem.Targets(0, xi)(0, xi), 4);

        // The tape's growth from the end of one call of g to the start of the next.
        Assert.InRange(slots[^2] - slots[^3], 0, xi.Count + 1);
    }

    private static DifferentiableProblem<int, int> Problem(Func<int, RealVec, RealVec> g, Func<RealVec, Real> f) =>
        new((_, _) => Counting, (_, x, xi) => g(x, xi), (_, u, _) => f(u));

    /// <summary>A target whose states are declared so costly that each is differentiated as its own piece.</summary>
    private static Target<int> StateByState(DifferentiableProblem<int, int> problem, Vec xi, int size) =>
        new NestedGradient<int, int>(problem, 0, xi, size, slotsPerDraw: int.MaxValue, withValue: false).Target;

    private static Vec Gradient(Target<int> target, int length) =>
        new PlugIn(length).Estimate(target).Run(default).Ok().Value;
}
