using System.Collections.Concurrent;
using UnbiasedCso.Mpi;

namespace UnbiasedCso.Tests;

/// <summary>What every rank of an aborted job gets from its link, in place of being killed.</summary>
internal sealed class AbortedException : Exception;

/// <summary>Links between ranks that are threads of this process.</summary>
internal sealed class LocalNetwork(int size)
{
    private readonly ConcurrentQueue<Message>[] inboxes =
    [
        .. Enumerable.Range(0, size).Select(_ => new ConcurrentQueue<Message>()),
    ];
    private readonly ConcurrentQueue<double[]>[] broadcasts =
    [
        .. Enumerable.Range(0, size).Select(_ => new ConcurrentQueue<double[]>()),
    ];
    private volatile bool isDown;

    public ConcurrentQueue<(string Reason, int ExitCode)> Aborts { get; } = [];

    public ConcurrentQueue<(int To, Message Message)> Sent { get; } = [];

    /// <summary>While this is set, no signal counts as having gone.</summary>
    public bool IsCongested { get; set; }

    public int Unread => inboxes.Sum(inbox => inbox.Count) + broadcasts.Sum(waiting => waiting.Count);

    public ILink this[int rank] => new Link(this, rank, size);

    /// <summary>Runs every rank on its own thread, and gives what each threw, or null.</summary>
    public Exception?[] Run(Action<ILink> program)
    {
        var ranks = Enumerable
            .Range(0, size)
            .Select(rank =>
                Task.Factory.StartNew(
                    () => Record.Exception(() => program(this[rank])),
                    TaskCreationOptions.LongRunning
                )
            )
            .ToArray();
        var hasEnded = Task.WaitAll(ranks, TimeSpan.FromMinutes(1));
        isDown = true;
        Assert.True(hasEnded, "The ranks wait on each other.");
        return [.. ranks.Select(rank => rank.Result)];
    }

    private sealed record Link(LocalNetwork Network, int Rank, int Size) : ILink
    {
        public void Send(int rank, Tag tag, double[] numbers)
        {
            var message = new Message(Rank, tag, numbers);
            Network.inboxes[rank].Enqueue(message);
            Network.Sent.Enqueue((rank, message));
        }

        public Func<bool> Signal(int rank, Tag tag)
        {
            Send(rank, tag, []);
            return () => !Network.IsCongested;
        }

        public Message? Poll() => Take(Network.inboxes[Rank]);

        public double[] Broadcast(double[] numbers)
        {
            if (Rank == 0)
            {
                foreach (var waiting in Network.broadcasts.Skip(1))
                    waiting.Enqueue(numbers);
                return numbers;
            }
            double[]? received = null;
            SpinWait.SpinUntil(() => (received = Take(Network.broadcasts[Rank])) is not null);
            Assert.Equal(numbers.Length, received!.Length);
            return received;
        }

        public void Abort(string reason, int exitCode)
        {
            Network.Aborts.Enqueue((reason, exitCode));
            Network.isDown = true;
            throw new AbortedException();
        }

        private T? Take<T>(ConcurrentQueue<T> queue) =>
            Network.isDown ? throw new AbortedException()
            : queue.TryDequeue(out var first) ? first
            : default;
    }
}
