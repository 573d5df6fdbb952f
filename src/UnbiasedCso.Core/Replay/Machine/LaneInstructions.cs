using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Numerics;
using static UnbiasedCso.Core.Numerics.Lanes;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Replay;

// The instructions of a program that works on eight points at once, in which every number is a whole vector.

/// <summary>A run of consecutive scalar arithmetic, as in a recurrence, for eight points at once.</summary>
internal sealed class LaneRun(ScalarRun.Step[] steps) : Instruction
{
    /// <summary>Whether a run supports the operation. Any other operation needs an instruction of its own.</summary>
    public static bool Has(Op op) => op is (>= Op.Negate and <= Op.MultiplySubtract) or Op.Require;

    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        foreach (ref readonly var step in steps.AsSpan())
        {
            var a = Vector512.LoadUnsafe(ref work, step.A);
            var b = Vector512.LoadUnsafe(ref work, step.B);
            ref var result = ref Unsafe.Add(ref work, step.Result);
            switch (step.Op)
            {
                case Op.Negate:
                    (-a).StoreUnsafe(ref result);
                    break;
                case Op.Add:
                    (a + b).StoreUnsafe(ref result);
                    break;
                case Op.Subtract:
                    (a - b).StoreUnsafe(ref result);
                    break;
                case Op.Multiply:
                    (a * b).StoreUnsafe(ref result);
                    break;
                case Op.Divide:
                    (a / b).StoreUnsafe(ref result);
                    break;
                case Op.MultiplyAdd:
                    Fma(a, b, Vector512.LoadUnsafe(ref work, step.C)).StoreUnsafe(ref result);
                    break;
                case Op.MultiplySubtract:
                    Fma(-a, b, Vector512.LoadUnsafe(ref work, step.C)).StoreUnsafe(ref result);
                    break;
                default:
                    var isBelow = Vector512.LessThanOrEqual(a, Vector512.LoadUnsafe(ref work, step.C));
                    (~(Vector512.GreaterThanOrEqual(a, b) & isBelow)).StoreUnsafe(ref result);
                    break;
            }
        }
    }
}

/// <summary>Copies scalars, each a vector of eight lanes, between pairs of addresses.</summary>
internal sealed class LaneCollect((uint To, uint From)[] moves) : Instruction
{
    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        foreach (var (to, from) in moves)
            Vector512.LoadUnsafe(ref work, from).StoreUnsafe(ref work, to);
    }
}

/// <summary>An array of a program that works on eight points: its address, and its number of entries.</summary>
internal readonly record struct LaneArray(int Address, int Length)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<V> In(ref double work) =>
        MemoryMarshal.CreateSpan(ref Unsafe.As<double, V>(ref Unsafe.Add(ref work, Address)), Length);
}

/// <summary>An operation on whole arrays that does not work entry by entry.</summary>
/// <param name="op">The operation.</param>
/// <param name="result">Its result.</param>
/// <param name="a">Its first operand, unless that is the constant matrix.</param>
/// <param name="b">Its last operand.</param>
/// <param name="indices">The indices of a gather or a scatter.</param>
/// <param name="constant">A constant matrix, which is read from the caller's memory.</param>
internal sealed class LaneArrayOperation(
    Op op,
    LaneArray result,
    LaneArray a,
    LaneArray b,
    int[] indices,
    Column? constant
) : Instruction
{
    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        var target = result.In(ref work);
        ReadOnlySpan<V> first = a.In(ref work);
        ReadOnlySpan<V> second = b.In(ref work);
        switch (op)
        {
            case Op.Gather:
                for (var i = 0; i < indices.Length; i++)
                    target[i] = first[indices[i]];
                break;
            case Op.Scatter:
                target.Clear();
                for (var i = 0; i < indices.Length; i++)
                    target[indices[i]] += first[i];
                break;
            case Op.Sum:
                target[0] = Sum(first);
                break;
            case Op.Dot:
                target[0] = LaneDense.Dot(first, second);
                break;
            case Op.Largest:
                target[0] = Largest(first);
                break;
            case Op.MatrixTimes or Op.TransposeTimes when constant is not null:
                Multiply<double>(constant.Values.AsSpan(constant.Offset, a.Length), second, target);
                break;
            case Op.MatrixTimes or Op.TransposeTimes:
                Multiply(first, second, target);
                break;
            case Op.Outer:
                LaneDense.Outer(first, second, target);
                break;
            case Op.Cholesky:
                LaneDense.Factor(first, target);
                break;
            case Op.CholeskyAdjoint:
                second.CopyTo(target);
                LaneDense.FactorAdjoint(first, target);
                break;
            case Op.SolveLower:
                second.CopyTo(target);
                LaneDense.Solve(first, target);
                break;
            default:
                second.CopyTo(target);
                LaneDense.SolveTransposed(first, target);
                break;
        }
    }

    [MethodImpl(HotLoop)]
    private static V Sum(ReadOnlySpan<V> entries)
    {
        var sum = V.Zero;
        foreach (var entry in entries)
            sum += entry;
        return sum;
    }

    [MethodImpl(HotLoop)]
    private static V Largest(ReadOnlySpan<V> entries)
    {
        var largest = entries[0];
        foreach (var entry in entries)
            largest = Vector512.Max(largest, entry);
        return largest;
    }

    private void Multiply<T>(ReadOnlySpan<T> matrix, ReadOnlySpan<V> vector, Span<V> target)
    {
        if (op == Op.MatrixTimes)
        {
            LaneDense.Times(matrix, vector, target);
            return;
        }
        target.Clear();
        LaneDense.AddTransposeTimes(matrix, vector, target);
    }
}
