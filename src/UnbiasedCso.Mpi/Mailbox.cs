using System.Diagnostics;
using System.Runtime.InteropServices;
using MPI;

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
}

/// <summary>Sends and receives arrays of doubles between ranks. Only the thread that opened it may use it.</summary>
internal sealed class Mailbox : IDisposable
{
    private static readonly string[] Libraries = ["libmpich.so.12", "libmpi.so.12", "libmpich.so", "msmpi.dll"];
    private static readonly string[] LauncherSizes =
    [
        "OMPI_COMM_WORLD_SIZE",
        "PMI_SIZE",
        "MV2_COMM_WORLD_SIZE",
        "SLURM_STEP_NUM_TASKS",
    ];
    private static readonly TimeSpan Spin = TimeSpan.FromMicroseconds(200);

    private readonly MPI.Environment environment;
    private readonly Intracommunicator world;
    private readonly Heartbeat? heartbeat;

    /// <summary>
    /// Loads MPICH and starts MPI. MPI.NET asks for Microsoft's library, but MPICH has the same binary interface.
    /// </summary>
    public Mailbox()
    {
        var timeout = Heartbeat.Timeout();
        var chosen = System.Environment.GetEnvironmentVariable("UCSO_MPI_LIBRARY");
        var library = (chosen is null ? Libraries : [chosen])
            .Select(name => NativeLibrary.TryLoad(name, out var handle) ? handle : 0)
            .FirstOrDefault(handle => handle != 0);
        if (library == 0)
        {
            throw new InvalidInputException(
                $"MPI is not installed: {chosen ?? Libraries[0]} was not found. "
                    + "Install MPICH (on Debian, apt install mpich; on Ubuntu 24.04, conda-forge's mpich), "
                    + "or set UCSO_MPI_LIBRARY to its path."
            );
        }
        // Open MPI has the same functions, but handles of another type.
        if (
            !NativeLibrary.TryGetExport(library, "MPI_Init_thread", out _)
            || NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out _)
        )
            throw new InvalidInputException(
                $"{chosen ?? "The MPI library found"} is not MPICH's library, or one with its binary interface. "
                    + "Set UCSO_MPI_LIBRARY to the path of libmpich.so."
            );

        NativeLibrary.SetDllImportResolver(typeof(Communicator).Assembly, (name, _, _) =>
            name.Contains("mpi", StringComparison.OrdinalIgnoreCase) ? library : 0
        );

        string[] arguments = [];
        environment = new MPI.Environment(ref arguments, Threading.Multiple);
        world = Communicator.world;
        if (world.Size == 1 && LaunchedSize() is > 1 and var launched)
        {
            environment.Dispose();
            throw new InvalidInputException(
                Invariant(
                    $"The launcher started {launched} processes, but each is alone in its MPI job, so the launcher "
                )
                    + "and the MPI library do not match. Start the job with MPICH's mpiexec, or with srun --mpi=pmi2. "
                    + "If you did, the package is at fault, as Ubuntu 24.04's is. Install conda-forge's mpich, use its "
                    + "bin/mpiexec, and set UCSO_MPI_LIBRARY to its lib/libmpi.so.12."
            );
        }

        // Rank 0's timeout holds for all, since a launcher need not pass the environment on.
        if (world.Size > 1 && MPI.Environment.Threading == Threading.Multiple)
            heartbeat = new(world, Broadcast([timeout])[0]);
    }

    public int Rank => world.Rank;

    public int Size => world.Size;

    public void Send(int rank, Tag tag, double[] message) => world.Send(message, rank, (int)tag);

    /// <summary>
    /// The next message, or null once <paramref name="giveUp"/> returns true. It polls and sleeps, since MPICH's own
    /// wait would keep a core busy.
    /// </summary>
    public (int Rank, Tag Tag, double[] Message)? Receive(Func<bool> giveUp)
    {
        var waited = Stopwatch.StartNew();
        Status? status;
        while ((status = world.ImmediateProbe(Communicator.anySource, Communicator.anyTag)) is null)
        {
            if (giveUp())
                return null;
            if (waited.Elapsed > Spin)
                Thread.Sleep(1);
        }
        var message = new double[status.Count(typeof(double)) ?? 0];
        world.Receive(status.Source, status.Tag, ref message);
        return (status.Source, (Tag)status.Tag, message);
    }

    public double[] Receive() => Receive(() => false)?.Message ?? [];

    /// <summary>Rank 0's numbers, on every rank. Each must pass an array of the same length.</summary>
    public double[] Broadcast(double[] numbers)
    {
        world.Broadcast(ref numbers, 0);
        return numbers;
    }

    public void Abort(int exitCode) => world.Abort(exitCode);

    public void Dispose()
    {
        heartbeat?.Dispose();
        environment.Dispose();
    }

    private static int LaunchedSize() =>
        LauncherSizes.Max(name =>
            int.TryParse(System.Environment.GetEnvironmentVariable(name), out var size) ? size : 0
        );
}
