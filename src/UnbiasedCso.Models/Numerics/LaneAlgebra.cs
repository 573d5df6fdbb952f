using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace UnbiasedCso.Models.Numerics;

/// <summary>
/// Dense linear algebra on eight problems at once, one in each SIMD lane. Symmetric matrices are packed: the lower
/// triangle, row by row.
/// </summary>
internal static class LaneAlgebra
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Row(int i) => i * (i + 1) >> 1;

    /// <summary>
    /// result[k] = Σ_j left[j] · right[j · stride + k]. The length of the result is a multiple of eight.
    /// </summary>
    [MethodImpl(HotLoop)]
    public static void Multiply(ReadOnlySpan<V> left, ReadOnlySpan<double> right, int stride, Span<V> result)
    {
        for (var k = 0; k < result.Length; k += Width)
        {
            // One range check for the whole strip lets the loop below run without any.
            ref var row = ref MemoryMarshal.GetReference(right.Slice(k, (left.Length - 1) * stride + Width));
            V s0 = default,
                s1 = default,
                s2 = default,
                s3 = default,
                s4 = default,
                s5 = default,
                s6 = default,
                s7 = default;
            for (var j = 0; j < left.Length; j++)
            {
                var x = left[j];
                ref var r = ref Unsafe.Add(ref row, j * stride);
                s0 = Fma(x, All(r), s0);
                s1 = Fma(x, All(Unsafe.Add(ref r, 1)), s1);
                s2 = Fma(x, All(Unsafe.Add(ref r, 2)), s2);
                s3 = Fma(x, All(Unsafe.Add(ref r, 3)), s3);
                s4 = Fma(x, All(Unsafe.Add(ref r, 4)), s4);
                s5 = Fma(x, All(Unsafe.Add(ref r, 5)), s5);
                s6 = Fma(x, All(Unsafe.Add(ref r, 6)), s6);
                s7 = Fma(x, All(Unsafe.Add(ref r, 7)), s7);
            }
            var strip = result.Slice(k, Width);
            (strip[0], strip[1], strip[2], strip[3], strip[4], strip[5], strip[6], strip[7]) = (
                s0,
                s1,
                s2,
                s3,
                s4,
                s5,
                s6,
                s7
            );
        }
    }

    /// <summary>
    /// Draws from N(Q⁻¹ b, Q⁻¹). Q is overwritten by its Cholesky factor with an inverted diagonal, and b by the draw.
    /// </summary>
    [MethodImpl(HotLoop)]
    public static void DrawGaussian(Span<V> precision, Span<V> linear, ReadOnlySpan<V> noise)
    {
        var size = linear.Length;
        for (var j = 0; j < size; j++)
        {
            var pivotRow = precision.Slice(Row(j), j);
            V diagonal = precision[Row(j) + j],
                solved = linear[j];
            for (var m = 0; m < pivotRow.Length; m++)
            {
                diagonal = Fma(-pivotRow[m], pivotRow[m], diagonal);
                solved = Fma(-pivotRow[m], linear[m], solved);
            }
            var inverse = V.One / Vector512.Sqrt(diagonal);
            precision[Row(j) + j] = inverse;
            linear[j] = solved * inverse;

            // Two rows at a time share the loads of the pivot row. An odd last row is its own partner.
            for (var i = j + 1; i < size; i += 2)
            {
                Span<V> upper = precision.Slice(Row(i), j + 1),
                    lower = precision.Slice(Row(Math.Min(i + 1, size - 1)), j + 1);
                V first = default,
                    second = default;
                for (var m = 0; m < pivotRow.Length; m++)
                {
                    first = Fma(upper[m], pivotRow[m], first);
                    second = Fma(lower[m], pivotRow[m], second);
                }
                (upper[j], lower[j]) = ((upper[j] - first) * inverse, (lower[j] - second) * inverse);
            }
        }

        for (var i = 0; i < size; i++)
            linear[i] += noise[i];
        for (var i = size - 1; i >= 0; i--)
        {
            var row = precision.Slice(Row(i), i);
            var minus = -(linear[i] *= precision[Row(i) + i]);
            for (var m = 0; m < row.Length; m++)
                linear[m] = Fma(row[m], minus, linear[m]);
        }
    }

    /// <summary>Swaps lanes and positions in a tile of eight vectors.</summary>
    [MethodImpl(HotLoop)]
    public static void Transpose(ReadOnlySpan<V> from, Span<V> to)
    {
        from = from[..Width];
        to = to[..Width];
        if (!Avx512F.IsSupported)
        {
            var source = MemoryMarshal.Cast<V, double>(from);
            var target = MemoryMarshal.Cast<V, double>(to);
            for (var i = 0; i < Width; i++)
            for (var j = 0; j < Width; j++)
                target[j * Width + i] = source[i * Width + j];
            return;
        }

        Gather(
            Avx512F.UnpackLow(from[0], from[1]),
            Avx512F.UnpackLow(from[2], from[3]),
            Avx512F.UnpackLow(from[4], from[5]),
            Avx512F.UnpackLow(from[6], from[7]),
            to
        );
        Gather(
            Avx512F.UnpackHigh(from[0], from[1]),
            Avx512F.UnpackHigh(from[2], from[3]),
            Avx512F.UnpackHigh(from[4], from[5]),
            Avx512F.UnpackHigh(from[6], from[7]),
            to[1..]
        );
    }

    /// <summary>Transposes four vectors as a 4 × 4 table of 128-bit cells, into every other position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Gather(V a, V b, V c, V d, Span<V> to)
    {
        const byte Even = 0b10_00_10_00,
            Odd = 0b11_01_11_01;
        V evenTop = Avx512F.Shuffle4x128(a, b, Even),
            oddTop = Avx512F.Shuffle4x128(a, b, Odd);
        V evenBottom = Avx512F.Shuffle4x128(c, d, Even),
            oddBottom = Avx512F.Shuffle4x128(c, d, Odd);
        to[6] = Avx512F.Shuffle4x128(oddTop, oddBottom, Odd);
        to[4] = Avx512F.Shuffle4x128(evenTop, evenBottom, Odd);
        to[2] = Avx512F.Shuffle4x128(oddTop, oddBottom, Even);
        to[0] = Avx512F.Shuffle4x128(evenTop, evenBottom, Even);
    }

    /// <summary>The inner product of two columns over all items.</summary>
    [MethodImpl(HotLoop)]
    public static double Dot(LaneMatrix matrix, int first, int second)
    {
        var (stride, sum) = (matrix.Columns, V.Zero);
        var all = matrix.Vectors;
        for (var at = 0; at < all.Length; at += stride)
            sum = Fma(all[at + first], all[at + second], sum);
        return Vector512.Sum(sum);
    }

    /// <summary>Adds a multiple of one column to another, or to itself.</summary>
    [MethodImpl(HotLoop)]
    public static void AddColumn(LaneMatrix matrix, int target, double multiple, int source)
    {
        var (stride, factor) = (matrix.Columns, All(multiple));
        var all = matrix.Vectors;
        for (var at = 0; at < all.Length; at += stride)
            all[at + target] = Fma(all[at + source], factor, all[at + target]);
    }
}
