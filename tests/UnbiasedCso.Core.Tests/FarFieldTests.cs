using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Tests;

/// <summary>What the pilot makes of tails, of improper densities, and of gradients that fail.</summary>
public class FarFieldTests
{
    private static readonly Dictionary<string, (Func<Real, Real> LogDensity, Decay Decay)> Rays = new()
    {
        ["normal"] = (x => -x * x / 2, Decay.Light),
        ["exponential"] = (x => -x, Decay.Light),
        ["wall"] = (x => x > 5 ? double.NaN : 0, Decay.Light),
        ["high power"] = (x => -12 * Real.LogP1(x), Decay.Light),
        ["power of 7.5"] = (x => -7.5 * Real.LogP1(x), Decay.Heavy),
        ["Cauchy"] = (x => -Real.LogP1(x * x), Decay.Heavy),
        ["Cauchy up to a wall"] = (x => x > 1e4 ? double.NaN : -Real.LogP1(x * x), Decay.Heavy),
        ["slow exponential"] = (x => -x / 1000, Decay.Heavy),
        ["barely proper"] = (x => -1.1 * Real.LogP1(x), Decay.Heavy),
        ["inverse"] = (x => -Real.LogP1(x), Decay.Plateau),
        ["plateau"] = (x => 30 * Real.Exp(-x), Decay.Plateau),
        ["rounded to infinity"] = (x => x > 40 ? double.PositiveInfinity : -x, Decay.Light),
        ["far away"] = (x => -Real.Square(x / 1e20 - 100), Decay.Heavy),
        ["level"] = (_ => 3, Decay.None),
        ["rising"] = (x => Real.Exp(x), Decay.None),
    };

    public static TheoryData<string> RayNames => [.. Rays.Keys];

    [Theory]
    [MemberData(nameof(RayNames))]
    public void A_ray_tells_how_a_density_falls(string name)
    {
        var from = new Dynamics(Forces.Of(x => Rays[name].LogDensity(x[0]))).At([0]);
        Assert.Equal(Rays[name].Decay, Ray.Follow(from, [1]));
        Assert.Equal(Decay.Light, Ray.Follow(from, [0]));
    }

    [Fact]
    public void A_ray_along_a_tiny_direction_still_goes_far() =>
        Assert.Equal(Decay.Light, Ray.Follow(new Dynamics(Forces.Of(x => -x.Dot(x))).At([0]), [1e-20]));

    [Fact]
    public void Unknowns_that_are_not_identified_are_named()
    {
        Tune(x => -Real.Square(x[0] + x[1]), 2)
            .Fails(FailureKind.InvalidInput, "does not change as a moves by -1, b moves by 1, so");
        Tune(x => -Real.Square(x[0] - 100 * x[2]) - x[1] * x[1], 3)
            .Fails(
                FailureKind.InvalidInput,
                "not identified: the density does not change as a moves by 1, x[2] moves by 0.01, so"
            );
        Tune(x => -(x[1..] - x[..^1]).Square().Sum(), 9).Fails(FailureKind.InvalidInput, ", and 3 others move too");
        Tune(x => -x[0] * x[0], 2).Fails(FailureKind.InvalidInput, "does not change as b grows");
    }

    [Fact]
    public void A_direction_that_is_flat_only_near_the_start_is_no_fault() =>
        Assert.True(Tune(x => -x[0] * x[0] - Real.Square(Real.Max(Real.Abs(x[1]) - 4, 0)), 2).Ok().Verdict.Converged);

    [Fact]
    public void Improper_directions_are_named()
    {
        Tune(x => -x[0] * x[0] - Real.Softplus(x[1]), 2)
            .Fails(FailureKind.InvalidInput, "does not fall as b falls, so it has no finite integral");
        var ridge = Tune(x => x[0] + x[1] - Real.Square(x[0] - x[1]), 2).Ok();
        Assert.Matches(
            "^The density may be improper: .* as a moves by 1, b moves by 1. Add a proper prior.$",
            ridge.Warnings[0]
        );
        var plateau = Tune(x => -x[0] * x[0] + 30 * Real.Exp(-x[1] * x[1] / 60) - Real.Square(Real.Max(x[1], 0)), 2)
            .Ok();
        Assert.Equal(
            new Reason(
                ReasonKind.Improper,
                "The density is improper: it levels off as b falls, so it has no finite integral. Add a proper prior."
            ),
            Assert.Single(plateau.Verdict.Reasons)
        );
    }

