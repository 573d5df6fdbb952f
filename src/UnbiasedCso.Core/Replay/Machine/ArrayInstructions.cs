using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static UnbiasedCso.Core.Numerics.Lanes;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Replay;

// The instructions that move or reduce entries. With goesOn set, a reduction accumulates onto the result of earlier
// pieces.

/// <summary>
/// Copies a scalar into all eight lanes of a vector, which is the form that an entrywise operation reads.
/// </summary>
internal sealed class Broadcast(int result, int from) : Instruction
{
    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece) =>
        All(Unsafe.Add(ref work, from)).StoreUnsafe(ref work, (uint)result);
}

internal sealed class Fill(int result, int length, double value) : Instruction
{
    public override void Run(ref double work, Piece piece) => Workspace.At(ref work, result, length).Fill(value);
}

/// <summary>Copies a whole array, or copies the current piece out of or into a long array.</summary>
internal sealed class Copy(int result, int from, int length, bool intoLong = false) : Instruction
{
    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        var start = length == Piece.AtHand ? piece.Start : 0;
        Workspace
            .At(ref work, from + (intoLong ? 0 : start), piece.Or(length))
            .CopyTo(Workspace.At(ref work, result + (intoLong ? start : 0), piece.Or(length)));
    }
}

/// <summary>Copies the current piece of a long constant array from the caller's memory into the workspace.</summary>
internal sealed class Load(int result, Column data) : Instruction
{
    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        var target = Workspace.At(ref work, result, piece.Count);
        var (values, stride) = (data.Values, data.Stride);
        var at = data.Offset + piece.Start * stride;
        if (stride == 1)
            values.AsSpan(at, piece.Count).CopyTo(target);
        else
            for (var i = 0; i < target.Length; i++, at += stride)
                target[i] = values[at];
    }
}

/// <summary>Copies scalars between pairs of addresses.</summary>
internal sealed class Collect((uint To, uint From)[] moves) : Instruction
{
    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        foreach (var (to, from) in moves)
            Unsafe.Add(ref work, to) = Unsafe.Add(ref work, from);
    }
}

internal sealed class Gather(int result, int from, int[] indices, int length) : Instruction
{
    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        var own = length == Piece.AtHand ? indices.AsSpan(piece.Start, piece.Count) : indices;
        ref var source = ref Unsafe.Add(ref work, from);
        ref var target = ref Unsafe.Add(ref work, result);
        for (var i = 0; i < own.Length; i++)
            Unsafe.Add(ref target, (uint)i) = Unsafe.Add(ref source, (uint)own[i]);
    }
}

/// <summary>
/// Adds each entry to the result at its index. It always accumulates, so the result must be zeroed first.
/// </summary>
internal sealed class Scatter(int result, int from, int[] indices, int length) : Instruction
{
    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        var own = length == Piece.AtHand ? indices.AsSpan(piece.Start, piece.Count) : indices;
        ref var source = ref Unsafe.Add(ref work, from);
        ref var target = ref Unsafe.Add(ref work, result);
        for (var i = 0; i < own.Length; i++)
            Unsafe.Add(ref target, (uint)own[i]) += Unsafe.Add(ref source, (uint)i);
    }
}

/// <summary>The sum of an array, or the inner product of two.</summary>
internal sealed class AddUp(int result, int first, int? second, int length, bool goesOn) : Instruction
{
    /// <summary>
    /// A window of eight of these, at the right offset, masks out the padding lanes of the last vector.
    /// </summary>
    private static ReadOnlySpan<long> Masks => [-1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0];

    [MethodImpl(HotLoop)]
    public override void Run(ref double work, Piece piece)
    {
        var count = (nuint)(uint)piece.Or(length);
        var last = (count - 1) & ~(nuint)(Width - 1);
        ref var a = ref Unsafe.Add(ref work, first);
        var mask = Vector512.LoadUnsafe(ref MemoryMarshal.GetReference(Masks), Width - (count - last)).AsDouble();
        var sum = Vector512.LoadUnsafe(ref a, last);
        if (second is { } other)
        {
            ref var b = ref Unsafe.Add(ref work, other);
            sum = (sum * Vector512.LoadUnsafe(ref b, last)) & mask;
            for (nuint i = 0; i < last; i += Width)
                sum = Fma(Vector512.LoadUnsafe(ref a, i), Vector512.LoadUnsafe(ref b, i), sum);
        }
        else
        {
            sum &= mask;
            for (nuint i = 0; i < last; i += Width)
                sum += Vector512.LoadUnsafe(ref a, i);
        }
        ref var total = ref Unsafe.Add(ref work, result);
        total = goesOn ? total + Across(sum) : Across(sum);
    }

    /// <summary>The sum of the lanes, added in the same order at every hardware vector width.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Across(V lanes)
    {
        var four = lanes.GetLower() + lanes.GetUpper();
        var two = four.GetLower() + four.GetUpper();
        return two.ToScalar() + two.GetElement(1);
    }
}

internal sealed class Largest(int result, int from, int length, bool goesOn) : Instruction
{
    public override void Run(ref double work, Piece piece)
    {
        var largest = TensorPrimitives.Max<double>(Workspace.At(ref work, from, piece.Or(length)));
        ref var total = ref Unsafe.Add(ref work, result);
        total = goesOn ? Math.Max(total, largest) : largest;
    }
}
