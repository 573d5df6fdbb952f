using System.IO.MemoryMappedFiles;

namespace UnbiasedCso.StrykerHost;

/// <summary>The shared file in which Stryker names the active mutant, and which the mutated code reads.</summary>
internal static class MutantSwitch
{
    private const int NoMutant = -1;

    private static readonly MemoryMappedViewAccessor? Shared = Open();

    public static bool IsOn => Shared is not null && Shared.ReadInt32(0) != NoMutant;

    /// <summary>Runs a function on the original code.</summary>
    public static T Off<T>(Func<T> function)
    {
        var mutant = Shared!.ReadInt32(0);
        Shared.Write(0, NoMutant);
        try
        {
            return function();
        }
        finally
        {
            Shared.Write(0, mutant);
        }
    }

    private static MemoryMappedViewAccessor? Open()
    {
        if (Environment.GetEnvironmentVariable("STRYKER_MUTANT_FILE") is not { Length: > 0 } path)
            return null;
        var file = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite);
        return MemoryMappedFile
            .CreateFromFile(file, null, sizeof(int), MemoryMappedFileAccess.ReadWrite, HandleInheritability.None, false)
            .CreateViewAccessor(0, sizeof(int));
    }
}
