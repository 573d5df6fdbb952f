namespace UnbiasedCso.Mpi;

/// <summary>
/// Ends the job when a link is lost or a rank is frozen, which MPI itself would wait on for ever. On a thread of its
/// own, rank 0 exchanges a short message with every other rank at intervals, however long their work takes.
/// </summary>
/// <param name="link">A link that nothing else uses.</param>
/// <param name="seconds">The silence after which a rank counts as lost, which must be the same on every rank.</param>
internal sealed class Heartbeat(ILink link, double seconds)
{
    // Silence is counted in missed heartbeats and not by the clock, so that a job that is suspended as a whole can
    // resume.
    private const int BeatsOfSilence = 12;

    private readonly Dictionary<int, int> silentBeats = Peers(link).ToDictionary(rank => rank, _ => 0);
    private readonly Dictionary<int, Func<bool>> hasGone = [];

    /// <summary>The time from one beat to the next.</summary>
    public TimeSpan Interval => TimeSpan.FromSeconds(seconds / BeatsOfSilence);

    /// <summary>Does the work on this thread, and beats on another until the work ends.</summary>
    public void During(Action work)
    {
        using var hasEnded = new ManualResetEventSlim();
        var beating = Task.Factory.StartNew(
            () =>
            {
                while (!hasEnded.Wait(Interval))
                    Beat();
                End(() => Thread.Sleep(1));
            },
            TaskCreationOptions.LongRunning
        );
        try
        {
            work();
        }
        finally
        {
            hasEnded.Set();
            beating.GetAwaiter().GetResult();
        }
    }

    /// <summary>Signals to each peer whose last signal has gone, and listens to them all.</summary>
    public void Beat()
    {
        foreach (var peer in Peers(link).Where(peer => !hasGone.TryGetValue(peer, out var last) || last()))
            hasGone[peer] = link.Signal(peer, Tag.Beat);
        Listen();
        CountSilence();
    }

    /// <summary>Exchanges the final messages, so that none is left unread when MPI ends.</summary>
    /// <param name="pause">Waits for a millisecond.</param>
    public void End(Action pause)
    {
        List<Func<bool>> unsent = [.. hasGone.Values, .. Peers(link).Select(peer => link.Signal(peer, Tag.Farewell))];
        for (var pauses = 1; silentBeats.Count + unsent.Count > 0; pauses++)
        {
            Listen();
            unsent.RemoveAll(isSent => isSent());
            pause();
            if (pauses % (int)Interval.TotalMilliseconds == 0)
                CountSilence();
        }
    }

    private static IEnumerable<int> Peers(ILink link) => link.Rank == 0 ? Enumerable.Range(1, link.Size - 1) : [0];

    private void Listen()
    {
        while (link.Poll() is { } message)
        {
            if (message.Tag == Tag.Farewell)
                silentBeats.Remove(message.Rank);
            else
                silentBeats[message.Rank] = 0;
        }
    }

    private void CountSilence()
    {
        foreach (var peer in silentBeats.Keys.Where(peer => ++silentBeats[peer] > BeatsOfSilence))
        {
            link.Abort(
                Invariant($"Rank {link.Rank} has not heard from rank {peer} for {seconds} seconds, so their link is ")
                    + $"lost or that rank is frozen. Ending every rank. {MpiSetup.TimeoutVariable} sets the seconds.",
                exitCode: 1
            );
        }
    }
}
