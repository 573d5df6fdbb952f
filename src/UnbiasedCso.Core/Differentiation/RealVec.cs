using System.Collections;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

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

    /// <summary>The numbers themselves. Whatever is computed from them counts as a constant.</summary>
    public Vec Value
    {
        get
        {
            Tape?.RequireOpen();
            return Vec.Of(Span);
        }
    }

    internal Tape? Tape { get; }

    internal int Slot { get; }

    internal ReadOnlySpan<double> Span => values.AsSpan(offset, Count);

    /// <inheritdoc/>
    public Real this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get =>
            (uint)index < (uint)Count
                ? new(values![offset + index], Tape, Slot + index, 1)
                : throw Outside(index, Count);
    }

    /// <summary>A constant vector.</summary>
    public static implicit operator RealVec(Vec vector) => new(null, vector.Storage, 0, vector.Count, 0);

    /// <summary>A constant copy of the numbers.</summary>
    public static implicit operator RealVec(double[] numbers) => Vec.Of(numbers);

    /// <summary>The vector of these entries.</summary>
    public static implicit operator RealVec(Real[] entries) => Of(entries);

    /// <summary>The vector of these entries.</summary>
    public static RealVec Of(params ReadOnlySpan<Real> entries)
    {
        var values = new double[entries.Length];
        Tape? tape = null;
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = entries[i].Value;
            tape = Tape.Of(tape, entries[i].Tape);
        }
        if (tape is null)
            return Vec.Own(values);

        // Entries get slots side by side. A node that names its own slot has no operand there.
        var first = tape.Slots;
        foreach (var entry in entries)
            tape.Record(entry.Tape is null ? tape.Slots : entry.Slot, entry.Slope, tape.Slots, 0);
        return new(tape, values, 0, values.Length, first);
    }

    /// <summary>The vector whose entry i is <c>entry(i)</c>.</summary>
    public static RealVec Tabulate(int count, Func<int, Real> entry)
    {
        var entries = new Real[count];
        for (var i = 0; i < count; i++)
            entries[i] = entry(i);
        return Of(entries);
    }

    /// <summary>The sum, entry by entry.</summary>
    public static RealVec operator +(RealVec left, RealVec right) => left.AddScaled(right, 1);

    /// <summary>The difference, entry by entry.</summary>
    public static RealVec operator -(RealVec left, RealVec right) => left.AddScaled(right, -1);

    /// <summary>The product, entry by entry.</summary>
    public static RealVec operator *(RealVec left, RealVec right)
    {
        var product = Like(left, right);
        TensorPrimitives.Multiply(left.Span, right.Span, product);
        return Recorded(Tape.Of(left.Tape, right.Tape), product, new EntrywiseProduct(left, right));
    }

    /// <summary>The quotient, entry by entry.</summary>
    public static RealVec operator /(RealVec left, RealVec right) => left * right.Reciprocal();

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

    /// <summary>A multiple.</summary>
    public static RealVec operator *(Real factor, RealVec vector) => vector.Affine(factor, 0);

    /// <summary>A multiple.</summary>
    public static RealVec operator *(RealVec vector, Real factor) => vector.Affine(factor, 0);

    /// <summary>A fraction.</summary>
    public static RealVec operator /(RealVec vector, Real divisor) => vector.Affine(1 / divisor, 0);

    /// <summary>Some consecutive entries, without a copy. A range such as <c>xi[2..5]</c> calls it.</summary>
    public RealVec Slice(int start, int length) =>
        new(Tape, values, offset + start, Span.Slice(start, length).Length, Slot + start);

    /// <summary>The entries as a matrix, row by row.</summary>
    public RealMatrix AsMatrix(int rows, int columns) => new(this, rows, columns);

    /// <summary>The inner product.</summary>
    public Real Dot(RealVec other)
    {
        RequireSameCount(this, other);
        var product = TensorPrimitives.Dot(Span, other.Span);
        return Recorded(Tape.Of(Tape, other.Tape), product, new InnerProduct(this, other));
    }

    /// <summary>The sum of the entries.</summary>
    public Real Sum() => Recorded(Tape.Of(Tape, null), TensorPrimitives.Sum(Span), new Summation(this));

    /// <summary>The log of the sum of the exponentials, without overflow or underflow.</summary>
    public Real LogSumExp()
    {
        var top = Count == 0 ? double.NegativeInfinity : TensorPrimitives.Max(Value.Span);
        return double.IsFinite(top) ? top + Real.Log((this - top).Exp().Sum()) : top;
    }

    /// <summary>The exponentials, scaled to sum to 1.</summary>
    public RealVec Softmax() => (this - LogSumExp()).Exp();

    /// <inheritdoc/>
    public IEnumerator<Real> GetEnumerator()
    {
        for (var i = 0; i < Count; i++)
            yield return this[i];
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <inheritdoc/>
    public override string ToString() => Vec.Of(Span).ToString();

    internal static RealVec Recorded(Tape? tape, double[] result, VectorOperation operation) =>
        new(tape, result, 0, result.Length, tape?.Record(operation, result.Length) ?? 0);

    /// <summary>This vector's adjoints. A constant has none.</summary>
    internal Span<double> In(Span<double> adjoints) => Tape is null ? [] : adjoints.Slice(Slot, Count);

    internal RealVec AddScaled(RealVec other, double factor)
    {
        var sum = Like(this, other);
        TensorPrimitives.MultiplyAdd(other.Span, factor, Span, sum);
        return Recorded(Tape.Of(Tape, other.Tape), sum, new ScaledSum(this, other, factor));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static ArgumentException Outside(int index, int count) =>
        new(Invariant($"A vector of {count} entries has no entry {index}."));

    private static Real Recorded(Tape? tape, double result, VectorOperation operation) =>
        new(result, tape, tape?.Record(operation, 1) ?? 0, 1);

    private static double[] Like(RealVec left, RealVec right)
    {
        RequireSameCount(left, right);
        return GC.AllocateUninitializedArray<double>(left.Count);
    }

    private static void RequireSameCount(RealVec left, RealVec right)
    {
        if (left.Count != right.Count)
            throw new ArgumentException(
                Invariant($"One vector has {left.Count} entries, and the other {right.Count}.")
            );
    }

    private RealVec Affine(Real factor, Real shift)
    {
        var result = GC.AllocateUninitializedArray<double>(Count);
        TensorPrimitives.Multiply(Span, factor.Value, result);
        TensorPrimitives.Add(result, shift.Value, result);
        return Recorded(Tape.Of(Tape, Tape.Of(factor.Tape, shift.Tape)), result, new AffineMap(this, factor, shift));
    }
}
