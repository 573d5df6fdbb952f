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
    private const double GraceSeconds = 3;

    private readonly ILink link;
    private readonly int threads;
    private readonly ThreadExecutor local;

    // On rank 0, the number of other ranks whose programs have ended.
    private int left;

    internal Cluster(ILink link, int threads, ThreadExecutor local)
    {
        this.link = link;
        this.threads = threads;
        this.local = local;
    }

    /// <summary>This process's rank. Only rank 0 should print and write.</summary>
    public int Rank => link.Rank;

    /// <summary>The number of ranks.</summary>
    public int Size => link.Size;

    /// <summary>
    /// Runs a program on this rank. Call it at most once in a process. If the program throws on any rank, the whole job
    /// ends: with an exception on rank 0 if all ranks stop promptly, and otherwise with a message on standard error and
    /// an abort.
    /// </summary>
    /// <exception cref="InvalidInputException">MPICH is not installed, or another MPI launched the job.</exception>
    public static void Run(int threads, Action<Cluster> program)
    {
        var local = new ThreadExecutor(threads);
        MpiJob.Run(link => new Cluster(link, threads, local).Run(program, TimeSpan.FromSeconds(GraceSeconds)));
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

    /// <summary>
    /// Checks that every rank has the same text, such as a seed or a hash of the data. Ranks whose inputs differ would
    /// mix their results without any error. Every rank must call this at the same point of its program.
    /// </summary>
    /// <param name="name">What the text stands for, as the subject of the error's message.</param>
    /// <param name="text">This rank's text.</param>
    /// <exception cref="InvalidInputException">Some rank's text differs. It is thrown on every rank.</exception>
    public void RequireSame(string name, string text)
    {
        var own = Codes(text);
        if (Rank != 0)
            link.Send(0, Tag.Results, own);
        if ((Rank == 0 ? RanksUnlike(own) : link.Receive().Numbers) is [_, ..] ranks)
        {
            throw new InvalidInputException(
                Invariant($"{name} is not the same on ranks 0 and {ranks.Min()}. ")
                    + "Every rank needs the same settings, and files with the same contents."
            );
        }
    }

    /// <summary>Runs this rank's program. After a failure, the other ranks have the given time to stop.</summary>
    internal void Run(Action<Cluster> program, TimeSpan grace)
    {
        try
        {
            program(this);
            while (Rank == 0 && left < Size - 1)
                Expect(Tag.Leaving, link.Receive());
        }
        catch (Exception exception)
        {
            Leave(exception, grace);
            throw;
        }
        Leave(null, grace);
    }

    private static double[] Codes(string text) => [.. text.Select(c => (double)c)];

    private static int ExitCode(Exception? failure) =>
        failure switch
        {
            null => 0,
            OperationCanceledException => Interrupted,
            InvalidInputException => 2,
            _ => 1,
        };

    /// <summary>On rank 0, hears every other rank's numbers, and tells them all whose differ from its own.</summary>
    private double[] RanksUnlike(double[] own)
    {
        List<double> unlike = [];
        for (var heard = 1; heard < Size; heard++)
        {
            var message = link.Receive();
            Expect(Tag.Results, message);
            if (!message.Numbers.SequenceEqual(own))
                unlike.Add(message.Rank);
        }
        for (var rank = 1; rank < Size; rank++)
            link.Send(rank, Tag.Jobs, [.. unlike]);
        return [.. unlike];
    }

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
            var idle = 0;
            bool IsOver() => own.IsFaulted || (idle == Size - 1 && board.IsDone);
            while (!own.IsFaulted && link.Receive(IsOver) is { } message)
            {
                Expect(Tag.Results, message);
                board.Hand(message.Numbers.AsSpan(1));
                if (board.Take((int)message.Numbers[0]) is (var start, > 0 and var size))
                    link.Send(message.Rank, Tag.Jobs, [start, size]);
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
            link.Send(rank, Tag.Jobs, [parcel.Length, 0]);
        return link.Broadcast(parcel);
    }

    private double[] Follow(Func<int, int, double[]> work)
    {
        for (double[] done = []; ; )
        {
            link.Send(0, Tag.Results, [threads, .. done]);
            var jobs = link.Receive().Numbers;
            if (jobs[1] == 0)
                return link.Broadcast(new double[(int)jobs[0]]);
            done = work((int)jobs[0], (int)jobs[1]);
        }
    }

    /// <summary>
    /// On rank 0, throws the failure that a message reports. A message of another kind than the one expected is a
    /// failure too, since its sender and this rank would wait on each other for ever.
    /// </summary>
    private void Expect(Tag expected, Message message)
    {
        var (rank, tag, numbers) = message;
        left += tag == Tag.Leaving ? 1 : 0;
        if (tag == Tag.Leaving && numbers[0] == Interrupted)
            throw new OperationCanceledException();
        if (tag == Tag.Leaving && numbers[0] != 0)
        {
            var reason = new string([.. numbers.Skip(1).Select(code => (char)code)]);
            throw new ClusterException(Invariant($"Rank {rank} failed: {reason}"));
        }
        if (tag != expected)
        {
            throw new ClusterException(
                Invariant($"Rank {rank} has {(tag == Tag.Leaving ? "less" : "more")} work than rank 0. ")
                    + "Every rank must run the same program on the same input."
            );
        }
    }

    private void Leave(Exception? failure, TimeSpan grace)
    {
        var reason = failure?.Message ?? "";
        if (Rank != 0)
        {
            link.Send(0, Tag.Leaving, [ExitCode(failure), .. Codes(reason)]);
            while (link.Receive().Tag != Tag.Release)
                continue;
            return;
        }

        var waited = Stopwatch.StartNew();
        while (left < Size - 1 && link.Receive(() => waited.Elapsed > grace) is { } message)
            left += message.Tag == Tag.Leaving ? 1 : 0;
        if (left < Size - 1)
            link.Abort($"{string.Concat(reason.Where(c => !char.IsControl(c)))} Ending every rank.", ExitCode(failure));
        for (var rank = 1; rank < Size; rank++)
            link.Send(rank, Tag.Release, []);
    }
}
