using System.Reflection;

namespace UnbiasedCso.StrykerHost;

/// <summary>
/// The switch that Stryker compiles into the core to activate one mutant. Left alone, it reads the mutant's number from
/// a shared file at every mutated expression, which slows hot loops several times. The host reads that file once for
/// each request instead, and sets the switch directly.
/// </summary>
internal static class MutantSwitch
{
    private const int NoMutant = -1;
    private const BindingFlags Statics = BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic;

    // Stryker's first run is on the original assembly, which has no switch.
    private static readonly FieldInfo? ActiveMutant = Detach(
        typeof(Vec).Assembly.GetTypes().SingleOrDefault(type => type.Name == "MutantControl")
    );

    /// <summary>The mutant that Stryker asks for, or null if it asks for the original code.</summary>
    public static int? Requested()
    {
        if (Environment.GetEnvironmentVariable("STRYKER_MUTANT_FILE") is not { Length: > 0 } path)
            return null;
        using var file = new BinaryReader(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
        return file.ReadInt32() is var mutant and not NoMutant ? mutant : null;
    }

    public static void Set(int? mutant) => ActiveMutant?.SetValue(null, mutant ?? NoMutant);

    /// <summary>These fields are Stryker's own, so a version that renames one stops the host here.</summary>
    private static FieldInfo? Detach(Type? control)
    {
        control?.GetField("_mutantFilePathCached", Statics)!.SetValue(null, true);
        return control is null ? null : control.GetField("ActiveMutant", Statics) ?? throw new MissingFieldException();
    }
}
