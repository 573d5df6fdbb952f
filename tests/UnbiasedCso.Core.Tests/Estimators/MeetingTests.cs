namespace UnbiasedCso.Core.Tests;

/// <summary>Pilots and failures of coupled chains that count upwards, and meet after a scripted time.</summary>
[Trait("Category", "Quick")]
public class MeetingTests
{
    private static readonly SerialExecutor Serial = new();

    [Fact]
    public void One_pair_at_a_lag_of_one_can_be_measured() =>
        Assert.Equal([5.0], MeetingTimes.Measure(MeetingAfter(5), 1, 1, 99, Serial).Run(default).Ok().Times);

    [Theory]
    [InlineData(8, 8)]
    [InlineData(9, 18)]
    public void A_pilot_raises_its_lag_only_if_the_meeting_time_exceeds_it(int time, int lag) =>
        Assert.Equal(lag, MeetingTimes.Pilot(MeetingAfter(time), 2, 99, Serial).Run(default).Ok().Lag);

    [Theory]
    [InlineData(3, 3)]
    [InlineData(10, 10)]
    [InlineData(11, 10 + 11)]
    public void Only_a_pilot_of_more_than_ten_pairs_finds_its_lag_in_a_separate_run(int pairs, int run)
    {
        var met = 0;
        var law = MeetingAfter(1) with { Coupled = (x, _, rng) => (new(x + 1, x + 1, ++met > 0), rng) };
        Assert.Equal(pairs, MeetingTimes.Pilot(law, pairs, 99, Serial).Run(default).Ok().Times.Count);
        Assert.Equal(run, met);
    }

    [Fact]
    public void Meeting_times_cannot_be_measured_without_a_kernel_or_without_its_coupling()
    {
        const string Need = "The coupled estimator needs a kernel and its coupling";
        var law = MeetingAfter(1);
        MeetingTimes.StepsToMove(law with { Kernel = null }).Run(default).Fails(FailureKind.InvalidInput, Need);
        MeetingTimes
            .Measure(law with { Coupled = null }, 1, 2, 99, Serial)
            .Run(default)
            .Fails(FailureKind.InvalidInput, Need);
    }

    [Fact]
    public void A_chain_is_stuck_only_if_it_has_not_made_its_moves_by_the_last_step_allowed()
    {
        static Fin<int> StepsIfIdleFor(ulong idle) =>
            MeetingTimes
                .StepsToMove(
                    new InnerLaw<int>(Rand.Return(0))
                    {
                        Kernel = (x, rng) => (new(rng.Position < idle ? x : x + 1, 1, 1), rng.Skip(1)),
                    }
                )
                .Run(default);
        Assert.Equal(10_000, StepsIfIdleFor(10_000 - 8).Ok());
        StepsIfIdleFor(10_000 - 7).Fails(FailureKind.ChainsDidNotMeet, "7 times in 10000 steps. Lower the scale");
    }

    [Fact]
    public void The_pairs_of_a_law_with_lanes_are_timed_together_in_them()
    {
        var (law, jobs) = (MeetingAfter(4), new List<int>());
        var lanes = new PairLanes<int>(
            (pairs, _) =>
            {
                jobs.Add(pairs.Count);
                ChainPair<int>.Run(law, pairs);
            }
        );
        Assert.Equal(
            [4.0, 4, 4],
            MeetingTimes.Measure(law with { Lanes = lanes }, 2, 3, 99, Serial).Run(default).Ok().Times
        );
        Assert.Equal([3], jobs);
        Assert.Equal(law, law with { Lanes = lanes } with { Lanes = null });
    }

    [Fact]
    public void Chains_that_do_not_meet_take_no_step_beyond_their_limit_and_say_what_to_do()
    {
        var steps = 0;
        var law = MeetingAfter(1) with { Coupled = (x, y, rng) => (new(x + 1, y + 1, ++steps < 0), rng) };
        Limited(SchemeTests.Square with { Law = law })
            .Fails(FailureKind.ChainsDidNotMeet, "in 3 steps. Improve the kernel or its coupling, or allow more steps");
        Assert.Equal(3, steps);
    }

    [Fact]
    public void An_unusable_state_at_the_last_step_allowed_is_reported_before_the_failure_to_meet() =>
        Limited(
                SchemeTests.Square with
                {
                    Law = MeetingAfter(50),
                    Statistic = (x, _) => x == 4 ? new Failure(FailureKind.ParticleCollapse, "at 4") : null,
                }
            )
            .Fails(FailureKind.ParticleCollapse, "at 4");

    [Theory]
    [InlineData(3, 1)]
    [InlineData(3 * Nesting.DefaultSize, 3)]
    public void A_nested_draw_on_chains_has_a_pair_for_each_default_size_and_at_least_one(int size, int pairs) =>
        Assert.Equal(new CoupledScheme(new(4, 4, 40), pairs), Nesting.For(MeetingAfter(4), size).Ok().Scheme);

    [Fact]
    public void The_pilot_of_a_nested_draw_shares_no_stream_with_the_first_jobs_of_seed_zero()
    {
        static List<Rng> Starts(Action<InnerLaw<int>> run)
        {
            var streams = new List<Rng>();
            run(
                MeetingAfter(1) with
                {
                    Start = rng =>
                    {
                        streams.Add(rng);
                        return (0, rng);
                    },
                }
            );
            return streams;
        }
        var own = Starts(law => Nesting.For(law).Ok());
        Assert.NotEmpty(own);
        Assert.All(Enumerable.Range(0, 3), job =>
            Assert.Empty(own.Intersect(Starts(law => CouplingPlan.Pilot(law, 1).Run(Rng.FromSeed(0).Split(job)).Ok())))
        );
    }

    private static Fin<Increments> Limited(Target<int> target) =>
        new CoupledScheme(new(1, 0, 0) { MaxMeetingTime = 3 }).Run(target, 0, 0).Run(default);

    /// <summary>The second chain moves only in coupled steps, so its state counts them.</summary>
    private static InnerLaw<int> MeetingAfter(int steps) =>
        new(Rand.Return(0))
        {
            Kernel = Kernel.From<int>(x => Rand.Return(x + 1)),
            Coupled = (x, y, rng) => (y + 1 < steps ? new(x + 1, y + 1, false) : new(x + 1, x + 1, true), rng),
        };
}
