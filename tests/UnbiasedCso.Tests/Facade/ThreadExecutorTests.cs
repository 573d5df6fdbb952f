using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Tests;

public class ThreadExecutorTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    [Fact]
    public void One_thread_stops_at_the_first_failure_and_rethrows_it()
    {
        var started = new List<int>();
        Vec Job(int index)
        {
            started.Add(index);
            return index == 2 ? throw new InvalidInputException("third") : [index];
        }
        Refusal.Says("third", () => new ThreadExecutor(1).Map(5, Job, Codec.Vector));
        Assert.Equal([0, 1, 2], started);
    }

    [Fact]
    public void The_failure_of_the_lowest_index_is_rethrown_although_it_comes_last()
    {
        using var hasFailed = new ManualResetEventSlim();
        Vec Job(int index)
        {
            if (index == 1)
                hasFailed.Set();
            else if (hasFailed.Wait(Patience))
                Thread.Sleep(20);
            throw new InvalidInputException($"job {index}");
        }
        Refusal.Says("job 0", () => new ThreadExecutor(2).Map(2, Job, Codec.Vector));
    }

    [Fact]
    public void A_call_waits_for_a_slow_job_on_another_thread()
    {
        using var meeting = new Barrier(2);
        var caller = Environment.CurrentManagedThreadId;
        Vec Job(int index)
        {
            Assert.True(meeting.SignalAndWait(Patience));
            Thread.Sleep(Environment.CurrentManagedThreadId == caller ? 0 : 20);
            return [index + 1];
        }
        Assert.Equal<Vec>(
            [
                [1],
                [2],
            ],
            new ThreadExecutor(2).Map(2, Job, Codec.Vector)
        );
    }

    /// <summary>The pauses range over the moment at which an idle worker leaves.</summary>
    [Fact]
    public void Every_call_gets_its_second_thread_whatever_the_pause_before_it()
    {
        using var meeting = new Barrier(2);
        var executor = new ThreadExecutor(2);
        for (var microseconds = 0; microseconds < 1000; microseconds += 25)
        {
            var met = executor.Map(2, _ => [meeting.SignalAndWait(Patience) ? 1 : 0], Codec.Vector);
            Assert.Equal<Vec>(
                [
                    [1],
                    [1],
                ],
                met
            );
            for (var watch = System.Diagnostics.Stopwatch.StartNew(); watch.Elapsed.TotalMicroseconds < microseconds; )
                Thread.SpinWait(1);
        }
    }

    [Fact]
    public void No_more_jobs_run_at_once_than_there_are_threads()
    {
        var (executor, running) = (new ThreadExecutor(2), 0);
        Vec Job(int _)
        {
            var together = Interlocked.Increment(ref running);
            Thread.Sleep(1);
            Interlocked.Decrement(ref running);
            return [together];
        }
        for (var call = 0; call < 5; call++)
            Assert.All(executor.Map(8, Job, Codec.Vector), together => Assert.InRange(together[0], 1, 2));
    }

    [Fact]
    public void Jobs_may_use_the_executor_that_runs_them()
    {
        var executor = new ThreadExecutor(3);
        Vec Row(int i) => [.. executor.Map(i, j => [10 * i + j], Codec.Vector).Select(entry => entry[0])];
        Assert.Equal<Vec>(
            [
                [],
                [10],
                [20, 21],
                [30, 31, 32],
            ],
            executor.Map(4, Row, Codec.Vector)
        );
    }

    [Fact]
    public void Jobs_see_the_context_of_their_own_call()
    {
        using var meeting = new Barrier(2);
        var (executor, context) = (new ThreadExecutor(2), new AsyncLocal<int>());
        Vec Job(int _) => [meeting.SignalAndWait(Patience) ? context.Value : 0];
        for (context.Value = 1; context.Value <= 3; context.Value++)
            Assert.All(executor.Map(2, Job, Codec.Vector), seen => Assert.Equal(context.Value, seen[0]));
        using (ExecutionContext.SuppressFlow())
            Assert.Equal<Vec>(
                [
                    [0],
                    [1],
                ],
                executor.Map(2, index => [index], Codec.Vector)
            );
    }
}
