using System.Runtime.InteropServices;
using MPI;

namespace UnbiasedCso.Mpi;

/// <summary>Starts and ends MPI in this process.</summary>
internal static class MpiJob
{
    /// <summary>Runs a program with this rank's link to the others, while a heartbeat watches them.</summary>
    public static void Run(Action<ILink> program)
    {
        var setup = new MpiSetup(System.Environment.GetEnvironmentVariable);
        var timeout = setup.Timeout();
        var library = setup.LoadLibrary();

        // MPI.NET asks for Microsoft's library, but MPICH has the same binary interface.
        NativeLibrary.SetDllImportResolver(typeof(Communicator).Assembly, (name, _, _) =>
            name.Contains("mpi", StringComparison.OrdinalIgnoreCase) ? library : 0
        );

        string[] arguments = [];
        using var environment = new MPI.Environment(ref arguments, Threading.Multiple);
        var link = new MpiLink(Communicator.world);
        setup.CheckLauncher(link.Size);
        if (MPI.Environment.Threading != Threading.Multiple)
        {
            program(link);
            return;
        }

        // Rank 0's timeout holds for all, since a launcher need not pass the environment on.
        var seconds = link.Broadcast([timeout])[0];
        using var second = (Intracommunicator)Communicator.world.Clone();
        new Heartbeat(new MpiLink(second), seconds).During(() => program(link));
    }
}
