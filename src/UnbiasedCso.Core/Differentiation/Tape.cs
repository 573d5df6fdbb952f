using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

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

    /// <summary>The node for this operation in a trace, or null if it cannot be replayed.</summary>
    public virtual Node? In(Trace trace) => null;
}

/// <summary>
/// The record of one evaluation, for reverse-mode differentiation. Every intermediate number has an index, called its
/// slot, and the inputs have the first slots. The evaluation owns the tape, which is never reopened, so a
/// <see cref="Real"/> that outlives it is always detected.
/// </summary>
internal sealed partial class Tape : IDisposable
{
    private const int SmallestCapacity = 4096;

    private readonly int inputs;
    private Link[] nodes;
    private VectorOperation? last;

    // The values of vectors are cut from pooled blocks, since fresh arrays would cost more than the arithmetic.
    private double[]? block;
    private int blockUsed;
    private List<double[]>? fullBlocks;

    public Tape(Vec at)
    {
        inputs = at.Count;
        Slots = inputs;
        nodes = ArrayPool<Link>.Shared.Rent(SmallestCapacity + inputs);
        Input = new(this, at.Storage, 0, at.Count, 0);
    }

    public RealVec Input { get; }

    public int Slots { get; private set; }

    /// <summary>
    /// The number of slots after which an adaptive method should give up, because the caller has no use for a costlier
    /// result.
    /// </summary>
    public long MostSlots { get; init; } = long.MaxValue;

    public bool IsClosed { get; private set; }

    /// <summary>Whether the tape is open and records derivatives, which is the one case that must be fast.</summary>
    public bool IsPlain { get; private set; } = true;

    /// <summary>The trace, if this tape records operations for replay instead of derivatives.</summary>
    public Trace? Trace { get; private set; }

    /// <summary>The number of slots that hold the results of scalar operations.</summary>
    public int Singles => Slots - inputs - Operations.Sum(operation => operation.Count);

    /// <summary>
    /// A rough cost of a gradient on this tape, in nanoseconds. It is derived from operation counts, and is not timed.
    /// </summary>
    public long Effort => 50 + Slots + 8L * Singles + 40L * Operations.Count();

    private IEnumerable<VectorOperation> Operations
    {
        get
        {
            for (var operation = last; operation is not null; operation = operation.Previous)
                yield return operation;
        }
    }

    /// <summary>The first thing that went wrong in this evaluation.</summary>
    public Incident? Incident { get; private set; }

    public static Tape Tracing()
    {
        var tape = new Tape(default) { IsPlain = false, IsEntrywise = true };
        tape.Trace = new(tape);
        return tape;
    }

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

    /// <summary>
    /// Notes that a value was read as a plain double. A trace cannot follow it from there, and so is obstructed.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Read()
    {
        if (!IsPlain)
            OpenTrace().Obstruct(Obstacles.ReadsValue);
    }

    /// <summary>
    /// Records an operation in the trace, and returns the slot of its result. It throws if the tape is closed.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public int Traced(Op op, int first, int second, double constant) =>
        OpenTrace().Operation(op, first, second, constant);

    public void Report(string message, bool isNumerical) => Incident ??= new(message, isNumerical);

    /// <summary>Room for a vector's values, which lasts as long as the tape is open.</summary>
    public ArraySegment<double> Allocate(int count)
    {
        if (block is null || count > block.Length - blockUsed)
        {
            if (block is not null)
                (fullBlocks ??= []).Add(block);
            block = ArrayPool<double>.Shared.Rent(Math.Max(count, 2 * (block?.Length ?? SmallestCapacity)));
            blockUsed = 0;
        }
        blockUsed += count;
        return new(block, blockUsed - count, count);
    }

    /// <summary>Records a function of two slots by its partial derivatives, and returns its new slot.</summary>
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

    /// <summary>Records a vector operation, and returns the first slot of its result.</summary>
    public int Record(VectorOperation operation, int count)
    {
        operation.Slot = Slots;
        operation.Count = count;
        operation.Previous = last;
        last = operation;
        Slots = checked(Slots + count);
        return operation.Slot;
    }

    /// <summary>Writes the gradient of a result with respect to the inputs. The gradient of NaN is NaN.</summary>
    public void Gradient(Real result, Span<double> gradient)
    {
        Of(this, result.Tape);
        var buffer = ArrayPool<double>.Shared.Rent(Slots);
        var adjoints = buffer.AsSpan(0, Slots);
        if (Real.IsNaN(result))
            adjoints.Fill(double.NaN);
        else if (IsEntrywise)
            PullBackReached(result, adjoints);
        else
            PullBack(result, adjoints);
        adjoints[..inputs].CopyTo(gradient);
        ArrayPool<double>.Shared.Return(buffer);
    }

    public void Dispose()
    {
        ArrayPool<Link>.Shared.Return(nodes);
        fullBlocks?.ForEach(full => ArrayPool<double>.Shared.Return(full));
        if (block is not null)
            ArrayPool<double>.Shared.Return(block);
        if (Entries is not null)
            ArrayPool<Real>.Shared.Return(Entries, clearArray: true);
        (nodes, block, fullBlocks, Entries) = ([], null, null, null);
        (last, Trace) = (null, null);
        (IsClosed, IsPlain) = (true, false);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Trace OpenTrace()
    {
        RequireOpen();
        return Trace!;
    }

    /// <summary>
    /// The ordinary reverse sweep, in which zero times infinity is NaN. Skipping zero adjoints would silently lose the
    /// derivative of exp(log x) at 0.
    /// </summary>
    private void PullBack(Real result, Span<double> adjoints)
    {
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
    }

    [MethodImpl(Lanes.HotLoop)]
    private void Sweep(int start, int end, Span<double> adjoints)
    {
        var recorded = nodes;
        for (var slot = end - 1; slot >= start; slot--)
        {
            var adjoint = adjoints[slot];
            ref readonly var node = ref recorded[slot];
            adjoints[node.First] += adjoint * node.ByFirst;
            adjoints[node.Second] += adjoint * node.BySecond;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Grow()
    {
        RequireOpen();
        var larger = ArrayPool<Link>.Shared.Rent(checked(4 * Slots));
        nodes.CopyTo(larger, 0);
        ArrayPool<Link>.Shared.Return(nodes);
        nodes = larger;
    }

    private struct Link
    {
        public int First;
        public int Second;
        public double ByFirst;
        public double BySecond;
    }
}
