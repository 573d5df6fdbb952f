using System.Runtime.InteropServices;

namespace UnbiasedCso.Models.Numerics;

/// <summary>
/// Working storage for items that are processed eight at a time. A block holds one vector per column, with an item
/// in each lane. Lanes past the last item start as zero. Blocks are aligned to cache lines.
/// </summary>
internal sealed class LaneMatrix
{
    private readonly double[] storage;
    private readonly int offset;

    /// <summary>
    /// Short-lived storage need not be pinned: if the garbage collector moves it, only its alignment is lost.
    /// </summary>
    public LaneMatrix(int items, int columns, bool pinned = true)
    {
        Items = items;
        Columns = columns;
        BlockCount = Blocks(items);
        storage = GC.AllocateArray<double>(checked((BlockCount * columns + 1) * Width), pinned);
        offset = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(storage, 0) & 63) / sizeof(double);
    }

    public int Items { get; }

    public int Columns { get; }

    public int BlockCount { get; }

    public Span<double> Scalars => storage.AsSpan(offset, BlockCount * Columns * Width);

    public Span<V> Vectors => MemoryMarshal.Cast<double, V>(Scalars);

    public Span<V> this[int block]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => MemoryMarshal.Cast<double, V>(storage.AsSpan(offset + block * Columns * Width, Columns * Width));
    }

    public ref double this[int item, int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref storage[offset + ((item >> 3) * Columns + column) * Width + (item & 7)];
    }

    /// <summary>Reads a row-major table with one row per item.</summary>
    public LaneMatrix Load(ReadOnlySpan<double> rows, int columns)
    {
        for (var item = 0; item < Items; item++)
        for (var column = 0; column < columns; column++)
            this[item, column] = rows[item * columns + column];
        return this;
    }

    /// <summary>The first columns as a row-major table with one row per item.</summary>
    public Vec Publish(int columns)
    {
        var rows = new double[Items * columns];
        for (var item = 0; item < Items; item++)
        for (var column = 0; column < columns; column++)
            rows[item * columns + column] = this[item, column];
        return Vec.Own(rows);
    }

    /// <summary>All bits set in the lanes of a block that hold an item.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V InUse(int items, int block) => Vector512.LessThan(V.Indices, All(items - block * Width));
}
