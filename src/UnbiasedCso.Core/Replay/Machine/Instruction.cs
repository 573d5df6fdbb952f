using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Replay;

/// <summary>
/// One step of a program. It reads and writes a workspace at addresses that the assembler has laid out, with every
/// array padded to whole vectors. Instructions therefore check no bounds, and a padding lane may hold anything.
/// </summary>
internal abstract class Instruction
{
    /// <param name="work">The start of the workspace.</param>
    /// <param name="piece">The current piece of the long arrays, or outside a loop the number of inner draws.</param>
    public abstract void Run(ref double work, Piece piece);
}

/// <summary>A range of consecutive entries. Long arrays are processed one such piece at a time.</summary>
internal readonly record struct Piece(int Start, int Count)
{
    /// <summary>The length that tells an instruction to use the length of the current piece.</summary>
    public const int AtHand = 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Or(int length) => length == AtHand ? Count : length;
}

/// <summary>
/// An operand's address, and its stride from one vector to the next. A scalar is one broadcast vector, with a stride of
/// 0.
/// </summary>
internal readonly record struct Operand(int Address, int Step)
{
    /// <summary>The address of the operand's entry that corresponds to this index of the result.</summary>
    public int Entry(int index) => Address + (Step == 0 ? index % Lanes.Width : index);
}

/// <summary>
/// Runs some instructions on successive pieces of long arrays, so that their working set stays in the cache.
/// </summary>
internal sealed class Loop(Instruction[] body, int length) : Instruction
{
    /// <summary>
    /// The number of entries in a piece. A power of two would map all pieces to the same few cache sets.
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

/// <summary>A run of consecutive scalar operations, as in a recurrence.</summary>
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

    /// <summary>Runs the less common operations. A function's derivative is stored just after its value.</summary>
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
