using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedDraws;

namespace UnbiasedCso.Core.Tests;

/// <summary>How one draw lays out its estimates, shares its random numbers and explains its failures.</summary>
[Trait("Category", "Quick")]
public class CommonDrawTests
{
    [Fact]
    public void Each_part_holds_the_objective_and_then_the_limit()
    {
        var solver = new AdaptiveApproximation(Giving(_ => [1, 2, 3, 4]))
        {
            Limits = [new(Giving(_ => [10, 20, 30, 40]), 0, IsUpper: true)],
        };
        var draw = DrawOf(solver);
        draw.Estimators = draw.Estimators with { Parts = 2 };
        var estimates = draw.Estimates([0]);
        Assert.Equal([1, 2, 10, 20, 3, 4, 30, 40], estimates);
        Assert.Equal([3 + 2 * 30, 4 + 2 * 40], draw.Lagrangian(estimates, part: 1));
    }

    [Fact]
    public void Every_function_and_replicate_has_its_own_random_numbers_at_every_point()
    {
        var noise = Drawing((_, _) => Draw.Uniform.Bind(u => Success([u, 0])));
        var draw = DrawOf(new(noise) { Limits = [new(noise, 0, IsUpper: true)] });
        double[] Numbers(double xi) =>
            [.. Enumerable.Range(0, 3).SelectMany(replicate => draw.Estimates([xi], replicate)).Where(u => u > 0)];
        Assert.Equal(6, Numbers(0).Distinct().Count());
        Assert.Equal(Numbers(0), Numbers(1));
    }

    [Fact]
    public void A_trial_point_that_is_refused_is_a_failure_that_records_the_point()
    {
        var draw = DrawOf(new(Giving(xi => xi[0] > 1 ? throw new ArgumentOutOfRangeException(nameof(xi)) : [0, 0])));
        _ = draw.Estimates([2]);
        var failures = draw.Diagnose();
        Assert.Equal((FailureKind.InvalidInput, 1), (failures.Kind, failures.Uncured));
        Assert.Equal([2], failures.RefusedAt);
    }

    [Fact]
    public void A_refusal_of_the_best_point_too_reaches_the_caller()
    {
        var draw = DrawOf(new(Giving(xi => throw new ArgumentOutOfRangeException(nameof(xi)))));
        Assert.Throws<ArgumentOutOfRangeException>(() => draw.Estimates([2]));
    }

    [Fact]
    public void Any_other_exception_at_a_trial_point_reaches_the_caller()
    {
        var draw = DrawOf(new(Giving(xi => xi[0] > 1 ? throw new InvalidOperationException() : [0, 0])));
        Assert.Throws<InvalidOperationException>(() => draw.Estimates([2]));
    }

    [Theory]
    [InlineData(FailureKind.NonFiniteGradient, 1)]
    [InlineData(FailureKind.WorkLimit, 0)]
    public void Only_a_gradient_that_is_not_finite_is_retried_with_a_larger_sample(FailureKind kind, int cured)
    {
        var oracle = Drawing(
            (estimator, _) =>
                estimator is Multilevel { Scheme: AntitheticScheme { Base: > 1 } }
                    ? Success([0, 0])
                    : Rand.Fail<Estimate>(new Failure(kind, "Too few."))
        );
        var draw = DrawOf(new(oracle));
        _ = draw.Estimates([2]);
        Assert.Equal(new(1, kind, "Too few.", cured, 1 - cured, RefusedAt: []), draw.Diagnose());
    }

    /// <summary>The first draw of a run whose best point is 0, and whose limits have the multiplier 2.</summary>
    private static CommonDraw DrawOf(AdaptiveApproximation solver)
    {
        var state = solver.Untuned([0]) with { Multipliers = Vec.Tabulate(solver.Limits.Count, _ => 2) };
        return new(solver, state, [.. state.Cursor.Outer.Select(outer => outer.Take(1).Draws(0))], Expect.Seed);
    }
}
