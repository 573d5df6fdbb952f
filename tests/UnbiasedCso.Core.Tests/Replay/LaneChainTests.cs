using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Tests;

/// <summary>Pairs of chains and a pilot's tasks in lanes, against the same one at a time.</summary>
public class LaneChainTests
{
    private static readonly CouplingPlan Plan = new(Lag: 2, BurnIn: 1, Length: 6);

    private static readonly Dictionary<string, Func<RealVec, Real>> Densities = new()
    {
        ["smooth"] = x => -x.Dot(x) / 2 - Real.Softplus(x[0] + 2 * x[1]),
        ["a wall"] = x => x[0] < -0.5 ? double.NegativeInfinity : -x.Dot(x) / 2,
        ["a branch"] = x => -x.Dot(x) / 2 - (x[1] > -0.3 ? x[1] : 2 * x[1] + 0.3),
        ["a cliff"] = x => -x.Dot(x) / 2 - 1e4 * Real.Softplus(40 * (x[2] - 1.2)),
    };

    public static TheoryData<string, bool> Cases =>
        new()
        {
            { "smooth", true },
            { "smooth", false },
            { "a wall", true },
            { "a branch", false },
            { "a cliff", false },
        };

    [Theory]
    [MemberData(nameof(Cases))]
    [Trait("Category", "Quick")]
    public void Pairs_in_lanes_take_the_steps_of_the_kernels(string name, bool isStretched)
    {
        var law = Law(name, isStretched);
        var (together, alone) = (Pairs(law), Pairs(law with { Lanes = null }));
        Assert.Equal(alone.Select(pair => pair.Cost), together.Select(pair => pair.Cost));
        Assert.All(alone, (pair, i) => Expect.Close(pair.Value, together[i].Value, 1e-7));
        Assert.Equal(name == "a cliff", alone.Any(pair => pair.Value[^1] != 0));
        Assert.Contains(alone, pair => pair.Cost > alone.Min(other => other.Cost));
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_pairs_bits_do_not_depend_on_the_pairs_beside_it() =>
        Assert.Equal(Pairs(Law("a wall", true))[18..], Pairs(Law("a wall", true), first: 18));

    [Fact]
    [Trait("Category", "Quick")]
    public void Meeting_times_are_the_same_in_lanes_and_so_is_a_failure_to_meet()
    {
        var law = Law("smooth", true);
        Fin<MeetingTimes> Times(InnerLaw<Vec> own, int patience) =>
            MeetingTimes.Measure(own, 2, 21, patience, new SerialExecutor()).Run(Expect.Seed);
        var times = Times(law, 1000).Ok();
        Assert.Equal(Times(law with { Lanes = null }, 1000).Ok().Times, times.Times);
        Assert.Equal(times.Times, Times(law, (int)times.Times.Max()).Ok().Times);
        Times(law, (int)times.Times.Max() - 1).Fails(FailureKind.ChainsDidNotMeet, "did not meet");
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void Each_step_in_lanes_is_shown_and_may_end_the_run()
    {
        var (law, steps) = (Law("smooth", false), 0);
        var pairs = Pairs(law with { Lanes = law.Lanes! with { AfterStep = _ => steps++ } });
        Assert.InRange(steps, pairs.Length * Plan.Length, pairs.Sum(pair => pair.Cost - 2));
        Assert.Throws<TimeoutException>(() =>
            Pairs(law with { Lanes = law.Lanes with { AfterStep = _ => throw new TimeoutException() } })
        );
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void A_law_with_another_start_or_kernel_has_no_lanes()
    {
        var law = Law("smooth", false);
        Assert.True(law.PairsInJob > 8);
        Assert.NotNull((law with { SetupCost = 3 }).Lanes);
        Assert.All(
            [
                law with
                {
                    Start = Rand.Return<Vec>([0, 0, 0]),
                },
                law with
                {
                    Kernel = Kernel.Identity<Vec>(),
                },
                law with
                {
                    Coupled = null,
                },
            ],
            other => Assert.Equal((null, 1), (other.Lanes, other.PairsInJob))
        );
        new CoupledScheme(Plan)
            .Pairs([(Mean(law with { Coupled = null }), Expect.Seed)])[0]
            .Fails(FailureKind.InvalidInput, "coupling");
        Assert.Empty(new CoupledScheme(Plan).Pairs<Vec>([]));
    }

    [Fact]
    public void Only_a_replayed_density_with_one_mode_and_light_tails_has_lanes()
    {
        static bool HasLanes(Func<RealVec, Real> density, bool replay = true) =>
            TunedDensity.Tune(density, [0.5], new() { Replay = replay }).Run(Expect.Seed).Ok().Lanes is not null;
        Assert.True(HasLanes(x => -x.Dot(x)));
        Assert.False(HasLanes(x => -x.Dot(x), replay: false));
        Assert.False(HasLanes(x => -2 * Real.LogP1(x.Dot(x))));
        Assert.False(HasLanes(x => Real.LogSumExp(-x.Dot(x), -Real.Square(x[0] - 9))));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    [InlineData(19)]
    [Trait("Category", "Quick")]
    public void Tasks_in_lockstep_get_their_own_gradients_and_end_in_order(int count)
    {
        var function = Densities["a branch"];
        var lanes = new Lockstep(RecordedFunction.Of(function, [0.1, 0.1, 0.1]), Exactness.Full);
        var (density, order) = (lanes.Density(), new List<int>());
        async Pending<Vec> Step(Vec x, int task)
        {
            await lanes.Ready(x);
            order.Add(task);
            return x + 0.3 * density(x).Gradient;
        }
        async Pending<Vec> Ascend(int task)
        {
            var x = Replays.Normals(3, (ulong)task);
            for (var step = 0; step <= task; step++)
                x = await Step(x, task);
            return x;
        }
        Assert.All(lanes.All(Enumerable.Range(0, count).Select(Ascend)), (end, task) =>
            Expect.Close(
                Enumerable
                    .Range(0, task + 1)
                    .Aggregate(Replays.Normals(3, (ulong)task), (x, _) =>
                        x + 0.3 * Derivative.Of(function, x).Gradient
                    ),
                end
            )
        );
        Assert.Equal(Enumerable.Range(0, Math.Min(count, 8)), order.Take(Math.Min(count, 8)));

        // Outside a call for all, nothing pauses.
        Assert.True(Ascend(2).IsCompleted);
    }

    [Fact]
    [Trait("Category", "Quick")]
    public void An_exception_in_a_paused_task_reaches_the_caller()
    {
        var lanes = new Lockstep(RecordedFunction.Of(Densities["smooth"], [0.1, 0.1, 0.1]), Exactness.Full);
        Assert.Throws<TimeoutException>(() =>
            lanes.AtEach<int>(Enumerable.Repeat<Vec>([1, 2, 3], 9), _ => throw new TimeoutException())
        );
    }

    [Theory]
    [InlineData(1, 5)]
    [InlineData(4, 11)]
    [InlineData(2, 9001)]
    [Trait("Category", "Quick")]
    public void Batches_of_any_size_make_each_run_once_on_its_own_stream(int size, int count)
    {
        var one = Draw.Normal.Select(x => (Fin<Estimate>)new Estimate([x], 1));
        var batch = new Batch<Fin<Estimate>>(size, streams => streams.Count <= size ? Batch.Of(one).Run(streams) : []);
        var expected = new SerialExecutor()
            .Each(count, _ => one, null!)
            .Run(Expect.Seed)
            .Select(each => each.Ok().Value[0])
            .ToArray();
        Assert.Equal(
            expected,
            batch.Each(count, new SerialExecutor(), null!).Run(Expect.Seed).Select(each => each.Ok().Value[0])
        );
        var all = Replicates.InBatches(batch, count, new SerialExecutor()).Run(Expect.Seed).Ok();
        Assert.Equal((count, count), (all.Cost, all.Moments.Count));
        Assert.Equal(expected.Average(), all.Moments.Mean[0], 1e-13);
    }

    private static InnerLaw<Vec> Law(string name, bool isStretched)
    {
        var recorded = RecordedFunction.Of(Densities[name], [0.1, 0.1, 0.1]);
        var whitening = new Whitening([0.9, 0.7, 1.1], isStretched ? new([0.6, 0.8, 0], [0.7]) : null);
        var mode = new Mode(whitening, Step: 0.7, Time: 1.8, null!, Draw.Normals(3).Select(x => x.Map(Math.Tanh) / 3));
        return new Modes([mode]).Law(Forces.Of(recorded)) with
        {
            Lanes = mode.InLanes(Forces.Of(recorded), recorded.InLanes!),
        };
    }

    private static Target<Vec> Mean(InnerLaw<Vec> law) =>
        new(
            law,
            4,
            (x, value) =>
            {
                x.Span.CopyTo(value);
                value[^1] = TunedDensity.HasDiverged(x) ? 1 : 0;
                return null;
            },
            mean => mean
        );

    private static Estimate[] Pairs(InnerLaw<Vec> law, int first = 0) =>
        [
            .. new CoupledScheme(Plan)
                .Pairs([.. Enumerable.Range(first, 21 - first).Select(i => (Mean(law), Expect.Seed.Split(i)))])
                .Select(pair => pair.Ok()),
        ];
}
