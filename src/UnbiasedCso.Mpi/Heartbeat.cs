using System.Globalization;
using MPI;

namespace UnbiasedCso.Mpi;

/// <summary>
/// Ends the job when a link is lost or a rank is frozen, which MPI itself would wait on for ever. On a thread of its
/// own, rank 0 exchanges a short message with every other rank at intervals, however long their work takes.
/// </summary>
internal sealed class Heartbeat : IDisposable
{
    private const string Setting = "UCSO_MPI_TIMEOUT";
    private const double UsualSeconds = 120;
    private const double MostSeconds = 1_000_000;

    // Silence is counted in missed heartbeats and not by the clock, so that a job that is suspended as a whole can
    // resume.
    private const int BeatsOfSilence = 12;
    private const double Beat = 0;
    private const double Farewell = 1;

    private readonly Communicator link;
    private readonly double seconds;
    private readonly Dictionary<int, int> silentBeats;
    private readonly Dictionary<int, Request> sending = [];
    private readonly ManualResetEventSlim isEnding = new();
    private readonly Thread thread;

    /// <summary>Every rank must start one, with the same timeout.</summary>
    public Heartbeat(Intracommunicator world, double seconds)
    {
        (link, this.seconds) = ((Communicator)world.Clone(), seconds);
        silentBeats = (world.Rank == 0 ? Enumerable.Range(1, world.Size - 1) : [0]).ToDictionary(rank => rank, _ => 0);
        thread = new(Run) { IsBackground = true, Name = "MPI heartbeat" };
        thread.Start();
    }

    /// <summary>The seconds of silence after which a rank counts as lost.</summary>
    public static double Timeout() =>
        System.Environment.GetEnvironmentVariable(Setting) is not { } text ? UsualSeconds
        : double.TryParse(text, CultureInfo.InvariantCulture, out var given) && given is >= 1 and <= MostSeconds ? given
        : throw new InvalidInputException(
            Invariant($"{Setting} must be a number of seconds from 1 to {MostSeconds:N0}.")
        );

    /// <summary>Waits for the other ranks' final messages, so that none is left unread when MPI ends.</summary>
    public void Dispose()
    {
        isEnding.Set();
        thread.Join();
        isEnding.Dispose();
        link.Dispose();
    }

    private void Run()
    {
        var interval = TimeSpan.FromSeconds(seconds / BeatsOfSilence);
        int[] peers = [.. silentBeats.Keys];
        while (!isEnding.Wait(interval))
        {
            foreach (
                var peer in peers.Where(peer => !sending.TryGetValue(peer, out var last) || last.Test() is not null)
            )
                sending[peer] = link.ImmediateSend(Beat, peer, 0);
            Listen();
            CountSilence();
        }

        List<Request> unsent = [.. sending.Values, .. peers.Select(peer => link.ImmediateSend(Farewell, peer, 0))];
        for (var naps = 1; silentBeats.Count + unsent.Count > 0; naps++)
        {
            Listen();
            unsent.RemoveAll(request => request.Test() is not null);
            Thread.Sleep(1);
            if (naps % (int)interval.TotalMilliseconds == 0)
                CountSilence();
        }
    }

    private void Listen()
    {
        while (link.ImmediateProbe(Communicator.anySource, 0) is { } status)
        {
            if (link.Receive<double>(status.Source, 0) == Farewell)
                silentBeats.Remove(status.Source);
            else
                silentBeats[status.Source] = 0;
        }
    }

    private void CountSilence()
    {
        foreach (var peer in silentBeats.Keys.Where(peer => ++silentBeats[peer] > BeatsOfSilence))
        {
            Console.Error.WriteLine(
                Invariant(
                    $"error: Rank {link.Rank} has not heard from rank {peer} for {seconds} seconds, so their link is "
                ) + $"lost or that rank is frozen. Ending every rank. {Setting} sets the seconds."
            );
            Communicator.world.Abort(1);
        }
    }
}
