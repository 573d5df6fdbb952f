using System.Globalization;
using System.Runtime.InteropServices;

namespace UnbiasedCso.Mpi;

/// <summary>Reads and checks what the environment's variables say about MPI.</summary>
/// <param name="variable">The value of an environment variable, or null if it is not set.</param>
internal sealed class MpiSetup(Func<string, string?> variable)
{
    public const string TimeoutVariable = "UCSO_MPI_TIMEOUT";
    private const string LibraryVariable = "UCSO_MPI_LIBRARY";
    private const double UsualSeconds = 120;
    private const double MostSeconds = 1_000_000;

    private readonly string[] libraries = ["libmpich.so.12", "libmpi.so.12", "libmpich.so", "msmpi.dll"];
    private readonly string[] launcherSizes =
    [
        "OMPI_COMM_WORLD_SIZE",
        "PMI_SIZE",
        "MV2_COMM_WORLD_SIZE",
        "SLURM_STEP_NUM_TASKS",
    ];

    /// <summary>The seconds of silence after which a rank counts as lost.</summary>
    public double Timeout() =>
        variable(TimeoutVariable) is not { } text ? UsualSeconds
        : double.TryParse(text, CultureInfo.InvariantCulture, out var given) && given is >= 1 and <= MostSeconds ? given
        : throw new InvalidInputException(
            Invariant($"{TimeoutVariable} must be a number of seconds from 1 to {MostSeconds:N0}.")
        );

    /// <summary>The handle of MPICH's library.</summary>
    public nint LoadLibrary() =>
        Library(
            name => NativeLibrary.TryLoad(name, out var handle) ? handle : 0,
            (handle, name) => NativeLibrary.TryGetExport(handle, name, out _)
        );

    /// <summary>The first library that loads, which must have MPICH's binary interface.</summary>
    /// <param name="load">The handle of the named library, or 0 if there is none.</param>
    /// <param name="exports">Whether a library has the named symbol.</param>
    public nint Library(Func<string, nint> load, Func<nint, string, bool> exports)
    {
        var chosen = variable(LibraryVariable);
        var library = (chosen is null ? libraries : [chosen]).Select(load).FirstOrDefault(handle => handle != 0);
        if (library == 0)
        {
            throw new InvalidInputException(
                $"MPI is not installed: {chosen ?? libraries[0]} was not found. "
                    + "Install MPICH (on Debian, apt install mpich; on Ubuntu 24.04, conda-forge's mpich), "
                    + $"or set {LibraryVariable} to its path."
            );
        }

        // Open MPI has the same functions, but handles of another type.
        return exports(library, "MPI_Init_thread") && !exports(library, "ompi_mpi_comm_world")
            ? library
            : throw new InvalidInputException(
                $"{chosen ?? "The MPI library found"} is not MPICH's library, or one with its binary interface. "
                    + $"Set {LibraryVariable} to the path of libmpich.so."
            );
    }

    /// <summary>Refuses a job whose processes would each repeat the whole work, unaware of the others.</summary>
    public void CheckLauncher(int ranks)
    {
        var launched = launcherSizes.Max(name => int.TryParse(variable(name), out var size) ? size : 0);
        if (ranks == 1 && launched > 1)
        {
            throw new InvalidInputException(
                Invariant($"The launcher started {launched} processes, but each is alone in its MPI job, so the ")
                    + "launcher and the MPI library do not match. Start the job with MPICH's mpiexec, or with srun "
                    + "--mpi=pmi2. If you did, the package is at fault, as Ubuntu 24.04's is. Install conda-forge's "
                    + $"mpich, use its bin/mpiexec, and set {LibraryVariable} to its lib/libmpi.so.12."
            );
        }
    }
}
