using System.Diagnostics;
using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Mpi;

/// <summary>Another rank of the MPI job failed.</summary>
public sealed class ClusterException(string message) : CsoException(message);

/// <summary>
/// An executor over the ranks of an MPI job, and over threads within each. Every rank runs the same program and gets
/// the same results. Rank 0 hands out jobs, and works on them too.
/// </summary>
public sealed class Cluster : IExecutor
{
    private const int Interrupted = 130;
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(3);

    private readonly Mailbox mail;
    private readonly int threads;
    private readonly ThreadExecutor local;
    private int left;

    private Cluster(Mailbox mail, int threads, ThreadExecutor local)
    {
        this.mail = mail;
        this.threads = threads;
        this.local = local;
    }

    /// <summary>This process's rank. Only rank 0 should print and write.</summary>
    public int Rank => mail.Rank;

    /// <summary>The number of ranks.</summary>
    public int Size => mail.Size;

    /// <summary>
    /// Runs a program on this rank. Call it at most once in a process. If the program throws on any rank, the whole job
    /// ends: with an exception on rank 0 if all ranks stop promptly, and otherwise with a message on standard error and
    /// an abort.
    /// </summary>
    /// <exception cref="InvalidInputException">MPICH is not installed, or another MPI launched the job.</exception>
    public static void Run(int threads, Action<Cluster> program)
    {
        var local = new ThreadExecutor(threads);
        using var mail = new Mailbox();
        var cluster = new Cluster(mail, threads, local);
        try
        {
            program(cluster);
            while (cluster.Rank == 0 && cluster.left < cluster.Size - 1)
                cluster.Listen(() => false);
        }
        catch (Exception exception)
        {
            cluster.Leave(exception);
            throw;
        }
        cluster.Leave(null);
    }

    /// <inheritdoc/>
    /// <remarks>Every rank must make the same calls in the same order, from the thread that runs the program.</remarks>
    public IReadOnlyList<T> Map<T>(int count, Func<int, T> job, Codec<T> codec)
    {
        double[] Work(int start, int size) =>
            JobBoard.Pack(start, local.Map(size, i => job(start + i), codec).Select(codec.Encode).ToArray());
        var results = new T[count];
        foreach (var (index, result) in JobBoard.Unpack(Rank == 0 ? Lead(count, Work) : Follow(Work)))
            results[index] = codec.Decode(result);
        return results;
    }

    private static int ExitCode(Exception? failure) =>
        failure switch
        {
            null => 0,
            OperationCanceledException => Interrupted,
            InvalidInputException => 2,
            _ => 1,
        };

    private double[] Lead(int count, Func<int, int, double[]> work)
    {
        var board = new JobBoard(count, Size);
        var own = Task.Factory.StartNew(
            () =>
            {
                while (board.Take(threads) is (var start, > 0 and var size))
                    board.Hand(work(start, size));
            },
            TaskCreationOptions.LongRunning
        );

        try
        {
            // A rank that asks when no jobs are left gets no reply until the end, when all ranks get the results.
            for (var idle = 0; !own.IsFaulted && !(idle == Size - 1 && board.IsDone); )
            {
                if (Listen(() => own.IsFaulted || (idle == Size - 1 && board.IsDone)) is not var (rank, message))
                    continue;
                board.Hand(message.AsSpan(1));
                if (board.Take((int)message[0]) is (var start, > 0 and var size))
                    mail.Send(rank, Tag.Jobs, [start, size]);
                else
                    idle++;
            }
            own.GetAwaiter().GetResult();
        }
        finally
        {
            board.Close();
        }

        var parcel = board.Parcel();
        for (var rank = 1; rank < Size; rank++)
            mail.Send(rank, Tag.Jobs, [parcel.Length, 0]);
        return mail.Broadcast(parcel);
    }

    private double[] Follow(Func<int, int, double[]> work)
    {
        for (double[] done = []; ; )
        {
            mail.Send(0, Tag.Results, [threads, .. done]);
            var jobs = mail.Receive();
            if (jobs[1] == 0)
                return mail.Broadcast(new double[(int)jobs[0]]);
            done = work((int)jobs[0], (int)jobs[1]);
        }
    }

    /// <summary>
    /// On rank 0, receives the next message of results. If a rank exits with a failure, that is thrown here.
    /// </summary>
    private (int Rank, double[] Message)? Listen(Func<bool> giveUp)
    {
        if (mail.Receive(giveUp) is not var (rank, tag, message))
            return null;
        if (tag == Tag.Results)
            return (rank, message);
        left++;
        return message[0] == 0 ? null
            : message[0] == Interrupted ? throw new OperationCanceledException()
            : throw new ClusterException(
                Invariant($"Rank {rank} failed: {new string([.. message.Skip(1).Select(code => (char)code)])}")
            );
    }

    private void Leave(Exception? failure)
    {
        if (Rank != 0)
        {
            mail.Send(0, Tag.Leaving, [ExitCode(failure), .. (failure?.Message ?? "").Select(c => (double)c)]);
            while (mail.Receive(() => false)?.Tag != Tag.Release)
                continue;
            return;
        }

        var waited = Stopwatch.StartNew();
        while (left < Size - 1 && mail.Receive(() => waited.Elapsed > Grace) is var (_, tag, _))
            left += tag == Tag.Leaving ? 1 : 0;
        if (left < Size - 1)
        {
            Console.Error.WriteLine($"error: {SafeMessage(failure)} Ending every rank.");
            mail.Abort(ExitCode(failure));
        }
        for (var rank = 1; rank < Size; rank++)
            mail.Send(rank, Tag.Release, [0]);
    }

    private static string SafeMessage(Exception? failure) =>
        new([.. (failure?.Message ?? "").Where(c => !char.IsControl(c))]);
}
