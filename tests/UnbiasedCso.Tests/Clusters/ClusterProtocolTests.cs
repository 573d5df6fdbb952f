using System.Collections.Concurrent;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Mpi;

namespace UnbiasedCso.Tests;

/// <summary>How ranks share jobs and end together, with threads in place of MPI's processes.</summary>
public class ClusterProtocolTests
{
    private static readonly TimeSpan Patient = TimeSpan.FromMinutes(1);

    [Theory]
    [InlineData(1, 1, 7)]
    [InlineData(2, 1, 0)]
    [InlineData(3, 1, 1)]
    [InlineData(3, 2, 100)]
    public void Every_job_runs_once_and_every_rank_gets_all_results_in_order(int ranks, int threads, int count)
    {
        var network = new LocalNetwork(ranks);
        ConcurrentBag<int> done = [];
        Vec Result(int job) => [.. Enumerable.Repeat(job + 0.5, job % 4)];
        Vec Job(int job)
        {
            done.Add(job);
            return Result(job);
        }

        var thrown = Run(
            network,
            Patient,
            cluster =>
            {
                for (var call = 0; call < 2; call++)
                    Assert.Equal(Enumerable.Range(0, count).Select(Result), cluster.Map(count, Job, Codec.Vector));
            },
            threads
        );

        Assert.All(thrown, Assert.Null);
        Assert.Equal(Enumerable.Range(0, 2 * count).Select(i => i / 2), done.Order());
        Assert.Equal((0, 0), (network.Unread, network.Aborts.Count));
    }

    [Fact]
    public void Three_ranks_work_at_the_same_time_and_a_slow_last_job_is_waited_for()
    {
        using var together = new Barrier(3);
        var thrown = Run(new(3), Patient, cluster =>
        {
            Vec Job(int job)
            {
                Assert.True(together.SignalAndWait(Patient));
                Thread.Sleep(cluster.Rank * 10);
                return [cluster.Rank];
            }
            Assert.Equal([0.0, 1, 2], cluster.Map(3, Job, Codec.Vector).Select(result => result[0]).Order());
        });
        Assert.All(thrown, Assert.Null);
    }

    [Fact]
    public void A_rank_that_ends_long_after_rank_0_is_waited_for()
    {
        var network = new LocalNetwork(3);
        Assert.All(Run(network, TimeSpan.Zero, cluster => Thread.Sleep(cluster.Rank * 15)), Assert.Null);
        Assert.Empty(network.Aborts);
    }

    [Fact]
    public void No_rank_ends_before_all_have_finished_their_programs()
    {
        var hasFinished = false;
        var thrown = new LocalNetwork(3).Run(link =>
        {
            new Cluster(link, 1, new(1)).Run(
                cluster =>
                {
                    if (cluster.Rank != 2)
                        return;
                    Thread.Sleep(20);
                    Volatile.Write(ref hasFinished, true);
                },
                Patient
            );
            Assert.True(Volatile.Read(ref hasFinished));
        });
        Assert.All(thrown, Assert.Null);
    }

    [Fact]
    public void If_every_rank_fails_alike_each_throws_its_own_error_and_nothing_is_aborted()
    {
        var network = new LocalNetwork(3);
        var thrown = Run(network, Patient, _ => throw new InvalidInputException("no such file"));
        Assert.All(thrown, error => Assert.Equal("no such file", Assert.IsType<InvalidInputException>(error).Message));
        Assert.Equal((0, 0), (network.Unread, network.Aborts.Count));
    }

    [Fact]
    public void Rank_0_throws_another_ranks_failure_or_interruption()
    {
        Exception? OnRank0(Exception failure) =>
            Run(new(3), Patient, cluster => _ = cluster.Rank == 2 ? throw failure : 0)[0];

        var failed = Assert.IsType<ClusterException>(OnRank0(new IOException("disque plein: é")));
        Assert.Equal("Rank 2 failed: disque plein: é", failed.Message);
        Assert.IsType<OperationCanceledException>(OnRank0(new OperationCanceledException()));
    }

