namespace UnbiasedCso.Core.Tests;

/// <summary>
/// A chain that counts down to 0 and stays has mean 0, and an unbiased estimate of that without chance is exactly 0.
/// </summary>
public class CoupledTests
{
    private static readonly InnerLaw<int> Countdown = new(Rand.Return(9))
    {
        Kernel = Kernel.From<int>(x => Rand.Return(Math.Max(x - 1, 0))),
        Coupled = (x, y, rng) => (new(Math.Max(x - 1, 0), Math.Max(y - 1, 0), Math.Max(x, y) <= 1), rng),
    };

    private static readonly Target<int> Mean = SchemeTests.Square with
    {
        Law = Countdown,
        Phi = m => [m[0] + 1],
        IsLinear = true,
    };

    [Fact]
    public void The_correction_removes_the_start_for_every_plan()
    {
        foreach (
            var plan in from lag in Enumerable.Range(1, 5)
            from k in Enumerable.Range(0, 5)
            from extra in new[] { 0, 1, 3, 20 }
            select new CouplingPlan(lag, k, k + extra)
        )
        {
            var estimate = Estimator.Coupled(plan).Estimate(Mean).Run(default).Ok();
            Assert.Equal(1, estimate.Value[0], 1e-12);

            // Two starts, the lag, nine coupled steps at two each, and single steps from there to the length.
            Assert.Equal(2 + plan.Lag + 18 + Math.Max(0, plan.Length - plan.Lag - 9), estimate.Cost);
        }
    }

    [Fact]
    public void Only_the_planned_steps_are_averaged()
    {
        var met = SchemeTests.Square.Law with { Coupled = (x, _, rng) => (new(x + 1, x + 1, true), rng) };
        Assert.Equal(
            [14.5 * 14.5],
            new CoupledScheme(new(1, 3, 6)).Run(SchemeTests.Square with { Law = met }, 0, 0).Run(default).Ok().Values[0]
        );
    }

    [Fact]
    public void A_function_that_is_not_linear_takes_a_random_number_of_pairs()
    {
        var costs = Estimator
            .Coupled(new(1, 0, 0))
            .Estimate(Mean with { IsLinear = false })
            .Repeat(50)
            .Run(Expect.Seed)
            .Select(e => e.Ok().Cost)
            .Distinct()
            .Order();
        Assert.Equal([21, 42, 84], costs.Take(3));
        Assert.Equal(3 * 21, new CoupledScheme(new(1, 0, 0), Base: 3).Run(Mean, 0, 0).Run(default).Ok().Cost);
    }

    [Fact]
    public void Chains_may_take_all_the_steps_allowed_and_no_more()
    {
        Fin<Estimate> Allowed(int steps) =>
            Estimator.Coupled(new(2, 2, 5) { MaxMeetingTime = steps }).Estimate(Mean).Run(default);
        Assert.True(Allowed(9).IsSucc);
        Allowed(8).Fails(FailureKind.ChainsDidNotMeet, "did not meet in 8 steps");
        Allowed(1).Fails(FailureKind.ChainsDidNotMeet, "did not meet in 1 steps");
        Assert.Equal(9, CouplingPlan.MeetingTime(Countdown, 9).Run(default).Ok());
        CouplingPlan
            .Pilot(Countdown, maxMeetingTime: 8)
            .Run(default)
            .Fails(FailureKind.ChainsDidNotMeet, "did not meet in 8 steps");
    }

    [Theory]
    [InlineData(0, 0, 0, 1)]
    [InlineData(1, -1, 0, 1)]
    [InlineData(1, 2, 1, 1)]
    [InlineData(1, 0, 0, 0)]
    public void An_invalid_plan_is_refused(int lag, int burnIn, int length, int most) =>
        Estimator
            .Coupled(new(lag, burnIn, length) { MaxMeetingTime = most })
            .Estimate(Mean)
            .Run(default)
            .Fails(FailureKind.InvalidInput, "A coupling plan needs");

    [Theory]
    [InlineData(1, 1)]
    [InlineData(10, 9)]
    [InlineData(21, 19)]
    public void The_pilot_takes_the_ninetieth_percentile(int runs, int lag)
    {
        // Run r starts both chains at runs − r, and so meets in that many steps.
        var starts = 2 * runs + 1;
        var law = Countdown with { Start = rng => (starts-- / 2, rng) };
        Assert.Equal(
            new CouplingPlan(lag, lag, 10 * lag) { MaxMeetingTime = 99 },
            CouplingPlan.Pilot(law, runs, 99).Run(default).Ok()
        );
        CouplingPlan.Pilot(law, 0).Run(default).Fails(FailureKind.InvalidInput, "at least one run");
    }
}
