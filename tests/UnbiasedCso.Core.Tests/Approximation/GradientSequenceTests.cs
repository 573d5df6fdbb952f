using UnbiasedCso.Core.Approximation;
using static UnbiasedCso.Core.Tests.ScriptedStates;
using static UnbiasedCso.Core.Tests.SmallProblems;

namespace UnbiasedCso.Core.Tests;

/// <summary>The solver over a sequence of gradients.</summary>
[Trait("Category", "Quick")]
public class GradientSequenceTests
{
    [Fact]
    public void A_trace_has_one_answer_for_each_step_and_only_the_last_is_assessed()
    {
        var solver = Following(xi => xi) with { Iterations = 3, Batch = 1 };
        Answer[] answers = [.. solver.Trace([1], Expect.Seed, Serial).Select(answer => answer.Ok())];
        Assert.Equal(
            [(1, false), (2, false), (3, true)],
            answers.Select(answer => ((int)answer.Iterations, answer.Assessment is not null))
        );
    }

    [Fact]
    public void A_trace_from_an_invalid_start_is_one_failure() =>
        Assert
            .Single(Following(xi => xi).Trace([double.NaN], Expect.Seed, Serial))
            .Fails(FailureKind.InvalidInput, "finite");

    [Fact]
    public void The_exact_optimum_is_judged_to_have_converged()
    {
        var found = Following(xi => [xi[0] - 1]).Judge([0], [1], gradients: 1000, Expect.Seed, Serial);
        Assert.Equal((true, 1000), (found.Converged, found.Gradients));
    }

    [Fact]
    public void An_answer_at_which_every_gradient_fails_has_an_infinite_error()
    {
        var found = Following(_ => [double.NaN]).Judge([0], [1], gradients: 1000, Expect.Seed, Serial);
        found.Warns(ReasonKind.FailedDraws, "not finite");
        Assert.Equal(double.PositiveInfinity, found.StandardError[0]);
    }

    [Fact]
    public void Every_setting_of_the_estimator_may_be_tuned_by_default() =>
        Assert.All(Enum.GetValues<Tunable>(), setting => Assert.True(Following(xi => xi).Tunable.HasFlag(setting)));

    private static TunedApproximation Following(Func<Vec, Vec> gradient)
    {
        GradientDraw draw = (_, xi) => Rand.Return(Fin<Estimate>.Succ(new(gradient(xi), 1)));
        return new(_ => Enumerable.Repeat(draw, int.MaxValue), NoInnerDraws);
    }
}
