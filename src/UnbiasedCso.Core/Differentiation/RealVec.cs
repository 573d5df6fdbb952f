using System.Buffers;
using System.Collections;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// An immutable vector of <see cref="Real"/>s. Write one as <c>[a, b]</c>; a <see cref="Vec"/> converts to a constant
/// one. Each operation on whole vectors is recorded once and runs on vectorised kernels.
/// </summary>
[CollectionBuilder(typeof(RealVec), nameof(Of))]
public readonly partial struct RealVec : IReadOnlyList<Real>
{
    private readonly double[]? values;
    private readonly int offset;

    internal RealVec(Tape? tape, double[]? values, int offset, int count, int slot)
    {
        Tape = tape;
        this.values = values;
        this.offset = offset;
        Count = count;
        Slot = slot;
    }

    /// <inheritdoc/>
    public int Count { get; }

    /// <summary>
    /// The values as doubles. Anything computed from them counts as a constant, and has no derivative.
    /// </summary>
    public Vec Value
    {
        get
        {
            Tape?.Read();
            return Vec.Of(Span);
        }
    }

    internal Tape? Tape { get; }

    internal int Slot { get; }

    internal bool IsEntrywise => Tape is { IsEntrywise: true };

    internal ReadOnlySpan<double> Span => values.AsSpan(offset, Count);

    /// <inheritdoc/>
    public Real this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get =>
            (uint)index >= (uint)Count ? throw Outside(index, Count)
            : Tape is { IsEntrywise: true } ? Tape.Entry(Slot + index, values![offset + index])
            : new(values![offset + index], Tape, Slot + index, 1);
    }

    /// <summary>A constant vector.</summary>
    public static implicit operator RealVec(Vec vector) => new(null, vector.Storage, 0, vector.Count, 0);

    /// <summary>A constant copy of the numbers.</summary>
    public static implicit operator RealVec(double[] numbers) => Vec.Of(numbers);

    /// <summary>The vector of these entries.</summary>
    public static implicit operator RealVec(Real[] entries) => Of(entries);

    /// <summary>The vector of the entries of any sequence, such as an F# list.</summary>
    public static RealVec From(IEnumerable<Real> entries) => Of([.. entries]);

    /// <summary>The vector of these entries.</summary>
    public static RealVec Of(params ReadOnlySpan<Real> entries)
    {
        var values = new double[entries.Length];
        Tape? tape = null;
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = entries[i].Number;
            tape = Tape.Of(tape, entries[i].Tape);
        }
        if (tape is null)
            return Vec.Own(values);
        if (tape.Trace is { } trace)
            return trace.Vector(values, entries);

        // The entries are copied to consecutive slots. A link that points to its own slot stands for no operand.
        var first = tape.Slots;
        foreach (var entry in entries)
            tape.Record(entry.Tape is null ? tape.Slots : entry.Slot, entry.Slope, tape.Slots, 0);
        if (tape.IsEntrywise)
            tape.Keep(first, entries);
        return new(tape, values, 0, values.Length, first);
    }

    /// <summary>The vector whose entry i is <c>entry(i)</c>.</summary>
    public static RealVec Tabulate(int count, Func<int, Real> entry)
    {
        // A new array of a few thousand entries is a large object, and each of those brings a full collection nearer.
        var rented = ArrayPool<Real>.Shared.Rent(count);
        var entries = rented.AsSpan(0, count);
        for (var i = 0; i < count; i++)
            entries[i] = entry(i);
        var vector = Of(entries);
        entries.Clear();
        ArrayPool<Real>.Shared.Return(rented);
        return vector;
    }

    /// <summary>The sum, entry by entry.</summary>
    public static RealVec operator +(RealVec left, RealVec right) => left.AddScaled(right, 1);

    /// <summary>The difference, entry by entry.</summary>
    public static RealVec operator -(RealVec left, RealVec right) => left.AddScaled(right, -1);

    /// <summary>The product, entry by entry.</summary>
    public static RealVec operator *(RealVec left, RealVec right)
    {
        var tape = TapeOf(left, right);
        if (tape is { IsEntrywise: true })
            return Entrywise(left, right, static (a, b) => a * b);
        var product = Allocate(tape, left.Count);
        TensorPrimitives.Multiply(left.Span, right.Span, product);
        return Recorded(tape, product, new EntrywiseProduct(left, right));
    }

    /// <summary>The quotient, entry by entry.</summary>
    public static RealVec operator /(RealVec left, RealVec right)
    {
        var tape = TapeOf(left, right);
        if (tape is { IsEntrywise: true })
            return Entrywise(left, right, static (a, b) => a / b);
        var quotients = Allocate(tape, left.Count);
        TensorPrimitives.Divide(left.Span, right.Span, quotients);
        return Recorded(tape, quotients, new EntrywiseQuotient(left, right, quotients));
    }

    /// <summary>The negative.</summary>
    public static RealVec operator -(RealVec vector) => vector.Affine(-1, 0);

    /// <summary>Adds a number to each entry.</summary>
    public static RealVec operator +(RealVec vector, Real shift) => vector.Affine(1, shift);

    /// <summary>Adds each entry to a number.</summary>
    public static RealVec operator +(Real shift, RealVec vector) => vector.Affine(1, shift);

    /// <summary>Subtracts a number from each entry.</summary>
    public static RealVec operator -(RealVec vector, Real shift) => vector.Affine(1, -shift);

    /// <summary>Subtracts each entry from a number.</summary>
    public static RealVec operator -(Real shift, RealVec vector) => vector.Affine(-1, shift);

    /// <summary>The vector times a scalar.</summary>
    public static RealVec operator *(Real factor, RealVec vector) => vector.Affine(factor, 0);

    /// <summary>The vector times a scalar.</summary>
    public static RealVec operator *(RealVec vector, Real factor) => vector.Affine(factor, 0);

    /// <summary>The vector divided by a scalar.</summary>
    public static RealVec operator /(RealVec vector, Real divisor)
    {
        var tape = Tape.Of(vector.Tape, divisor.Tape);
        if (tape is { IsEntrywise: true })
            return Entrywise(vector, divisor, static (a, b) => a / b);
        var quotients = Allocate(tape, vector.Count);
        TensorPrimitives.Divide(vector.Span, divisor.Value, quotients);
        return Recorded(tape, quotients, new Fraction(vector, divisor, quotients));
    }

    /// <summary>A number divided by each entry.</summary>
    public static RealVec operator /(Real dividend, RealVec vector) => Repeat(dividend, vector.Count) / vector;

    /// <summary>The vector with this number in every entry.</summary>
    public static RealVec Repeat(Real entry, int count) => Of(entry).At(new int[count]);

    /// <summary>The entries at these indices, such as each observation's group effect.</summary>
    public RealVec At(IReadOnlyList<int> indices)
    {
        var vector = this;
        if (Tape?.GoesByEntry(indices.Count) is true)
            return Tabulate(indices.Count, i => vector[indices[i]]);
        int[] copy = [.. indices];
        var picked = new double[copy.Length];
        for (var i = 0; i < copy.Length; i++)
            picked[i] = (uint)copy[i] < (uint)Count ? Span[copy[i]] : throw Outside(copy[i], Count);
        return Recorded(Tape.Of(Tape, null), picked, new Gather(this, copy));
    }

    /// <summary>Some consecutive entries, without a copy. A range such as <c>xi[2..5]</c> calls it.</summary>
    public RealVec Slice(int start, int length) =>
        new(Tape, values, offset + start, Span.Slice(start, length).Length, Slot + start);

    /// <summary>The entries as a matrix, row by row.</summary>
    public RealMatrix AsMatrix(int rows, int columns) => new(this, rows, columns);

    /// <inheritdoc/>
    public IEnumerator<Real> GetEnumerator()
    {
        for (var i = 0; i < Count; i++)
            yield return this[i];
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <inheritdoc/>
    public override string ToString() => (Tape?.Trace is null ? Vec.Of(Span) : Value).ToString();

    internal static ArraySegment<double> Allocate(Tape? tape, int count) =>
        tape?.Allocate(count) ?? GC.AllocateUninitializedArray<double>(count);

    internal static RealVec Recorded(Tape? tape, ArraySegment<double> result, VectorOperation operation)
    {
        if (tape?.Trace is { } trace)
            return trace.Vector(result, trace.NodeOf(operation, result.Count));
        var slot = tape?.Record(operation, result.Count) ?? 0;
        if (tape is { IsEntrywise: true })
            tape.KeepSlots(slot, result);
        return new(tape, result.Array, result.Offset, result.Count, slot);
    }

    internal static Real Recorded(Tape? tape, double result, VectorOperation operation) =>
        tape?.Trace is { } trace
            ? trace.Number(result, trace.NodeOf(operation, 1))
            : new(result, tape, tape?.Record(operation, 1) ?? 0, 1);

    /// <summary>A constant vector's entries, without a copy.</summary>
    internal Column AsColumn() => new(values!, offset);

    /// <summary>The part of the adjoint array that belongs to this vector. It is empty for a constant.</summary>
    internal Span<double> In(Span<double> adjoints) => Tape is null ? [] : adjoints.Slice(Slot, Count);

    internal RealVec AddScaled(RealVec other, double factor)
    {
        var tape = TapeOf(this, other);
        if (tape is { IsEntrywise: true })
            return Entrywise(this, other * factor, static (a, b) => a + b);
        var sum = Allocate(tape, Count);
        TensorPrimitives.MultiplyAdd(other.Span, factor, Span, sum);
        return Recorded(tape, sum, new ScaledSum(this, other, factor));
    }

    /// <summary>
    /// Applies a scalar formula to each pair of entries. For long vectors a trace records the formula only once, with
    /// whole arrays as its operands, so any branch that it takes must be the same for every entry.
    /// </summary>
    internal static RealVec Entrywise(Reals left, Reals right, Func<Real, Real, Real> combine)
    {
        var (tape, count) = (Tape.Of(left.Tape, right.Tape), left.IsVector ? left.Count : right.Count);
        if (tape?.Trace is not { } trace || trace.IsByEntry(count))
            return Tabulate(count, i => combine(left[i], right[i]));
        var result = tape.Allocate(count);
        for (var i = 0; i < count; i++)
            result[i] = combine(left.NumberAt(i), right.NumberAt(i)).Number;
        return trace.Vector(result, trace.NodeOf(combine(left.AsOne(trace), right.AsOne(trace))).Repeat(count));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static ArgumentException Outside(int index, int count) =>
        new(Invariant($"A vector of {count} entries has no entry {index}."));

    /// <summary>The common tape of two operands, which must have the same length.</summary>
    private static Tape? TapeOf(in RealVec left, in RealVec right) =>
        left.Count == right.Count ? Tape.Of(left.Tape, right.Tape) : throw Unequal(left.Count, right.Count);

    private static ArgumentException Unequal(int left, int right) =>
        new(Invariant($"One vector has {left} entries, and the other {right}."));

    private RealVec Affine(Real factor, Real shift)
    {
        var tape = Tape.Of(Tape, Tape.Of(factor.Tape, shift.Tape));
        if (tape is { IsEntrywise: true })
            return Entrywise(Entrywise(this, factor, static (a, b) => b * a), shift, static (a, b) => a + b);
        var result = Allocate(tape, Count);
        TensorPrimitives.Multiply(Span, factor.Value, result);
        if (shift.Value != 0)
            TensorPrimitives.Add<double>(result, shift.Value, result);
        return Recorded(tape, result, new AffineMap(this, factor, shift));
    }
}
