namespace UnbiasedCso.Core.Tests;

/// <summary>
/// A chain that counts down to 0 and stays has mean 0, and an unbiased estimate of that without chance is exactly 0.
/// </summary>
[Trait("Category", "Quick")]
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

    [Fact]
    public void The_plan_takes_the_ninetieth_percentile()
    {
        Assert.Equal(
            [1, 9, 19],
            new[] { 1, 10, 21 }.Select(count => new MeetingTimes(1, Vec.Tabulate(count, i => count - i)).Usual)
        );
        Assert.Equal(
            new CouplingPlan(9, 9, 90) { MaxMeetingTime = 99 },
            CouplingPlan.Pilot(Countdown, 11, 99).Run(default).Ok()
        );
        CouplingPlan.Pilot(Countdown, 0).Run(default).Fails(FailureKind.InvalidInput, "at least one run");
        MeetingTimes
            .Measure(Countdown, 0, 1, 99, new SerialExecutor())
            .Run(default)
            .Fails(FailureKind.InvalidInput, "a lag of at least 1");
    }

    [Fact]
    public void Meeting_times_bound_the_distance_from_stationarity()
    {
        var times = new MeetingTimes(2, [1, 3, 8]);
        Assert.Equal([7 / 3.0, 5 / 3.0, 1, 1 / 3.0, 0], new[] { 0, 1, 3, 7, 8 }.Select(times.DistanceBound));
        Assert.Equal((4, 3, 8), (times.Mean, times.BurnIn(1), times.BurnIn(0)));
    }

    [Fact]
    public void The_pilots_lag_grows_past_early_rejections()
    {
        static InnerLaw<Vec> Walk(double scale) =>
            new CoupledMove<Vec>(
                Metropolis.RandomWalk(x => -x.Dot(x) / 2, scale),
                Metropolis.CoupledRandomWalk(x => -x.Dot(x) / 2, scale)
            ).From(Rand.Return(Vec.Of(3, 3, 3)));
        var pilot = MeetingTimes.Pilot(Walk(1.4), 20, 1000, new SerialExecutor()).Run(Expect.Seed).Ok();
        Assert.InRange(pilot.Usual, 15, pilot.Lag);
        Assert.Equal(20, pilot.Times.Count);
        CouplingPlan
            .Pilot(Walk(200))
            .Run(Expect.Seed)
            .Fails(FailureKind.ChainsDidNotMeet, "stuck: it moved 0 times in 10000 steps");
        CouplingPlan.Pilot(Walk(1e-6), 10, 300).Run(Expect.Seed).Fails(FailureKind.ChainsDidNotMeet, "did not meet");
        Assert.Equal(8, MeetingTimes.StepsToMove(Countdown with { Start = Rand.Return(0) }).Run(default).Ok());
        Assert.All([0, double.NaN], scale =>
            Assert.Throws<ArgumentOutOfRangeException>(() => Metropolis.RandomWalk(_ => 0, scale))
        );
        Assert.Throws<ArgumentOutOfRangeException>(() => Metropolis.CoupledRandomWalk(_ => 0, 0));
    }

    [Fact]
    public void A_walk_evaluates_its_density_once_a_step()
    {
        var calls = 0;
        Metropolis.RandomWalk(x => ++calls * 0 - x.Dot(x), 1).Times(20)([0], Expect.Seed);
        Assert.Equal(21, calls);
    }
}
