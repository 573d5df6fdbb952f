using MPI;

namespace UnbiasedCso.Mpi;

/// <summary>A link through an MPI communicator.</summary>
internal sealed class MpiLink(Intracommunicator communicator) : ILink
{
    public int Rank => communicator.Rank;

    public int Size => communicator.Size;

    public void Send(int rank, Tag tag, double[] numbers) => communicator.Send(numbers, rank, (int)tag);

    public Func<bool> Signal(int rank, Tag tag)
    {
        var request = communicator.ImmediateSend(Array.Empty<double>(), rank, (int)tag);
        return () => request.Test() is not null;
    }

    public Message? Poll()
    {
        if (communicator.ImmediateProbe(Communicator.anySource, Communicator.anyTag) is not { } status)
            return null;
        var numbers = new double[status.Count(typeof(double)) ?? 0];
        communicator.Receive(status.Source, status.Tag, ref numbers);
        return new(status.Source, (Tag)status.Tag, numbers);
    }

    public double[] Broadcast(double[] numbers)
    {
        communicator.Broadcast(ref numbers, 0);
        return numbers;
    }

    public void Abort(string reason, int exitCode)
    {
        Console.Error.WriteLine($"error: {reason}");
        Communicator.world.Abort(exitCode);
    }
}
