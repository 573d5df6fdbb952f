using System.Globalization;
using System.Runtime.CompilerServices;
using Mono.Cecil;
using Mono.Cecil.Cil;

namespace UnbiasedCso.Mutation;

/// <summary>
/// Stands in for the switch that Stryker asks before each mutant. Every question burns a step of fuel, so a mutant that
/// loops is stopped without the loss of its process. A process that a test starts gets its orders from the environment.
/// </summary>
public static class Probe
{
    internal const int NoMutant = -1;
    internal const string MutantVariable = "UCSO_MUTANT";
    internal const string TrailVariable = "UCSO_MUTANT_TRAIL";
    private const int MostMutants = 1 << 16;

    private static readonly bool[] Reached = new bool[MostMutants];
    private static readonly string? Trail = Environment.GetEnvironmentVariable(TrailVariable);
    private static int active = int.Parse(
        Environment.GetEnvironmentVariable(MutantVariable) ?? "-1",
        CultureInfo.InvariantCulture
    );
    private static long fuel = long.MaxValue;

    internal static long Fuel => fuel;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsActive(int mutant)
    {
        if (--fuel < 0 || !Reached[mutant])
            Notice(mutant);
        return mutant == active;
    }

    internal static void Start(int mutant, long steps)
    {
        Array.Clear(Reached);
        active = mutant;
        fuel = steps;
        Environment.SetEnvironmentVariable(MutantVariable, Invariant($"{mutant}"));
    }

    /// <summary>The mutants that this process has reached since the start.</summary>
    internal static IEnumerable<int> ReachedHere() => Enumerable.Range(0, MostMutants).Where(mutant => Reached[mutant]);

    /// <summary>Copies an assembly that Stryker built, with its switch wired to this one.</summary>
    internal static void WireInto(string source, string destination)
    {
        using var module = ModuleDefinition.ReadModule(source);
        var control = module.Types.Single(type => type.Name == "MutantControl");
        var theirs = control.Methods.Single(method => method.Name == nameof(IsActive));
        theirs.Body = new(theirs);
        theirs.AggressiveInlining = true;
        var code = theirs.Body.GetILProcessor();
        code.Emit(OpCodes.Ldarg_0);
        code.Emit(OpCodes.Call, module.ImportReference(typeof(Probe).GetMethod(nameof(IsActive))));
        code.Emit(OpCodes.Ret);
        module.Write(destination);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Notice(int mutant)
    {
        if (fuel < 0)
            throw new TimeoutException("The mutant has used up its steps.");
        Reached[mutant] = true;

        // An empty file for each mutant outlives a process that is killed, and ranks can write it at once.
        if (Trail is not null)
            File.OpenHandle(
                    Path.Combine(Trail, Invariant($"{mutant}")),
                    FileMode.OpenOrCreate,
                    FileAccess.Write,
                    FileShare.ReadWrite
                )
                .Dispose();
    }
}