    [Fact]
    public void A_probe_warps_heavy_tails_and_names_a_plateau()
    {
        static FarField Probe(Func<RealVec, Real> logDensity) =>
            FarField.Probe(new Dynamics(Forces.Of(logDensity)).At([0, 0]), [2, 3], [], i => $"x{i}").Ok();
        Assert.Equal([0, 3], Probe(x => -x[0] * x[0] - Real.LogP1(x[1] * x[1])).Warp.Widths);
        var plateau = Probe(x => 9 * Real.Exp(-x[0] * x[0]) - Real.LogP1(x[1] * x[1]));
        Assert.Equal((2, true), (plateau.Reasons.Length, plateau.Warp.IsNone));
    }

    [Fact]
    public void A_direction_is_told_by_its_larger_parts() =>
        Assert.Equal("as x0 moves by -0.5, x2 moves by 1", FarField.Along([-500, 0.01, 1000], i => $"x{i}"));

    [Fact]
    public void A_dependence_is_found_in_any_units()
    {
        var dynamics = new Dynamics(Forces.Of(x => -Real.Square(x[0] + x[1]) - Real.Square(1e-8 * x[2])));
        Rand.Using(random =>
                FarField.RequireIdentified(dynamics.At([0, 0, 0]), WarmUp.Around(dynamics.At([0, 0, 0]), random), i =>
                    $"x{i}"
                )
            )
            .Run(Expect.Seed)
            .Fails(FailureKind.InvalidInput, "as x0 moves by -1, x1 moves by 1, so");
        var around = Rand.Using(random => WarmUp.Around(dynamics.At([3, 3, 3]), random).First().X[0]);
        Expect.Mean([3, 1], around.Select(x => Vec.Of(x, (x - 3) * (x - 3))), 200);
    }

    [Fact]
    public void A_budget_remembers_the_latest_numerical_failure()
    {
        var budget = new PilotBudget();
        var counted = budget.Counted(x => new(double.NaN, x, new($"at {x[0]}", IsNumerical: x[0] > 0)));
        counted([1]);
        counted([-1]);
        Assert.Equal("at 1", budget.Failure!.Message);
    }

    [Fact]
    public void A_warp_is_a_change_of_variables()
    {
        var warp = new Warp([5, 2], [0, 3]);
        static Real Plain(RealVec x) => -x.Dot(x) / 50;
        static Real Changed(RealVec q) =>
            Plain([q[0], 2 + 3 * Real.Sinh((q[1] - 2) / 3)]) + Real.Log(Real.Cosh((q[1] - 2) / 3));
        var (expected, found) = (Derivative.Of(Changed, [1, 7]), warp.Of(Forces.Of(Plain))([1, 7]));
        Expect.Close([expected.Value, .. expected.Gradient], [found.Value, .. found.Gradient]);
        Expect.Close([1, 7], warp.Inward([1, 2 + 3 * Math.Sinh(5 / 3.0)]));
        Assert.Equal(double.NegativeInfinity, warp.Of(Forces.Of(_ => 0))([0, 1e4]).Value);
    }

    [Fact]
    public void A_heavy_tail_is_reached_and_left()
    {
        static Real Cauchy(RealVec x, double centre) => -Real.LogP1(Real.Square(x[0] - centre)) - x[1] * x[1];
        var tuned = Tune(x => Cauchy(x, 0), 2).Ok();
        var beyondTen = 2 * Math.Atan(0.1) / Math.PI;
        TunedDensityTests.Holds(null, tuned.Law, [beyondTen], 8, x => [Math.Abs(x[0]) > 10 ? 1 : 0]);
        TunedDensityTests.Holds(null, tuned.LawFor(x => Cauchy(x, 1), [0, 0]), [0.5], 8, x => [x[0] > 1 ? 1 : 0]);
        TunedDensityTests.Holds(null, tuned.LawFor(x => Cauchy(x, -40), [0, 0]), [0.5], 8, x => [x[0] > -40 ? 1 : 0]);
        Assert.Contains(tuned.Law.Kernel!.Chain([1e6, 0], Expect.Seed).Take(60), step => Math.Abs(step.State[0]) < 10);
    }

    [Fact]
    public void Differences_stand_in_for_a_gradient_that_is_lost()
    {
        static Real Lost(Real x) => x.Chain(x.Value, double.NaN);
        Expect.Close([6, 5], Forces.Of(x => Lost(x[0] * x[0]) + 5 * x[1])([3, 1]).Gradient, 1e-4);
        Assert.Equal([0], Forces.Of(x => x[0] > 3 ? double.NaN : Lost(x[0]))([3]).Gradient);
    }

    [Fact]
    public void Far_points_may_throw_but_a_cancellation_is_passed_on()
    {
        Assert.Equal(double.NegativeInfinity, Forces.Of(_ => throw new ArithmeticException()).Guarded()([1]).Value);
        Assert.Equal(double.NegativeInfinity, Forces.Of(_ => 0).Guarded()([double.NaN]).Value);
        Assert.Throws<OperationCanceledException>(() =>
            Forces.Of(_ => throw new OperationCanceledException()).Guarded()([1])
        );
    }

