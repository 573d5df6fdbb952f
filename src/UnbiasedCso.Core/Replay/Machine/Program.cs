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
/// <param name="Constants">The start of every workspace.</param>
/// <param name="Inputs">The address of each input.</param>
/// <param name="Outputs">The address of each output.</param>
/// <param name="Size">The length of a workspace.</param>
internal sealed record Program(Instruction[] Instructions, double[] Constants, int[] Inputs, int[] Outputs, int Size)
{
    /// <summary>The most draws in one replay. Their arrays are this far apart.</summary>
    public const int MostDraws = 5 * Lanes.Width;

    /// <summary>Fuses and assembles the nodes behind some outputs.</summary>
    /// <param name="outputs">Nodes of a simplified graph.</param>
    /// <param name="inputs">The length of each input.</param>
    public static Program Of(Node[] outputs, int[] inputs) => Assembler.Run(Fusion.Run(outputs), inputs);

    /// <summary>The same for eight points at once, or null if that would not pay.</summary>
    public static LaneProgram? OfLanes(Node[] outputs, int[] inputs) => LaneAssembler.Run(Fusion.Run(outputs), inputs);
}

/// <summary>A program that works on eight points at once.</summary>
/// <param name="Program">The program. Each of its numbers is a vector.</param>
/// <param name="FewestPoints">About how many points it must be given to be quicker than one point at a time.</param>
internal sealed record LaneProgram(Program Program, int FewestPoints);

/// <summary>The memory of one caller's replays. It comes from a pool, and must be disposed of.</summary>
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

        // A vector that straddles two cache lines is slower. If the collector moves the array, only speed is lost.
        var address = Unsafe.ByteOffset(ref Unsafe.NullRef<double>(), ref rented[0]);
        work = rented.AsSpan((int)(-address & (BytesInLine - 1)) / sizeof(double), program.Size);
        program.Constants.CopyTo(work);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<double> At(ref double work, int address, int length) =>
        MemoryMarshal.CreateSpan(ref Unsafe.Add(ref work, address), length);

    /// <summary>An input, and whatever follows it. A replay leaves the inputs as they are.</summary>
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
