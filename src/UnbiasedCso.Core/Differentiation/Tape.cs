using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>A recorded operation on whole vectors.</summary>
internal abstract class VectorOperation
{
    /// <summary>The first slot of its result.</summary>
    public int Slot { get; set; }

    public int Count { get; set; }

    public VectorOperation? Previous { get; set; }

    /// <summary>Adds to the operands' adjoints, given those of the result.</summary>
    public abstract void PullBack(ReadOnlySpan<double> result, Span<double> adjoints);
}

/// <summary>
/// The record of one evaluation, which owns it. Every intermediate number has a slot, and the inputs have the first.
/// A tape is never reopened, so a <see cref="Real"/> that outlives it is always noticed.
/// </summary>
internal sealed class Tape : IDisposable
{
    private const int SmallestCapacity = 4096;

    private readonly int inputs;
    private Node[] nodes;
    private VectorOperation? last;

    public Tape(Vec at)
    {
        inputs = at.Count;
        Slots = inputs;
        nodes = ArrayPool<Node>.Shared.Rent(SmallestCapacity + inputs);
        Input = new(this, at.Storage, 0, at.Count, 0);
    }

    public RealVec Input { get; }

    public int Slots { get; private set; }

    public bool IsClosed { get; private set; }

    /// <summary>The tape of two operands, either of which may be a constant.</summary>
    public static Tape? Of(Tape? first, Tape? second)
    {
        if (first is not null && second is not null && first != second)
            ThrowForeign();
        var tape = first ?? second;
        tape?.RequireOpen();
        return tape;
    }

    [DoesNotReturn]
    public static void ThrowForeign() =>
        throw new InvalidOperationException(
            "A Real was used outside the evaluation that made it. Do not keep a Real between calls: keep its Value."
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void RequireOpen()
    {
        if (IsClosed)
            ThrowForeign();
    }

    /// <summary>Gives a slot to a function of two others, with its partial derivatives.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Record(int first, double byFirst, int second, double bySecond)
    {
        var slot = Slots;
        if ((uint)slot >= (uint)nodes.Length)
            Grow();
        ref var node = ref nodes[slot];
        (node.First, node.ByFirst) = (first, byFirst);
        (node.Second, node.BySecond) = (second, bySecond);
        Slots = slot + 1;
        return slot;
    }

    /// <summary>Gives slots to the result of a vector operation, and answers with the first.</summary>
    public int Record(VectorOperation operation, int count)
    {
        operation.Slot = Slots;
        operation.Count = count;
        operation.Previous = last;
        last = operation;
        Slots = checked(Slots + count);
        return operation.Slot;
    }

    /// <summary>Writes the gradient of a result in the inputs.</summary>
    public void Gradient(Real result, Span<double> gradient)
    {
        Of(this, result.Tape);
        var buffer = ArrayPool<double>.Shared.Rent(Slots);
        var adjoints = buffer.AsSpan(0, Slots);
        adjoints.Clear();
        if (result.Tape is not null)
            adjoints[result.Slot] = result.Slope;

        var end = Slots;
        for (var operation = last; operation is not null; operation = operation.Previous)
        {
            Sweep(operation.Slot + operation.Count, end, adjoints);
            operation.PullBack(adjoints.Slice(operation.Slot, operation.Count), adjoints);
            end = operation.Slot;
        }
        Sweep(inputs, end, adjoints);
        adjoints[..inputs].CopyTo(gradient);
        ArrayPool<double>.Shared.Return(buffer);
    }

    public void Dispose()
    {
        ArrayPool<Node>.Shared.Return(nodes);
        nodes = [];
        last = null;
        IsClosed = true;
    }

    [MethodImpl(Lanes.HotLoop)]
    private void Sweep(int start, int end, Span<double> adjoints)
    {
        var recorded = nodes;
        for (var slot = end - 1; slot >= start; slot--)
        {
            // A value that the result does not use may have an infinite derivative, which must not spread.
            var adjoint = adjoints[slot];
            if (adjoint == 0)
                continue;
            ref readonly var node = ref recorded[slot];
            adjoints[node.First] += adjoint * node.ByFirst;
            adjoints[node.Second] += adjoint * node.BySecond;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Grow()
    {
        RequireOpen();
        var larger = ArrayPool<Node>.Shared.Rent(checked(4 * Slots));
        nodes.CopyTo(larger, 0);
        ArrayPool<Node>.Shared.Return(nodes);
        nodes = larger;
    }

    private struct Node
    {
        public int First;
        public int Second;
        public double ByFirst;
        public double BySecond;
    }
}