    [Fact]
    public void The_search_leaves_out_points_that_cost_far_more_than_a_usual_one()
    {
        var density = Forces.Of(
            RecordedFunction.OnTape(x => RealVec.Repeat(x[0], (int)x[0].Value).Sum()),
            [],
            Exactness.ForSearch(1000)
        );
        Assert.Equal((19_000.0 * 19_000, double.NegativeInfinity), (density([19_000]).Value, density([21_000]).Value));
    }

    [Theory]
    [InlineData(300, 1)]
    [InlineData(0, 12_000)]
    public void Mass_that_costs_far_more_than_the_start_is_still_found(int slope, int jump)
    {
        int Cost(double x) => (int)Math.Clamp(slope * x + (x > 5 ? jump : 0), 1, 20_000);
        var tuned = Tune(x => 0 * RealVec.Repeat(x[0], Cost(x[0].Value)).Sum() - Real.Square(x[0] - 50) / 2, 1).Ok();
        Assert.True(tuned.Verdict.Converged);
        Assert.InRange(tuned.UsualPoint[0], 45, 55);
    }

    [Fact]
    public void A_warp_follows_the_top_of_a_like_density_in_its_heavy_coordinates()
    {
        static Differentiable At(double top) =>
            Forces.Of(x => -Real.LogP1(Real.Square(x[0] - top)) - Real.Square(x[1] - top));
        var moved = new Warp([1, 0], [2, 0]).Following(At(0.5), At(30.5), new([1, 1]));
        Expect.Close([31, 7], moved.Outward([1, 7]), 1e-3);
        Expect.Close([4, 7], moved.Inward(moved.Outward([4, 7])));
    }

    [Fact]
    public void Mass_that_cannot_be_computed_is_reported()
    {
        var underflowing = Tune(x => Real.Log(Real.Exp(-725 - x[0] * x[0] / 2) + Real.Exp(-726 - x[0] * x[0])), 1).Ok();
        Assert.Contains(underflowing.Verdict.Reasons, reason =>
            reason.Kind == ReasonKind.FailedDraws && reason.Message.EndsWith("Work in logs.", StringComparison.Ordinal)
        );

        static Real Singular(RealVec x) =>
            new RealMatrix([1, Real.Tanh(19 * x[0]), Real.Tanh(19 * x[0]), 1], 2, 2).Cholesky()[0, 0];
        var failing = Tune(x => -x[0] * x[0] + Singular(x), 1).Ok();
        Assert.Contains(
            "Some evaluations also failed: A matrix is too near to singular",
            Assert.Single(failing.Warnings)
        );
    }

    [Fact]
    public void Mass_that_rounds_to_a_limit_is_reported_and_a_mere_pole_there_is_no_fault()
    {
        static RunVerdict Beta(double shape) =>
            Tune(new NamedDensity(u => LogDensity.Beta(u.Bounded("p", 0, 1), 3, shape)).LogDensity, 1).Ok().Verdict;
        Assert.True(Beta(0.5).Converged);
        Assert.Contains("its distance from the limit is lost to rounding", Assert.Single(Beta(0.05).Warnings));
        Assert.True(new Dynamics(Forces.Of(_ => double.PositiveInfinity)).At([0]).HasFailed);
    }

    [Fact]
    public void A_budget_counts_gradients_and_a_stop_is_final()
    {
        var answers = new Queue<bool>([false, true, false]);
        var budget = new PilotBudget();
        var counted = budget.Counted(Forces.Of(x => x[0]));
        counted([0]);
        var isSpent = budget.Allow(1);
        Assert.False(isSpent());
        counted([0]);
        Assert.True(isSpent());

        var stopped = new PilotBudget(answers.Dequeue).Allow(9);
        Assert.Equal((false, true, true), (stopped(), stopped(), stopped()));
    }

    [Fact]
    public void A_pilot_that_must_stop_ends_at_once()
    {
        var calls = 0;
        var options = new PilotOptions { MustStop = () => calls > 200, BeforeGradient = () => calls++ };
        var tuned = TunedDensity.Tune(x => -x.Dot(x), [3, 3], options).Run(Expect.Seed).Ok();
        Assert.InRange(calls, 200, 400);
        Assert.Contains(tuned.Verdict.Reasons, reason => reason.Kind == ReasonKind.Unchecked);
    }

    private static Fin<TunedDensity> Tune(Func<RealVec, Real> logDensity, int count) =>
        TunedDensity.Tune(logDensity, Vec.Zeros(count), new() { Names = ["a", "b"] }).Run(Expect.Seed);
}
