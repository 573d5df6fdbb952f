using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Replay;

/// <summary>
/// One step of a program. It reads and writes a workspace at addresses that the assembler has laid out, in which every
/// array is padded to whole vectors. So nothing here checks a bound, and a padding lane may hold anything.
/// </summary>
internal abstract class Instruction
{
    /// <param name="work">The start of the workspace.</param>
    /// <param name="piece">The part of the long arrays, or the number of draws, that is being worked on.</param>
    public abstract void Run(ref double work, Piece piece);
}

/// <summary>Some consecutive entries.</summary>
internal readonly record struct Piece(int Start, int Count)
{
    /// <summary>An instruction's length if it works on the piece at hand.</summary>
    public const int AtHand = 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Or(int length) => length == AtHand ? Count : length;
}

/// <summary>An operand's address, and how far it moves for each vector. A number is one vector, and stays.</summary>
internal readonly record struct Operand(int Address, int Step)
{
    /// <summary>The address of what goes into the result's entry with this index.</summary>
    public int Entry(int index) => Address + (Step == 0 ? index % Lanes.Width : index);
}

/// <summary>
/// Runs some instructions on one piece of long arrays after another, so that they work within the cache.
/// </summary>
internal sealed class Loop(Instruction[] body, int length) : Instruction
{
    /// <summary>
    /// The entries of a piece. It is not a power of two, or all pieces would share a few sets of the cache.
    /// </summary>
    public const int PieceLength = 33 * Lanes.Width;

    [MethodImpl(Lanes.HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        for (var start = 0; start < length; start += PieceLength)
            foreach (var instruction in body)
                instruction.Run(ref work, new(start, Math.Min(PieceLength, length - start)));
    }
}

/// <summary>Consecutive operations on single numbers, as in a recurrence.</summary>
internal sealed class ScalarRun(ScalarRun.Step[] steps) : Instruction
{
    [MethodImpl(Lanes.HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        foreach (ref readonly var step in steps.AsSpan())
        {
            var a = Unsafe.Add(ref work, step.A);
            var b = Unsafe.Add(ref work, step.B);
            ref var result = ref Unsafe.Add(ref work, step.Result);
            switch (step.Op)
            {
                case Op.Negate:
                    result = -a;
                    break;
                case Op.Add:
                    result = a + b;
                    break;
                case Op.Subtract:
                    result = a - b;
                    break;
                case Op.Multiply:
                    result = a * b;
                    break;
                case Op.Divide:
                    result = a / b;
                    break;
                case Op.MultiplyAdd:
                    result = double.MultiplyAddEstimate(a, b, Unsafe.Add(ref work, step.C));
                    break;
                case Op.MultiplySubtract:
                    result = double.MultiplyAddEstimate(-a, b, Unsafe.Add(ref work, step.C));
                    break;
                case Op.Require:
                    result = a >= b && a <= Unsafe.Add(ref work, step.C) ? 0 : double.NaN;
                    break;
                case Op.Sqrt:
                    result = Math.Sqrt(a);
                    break;
                default:
                    Other(in step, ref work);
                    break;
            }
        }
    }

    /// <summary>A function's slope goes after its value.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Other(in Step step, ref double work)
    {
        ref var result = ref Unsafe.Add(ref work, step.Result);
        var a = Unsafe.Add(ref work, step.A);
        if (!step.Op.GivesSlope())
        {
            result = Scalars.Of(step.Op, a, Unsafe.Add(ref work, step.B), Unsafe.Add(ref work, step.C));
            return;
        }
        var mapped = Scalars.WithSlope(step.Op, a);
        result = mapped.Number;
        Unsafe.Add(ref result, 1) = mapped.Slope;
    }

    internal readonly record struct Step(Op Op, uint Result, uint A, uint B, uint C);
}
