using System.Diagnostics;

namespace UnbiasedCso.Mpi;

internal enum Tag
{
    /// <summary>To rank 0: results so far, and a request for more jobs.</summary>
    Results,

    /// <summary>From rank 0: a range of jobs, or an empty one when all are done.</summary>
    Jobs,

    /// <summary>To rank 0: this rank's program has ended, with an exit code and a message.</summary>
    Leaving,

    /// <summary>From rank 0: every rank has left.</summary>
    Release,

    /// <summary>The sender is alive.</summary>
    Beat,

    /// <summary>The sender's last heartbeat.</summary>
    Farewell,
}

/// <summary>Numbers that the given rank sent.</summary>
internal sealed record Message(int Rank, Tag Tag, double[] Numbers);

/// <summary>
/// One rank's connection to the others, for one thread. The protocols use nothing else of MPI, so that tests can run
/// them in one process.
/// </summary>
internal interface ILink
{
    int Rank { get; }

    int Size { get; }

    void Send(int rank, Tag tag, double[] numbers);

    /// <summary>Starts to send an empty message, and returns a function that says whether it has gone.</summary>
    Func<bool> Signal(int rank, Tag tag);

    /// <summary>A message that has arrived, or null if there is none.</summary>
    Message? Poll();

    /// <summary>Rank 0's numbers, on every rank. Each must pass an array of the same length.</summary>
    double[] Broadcast(double[] numbers);

    /// <summary>Reports the reason on standard error, and ends every rank.</summary>
    void Abort(string reason, int exitCode);
}

internal static class Links
{
    private static readonly TimeSpan Spin = TimeSpan.FromMicroseconds(200);

    /// <summary>
    /// The next message, or null once <paramref name="giveUp"/> returns true. It polls and sleeps, since MPICH's own
    /// wait would keep a core busy.
    /// </summary>
    public static Message? Receive(this ILink link, Func<bool> giveUp)
    {
        for (var waited = Stopwatch.StartNew(); ; Thread.Sleep(waited.Elapsed > Spin ? 1 : 0))
        {
            if (link.Poll() is { } message)
                return message;
            if (giveUp())
                return null;
        }
    }

    /// <summary>The next message, however long it takes to come.</summary>
    public static Message Receive(this ILink link) => link.Receive(() => false)!;
}
