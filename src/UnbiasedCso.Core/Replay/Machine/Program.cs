using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Replay;

/// <summary>
/// A recorded function that is ready to run. It is immutable, and each replay has a workspace of its own, so any number
/// of threads may share it. No code is generated, so it runs on every platform.
/// </summary>
/// <param name="Instructions">Its steps.</param>
/// <param name="Constants">The constants with which every workspace begins.</param>
/// <param name="Inputs">The address of each input.</param>
/// <param name="Outputs">The address of each output.</param>
/// <param name="Size">The length of a workspace.</param>
internal sealed record Program(Instruction[] Instructions, double[] Constants, int[] Inputs, int[] Outputs, int Size)
{
    /// <summary>
    /// The largest number of inner draws in one replay, and so the storage for each array over draws.
    /// </summary>
    public const int MostDraws = 5 * Lanes.Width;

    /// <summary>Fuses and assembles the nodes behind some outputs.</summary>
    /// <param name="outputs">Nodes of a simplified graph.</param>
    /// <param name="inputs">The length of each input.</param>
    public static Program Of(Node[] outputs, int[] inputs) => Assembler.Run(Fusion.Run(outputs), inputs);

    /// <summary>Assembles a program for eight points at once. It returns null if that would not be faster.</summary>
    public static LaneProgram? OfLanes(Node[] outputs, int[] inputs) => LaneAssembler.Run(Fusion.Run(outputs), inputs);
}

/// <summary>A program that works on eight points at once.</summary>
/// <param name="Program">The program. Each of its numbers is a vector.</param>
/// <param name="FewestPoints">
/// About the smallest number of points for which it is faster than evaluating them one at a time.
/// </param>
internal sealed record LaneProgram(Program Program, int FewestPoints);

/// <summary>The memory in which one caller runs a program. It is rented from a pool, and must be disposed of.</summary>
internal readonly ref struct Workspace
{
    private const int BytesInLine = 64;

    private readonly Program program;
    private readonly double[] rented;
    private readonly Span<double> work;

    public Workspace(Program program)
    {
        this.program = program;
        rented = ArrayPool<double>.Shared.Rent(program.Size + Lanes.Width);

        // Align to a cache line, since a vector that straddles two is slower. If the garbage collector moves the array,
        // only speed is lost.
        var address = Unsafe.ByteOffset(ref Unsafe.NullRef<double>(), ref rented[0]);
        work = rented.AsSpan((int)(-address & (BytesInLine - 1)) / sizeof(double), program.Size);
        program.Constants.CopyTo(work);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<double> At(ref double work, int address, int length) =>
        MemoryMarshal.CreateSpan(ref Unsafe.Add(ref work, address), length);

    /// <summary>The workspace from the start of an input onwards. A replay does not modify its inputs.</summary>
    public Span<double> Input(int index) => work[program.Inputs[index]..];

    public ReadOnlySpan<double> Output(int index, int length) => work.Slice(program.Outputs[index], length);

    public double Output(int index) => work[program.Outputs[index]];

    [MethodImpl(Lanes.HotLoop)]
    public void Run(int draws = 0)
    {
        ref var first = ref MemoryMarshal.GetReference(work);
        foreach (var instruction in program.Instructions)
            instruction.Run(ref first, new(0, draws));
    }

    public void Dispose() => ArrayPool<double>.Shared.Return(rented);
}
