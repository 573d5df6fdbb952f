using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Approximation.Tuning;
using static UnbiasedCso.Core.Tests.Gradients;

namespace UnbiasedCso.Core.Tests;

public class GradientMeterTests
{
    [Fact]
    public void The_default_budget_falls_with_the_dimension_and_a_given_one_is_the_only_limit()
    {
        var usual = (Exact(x => x) with { Budget = null }).Meter(200);
        Assert.Equal((20_000_000, 3_000_000), (usual.Budget, usual.MostGradients));
        var given = (Exact(x => x) with { Budget = 8 }).Meter();
        Assert.Equal((long.MaxValue, false), (given.MostGradients, given.IsSpent));
        given.Read(given.Next(8), [1]);
        Assert.True(given.IsSpent);
    }

    [Fact]
    public void What_is_affordable_follows_the_recent_cost_of_the_runs_own_estimator()
    {
        GradientDraw dear = (estimator, x) => Rand.Return(Fin<Estimate>.Succ(new(x, estimator is PlugIn ? 100 : 5)));
        var meter = (Exact(x => x) with { Draws = _ => Enumerable.Repeat(dear, 1000), Budget = 480 }).Meter();
        meter.Read(meter.Next(16), [1]);
        Assert.Equal((2, 200), (meter.RecentCost, meter.Affordable));
        meter.Read(meter.Next(1), 1, _ => [1], new PlugIn(1));
        Assert.Equal((2, 180), (meter.RecentCost, meter.Cost));
    }

    [Fact]
    public void A_reading_averages_what_succeeded_and_keeps_the_first_failure()
    {
        var meter = (
            Scripted((i, _, _) => [i is 2 or 3 or 5 or > 7 ? double.NaN : i]) with
            {
                Direction = Direction.Maximise,
            }
        ).Meter();
        var reading = Reading.Merge(meter.Read(meter.Next(8), 4, _ => [0]));
        Expect.Close([-18 / 5.0], reading.Mean);
        Assert.Equal(
            (5, 8, 3, "Draw 2 failed."),
            (reading.Count, reading.Cost, reading.Failed, reading.Failure!.Message)
        );
        meter.Read(meter.Next(1), [0]);
        Assert.Equal(reading.Failure, meter.Failure);
        Assert.False((reading with { Failed = 5 }).IsUsable);
        Assert.All([reading, reading with { Failure = null }], sent =>
            Assert.Equal(sent, Reading.Wire.Decode(Reading.Wire.Encode(sent)))
        );
    }

    [Fact]
    public void A_sum_that_overflows_fails_and_a_first_refusal_is_the_callers()
    {
        var meter = Exact(_ => [double.MaxValue]).Meter();
        Assert.Equal([2, 2], meter.Read(meter.Next(4), 2, _ => [0]).Select(group => group.Failed));
        var refusing = Exact(x => throw new ArgumentOutOfRangeException(nameof(x))).Meter();
        Assert.Throws<ArgumentOutOfRangeException>(() => refusing.Read(refusing.Next(1), [0]));
    }

    [Theory]
    [InlineData(100, 33, 1)]
    [InlineData(100, 34, 34)]
    [InlineData(50, 50, 50)]
    [InlineData(50, 100, 64)]
    public void Only_work_that_is_worth_a_thread_is_shared(int dimension, int draws, int jobs)
    {
        var executor = new Counting();
        var meter = new GradientMeter(Exact(x => x), dimension, Expect.Seed, executor);
        meter.Read(meter.Next(draws), draws, _ => [0]);
        meter.Read(meter.Next(400), [0]);
        Assert.Equal([jobs, 8], executor.Jobs);
    }

    [Fact]
    public void Doubts_name_the_kind_of_failure_and_six_coordinates()
    {
        Assert.StartsWith("Some estimates left the domain", Doubts.Failed(new(FailureKind.NonFiniteGradient, "")));
        Assert.StartsWith("Some estimates failed", Doubts.Failed(new(FailureKind.ChainsDidNotMeet, "")));
        Assert.Contains($"to {Vec.Zeros(6)}. ", Doubts.Off(Vec.Zeros(6)));
        Assert.Contains($"to {Vec.Zeros(6)}…. ", Doubts.Off(Vec.Zeros(7)));
    }

    private sealed class Counting : IExecutor
    {
        public List<int> Jobs { get; } = [];

        public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec)
        {
            Jobs.Add(count);
            return new SerialExecutor().Map(count, job, codec);
        }
    }
}