    [Theory]
    [InlineData(typeof(InvalidInputException), 2)]
    [InlineData(typeof(OperationCanceledException), 130)]
    [InlineData(typeof(IOException), 1)]
    public void Ranks_that_still_wait_for_a_failed_rank_0_are_aborted_with_its_exit_code(Type kind, int exitCode)
    {
        var network = new LocalNetwork(3);
        Run(network, TimeSpan.FromMilliseconds(10), cluster =>
        {
            if (cluster.Rank == 0)
                throw (Exception)Activator.CreateInstance(kind, "Bad\u001b name.")!;
            cluster.Map(5, job => Vec.Of(job), Codec.Vector);
        });
        Assert.Equal([("Bad name. Ending every rank.", exitCode)], network.Aborts);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void A_job_that_throws_on_one_rank_ends_the_run(int failing)
    {
        var network = new LocalNetwork(2);
        using var together = new Barrier(2);
        var thrown = Run(network, TimeSpan.FromMilliseconds(10), cluster =>
        {
            Vec Job(int job)
            {
                together.SignalAndWait(Patient);
                return cluster.Rank == failing ? throw new ArithmeticException("Overflow.") : [job];
            }
            cluster.Map(2, Job, Codec.Vector);
        });

        var reported = network.Aborts.Select(abort => abort.Reason).Append(thrown[0]!.Message).First();
        Assert.Contains("Overflow.", reported, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(0, "Rank 1 has less work than rank 0. Every rank must run the same program on the same input.")]
    [InlineData(1, "Rank 1 has more work than rank 0. Every rank must run the same program on the same input.")]
    public void Ranks_whose_programs_differ_are_told_so_and_do_not_wait_for_ever(int working, string message)
    {
        var network = new LocalNetwork(2);
        var thrown = Run(network, TimeSpan.FromMilliseconds(10), cluster =>
        {
            if (cluster.Rank == working)
                cluster.Map(3, job => Vec.Of(job), Codec.Vector);
        });
        var reported = network.Aborts.Select(abort => abort.Reason).Append(thrown[0]!.Message).First();
        Assert.StartsWith(message, reported, StringComparison.Ordinal);
    }

    [Fact]
    public void Ranges_cover_every_job_once_and_shrink_to_what_fills_a_ranks_threads()
    {
        var board = new JobBoard(1000, ranks: 5);
        var ranges = Enumerable
            .Range(0, 1000)
            .Select(_ => board.Take(threads: 4))
            .TakeWhile(range => range.Count > 0)
            .ToArray();
        Assert.Equal(Enumerable.Range(0, 1000), ranges.SelectMany(range => Enumerable.Range(range.Start, range.Count)));
        Assert.Equal((50, 4), (ranges[0].Count, ranges[^2].Count));
        Assert.Equal(1, new JobBoard(4, ranks: 3).Take(threads: 8).Count);
    }

    [Fact]
    public void A_closed_board_gives_out_no_more_jobs()
    {
        var board = new JobBoard(10, ranks: 2);
        board.Close();
        Assert.Equal(0, board.Take(threads: 1).Count);
    }

    [Theory]
    [InlineData("a a a", null)]
    [InlineData("a a b", "The seed is not the same on ranks 0 and 2. Every rank needs the same settings")]
    [InlineData("b a a", "The seed is not the same on ranks 0 and 1.")]
    public void Every_rank_learns_whether_their_inputs_are_the_same(string seeds, string? message)
    {
        var network = new LocalNetwork(3);
        var thrown = Run(network, Patient, cluster => cluster.RequireSame("The seed", seeds.Split(' ')[cluster.Rank]));
        Assert.All(thrown, error => Assert.Equal(message, error?.Message[..message!.Length]));
        Assert.Equal((0, 0), (network.Unread, network.Aborts.Count));
    }

    [Fact]
    public void A_rank_that_fails_before_the_inputs_are_compared_is_reported_with_its_own_error()
    {
        var thrown = Run(new(2), Patient, cluster =>
            cluster.RequireSame("The seed", cluster.Rank == 1 ? throw new IOException("Lost.") : "")
        );
        Assert.Equal("Rank 1 failed: Lost.", thrown[0]!.Message);
    }

    private static Exception?[] Run(LocalNetwork network, TimeSpan grace, Action<Cluster> program, int threads = 1) =>
        network.Run(link => new Cluster(link, threads, new(threads)).Run(program, grace));
}
