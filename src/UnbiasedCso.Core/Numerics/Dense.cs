using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace UnbiasedCso.Core.Numerics;

/// <summary>
/// Products of dense row-major matrices. They run on the calling thread, and take four rows at a time, so that each
/// load of a vector's entry serves four rows.
/// </summary>
internal static class Dense
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>result = matrix · vector.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public static void Times(ReadOnlySpan<double> matrix, ReadOnlySpan<double> vector, Span<double> result)
    {
        var (n, row) = (vector.Length, 0);
        ref var x = ref MemoryMarshal.GetReference(vector);
        for (; row + 4 <= result.Length; row += 4)
        {
            ref var a = ref MemoryMarshal.GetReference(matrix.Slice(row * n, 4 * n));
            Vector<double> s0 = default,
                s1 = default,
                s2 = default,
                s3 = default;
            var j = 0;
            for (; j + Vector<double>.Count <= n; j += Vector<double>.Count)
            {
                var part = Load(ref x, j);
                s0 = Vector.MultiplyAddEstimate(Load(ref a, j), part, s0);
                s1 = Vector.MultiplyAddEstimate(Load(ref a, n + j), part, s1);
                s2 = Vector.MultiplyAddEstimate(Load(ref a, 2 * n + j), part, s2);
                s3 = Vector.MultiplyAddEstimate(Load(ref a, 3 * n + j), part, s3);
            }
            var (t0, t1, t2, t3) = (Vector.Sum(s0), Vector.Sum(s1), Vector.Sum(s2), Vector.Sum(s3));
            for (; j < n; j++)
            {
                var entry = Unsafe.Add(ref x, j);
                t0 += Unsafe.Add(ref a, j) * entry;
                t1 += Unsafe.Add(ref a, n + j) * entry;
                t2 += Unsafe.Add(ref a, 2 * n + j) * entry;
                t3 += Unsafe.Add(ref a, 3 * n + j) * entry;
            }
            (result[row], result[row + 1], result[row + 2], result[row + 3]) = (t0, t1, t2, t3);
        }
        for (; row < result.Length; row++)
            result[row] = Dot(matrix.Slice(row * n, n), vector);
    }

    /// <summary>result += matrixᵀ · weights.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public static void AddTransposeTimes(ReadOnlySpan<double> matrix, ReadOnlySpan<double> weights, Span<double> result)
    {
        var (n, row) = (result.Length, 0);
        ref var y = ref MemoryMarshal.GetReference(result);
        for (; row + 4 <= weights.Length; row += 4)
        {
            ref var a = ref MemoryMarshal.GetReference(matrix.Slice(row * n, 4 * n));
            Vector<double> w0 = new(weights[row]),
                w1 = new(weights[row + 1]),
                w2 = new(weights[row + 2]),
                w3 = new(weights[row + 3]);
            var j = 0;
            for (; j + Vector<double>.Count <= n; j += Vector<double>.Count)
            {
                var first = Vector.MultiplyAddEstimate(Load(ref a, j), w0, Load(ref y, j));
                var second = Vector.MultiplyAddEstimate(Load(ref a, n + j), w1, Load(ref a, 2 * n + j) * w2);
                (Vector.MultiplyAddEstimate(Load(ref a, 3 * n + j), w3, first) + second).StoreUnsafe(ref y, (uint)j);
            }
            for (; j < n; j++)
                Unsafe.Add(ref y, j) +=
                    Unsafe.Add(ref a, j) * w0[0]
                    + Unsafe.Add(ref a, n + j) * w1[0]
                    + (Unsafe.Add(ref a, 2 * n + j) * w2[0] + Unsafe.Add(ref a, 3 * n + j) * w3[0]);
        }
        for (; row < weights.Length; row++)
            AddScaled(result, matrix.Slice(row * n, n), weights[row]);
    }

    /// <summary>result = left · rightᵀ.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public static void Outer(ReadOnlySpan<double> left, ReadOnlySpan<double> right, Span<double> result)
    {
        result.Clear();
        for (var row = 0; row < left.Length; row++)
            AddScaled(result.Slice(row * right.Length, right.Length), right, left[row]);
    }

    /// <summary>The inner product, inlined, for vectors so short that a call would cost more than the sum.</summary>
    [MethodImpl(Inline)]
    public static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        ref var a = ref MemoryMarshal.GetReference(left);
        ref var b = ref MemoryMarshal.GetReference(right[..left.Length]);
        var (sums, j) = (Vector<double>.Zero, 0);
        for (; j + Vector<double>.Count <= left.Length; j += Vector<double>.Count)
            sums = Vector.MultiplyAddEstimate(Load(ref a, j), Load(ref b, j), sums);
        var sum = Vector.Sum(sums);
        for (; j < left.Length; j++)
            sum += Unsafe.Add(ref a, j) * Unsafe.Add(ref b, j);
        return sum;
    }

    /// <summary>target += factor · source, inlined likewise.</summary>
    [MethodImpl(Inline)]
    public static void AddScaled(Span<double> target, ReadOnlySpan<double> source, double factor)
    {
        ref var y = ref MemoryMarshal.GetReference(target);
        ref var x = ref MemoryMarshal.GetReference(source[..target.Length]);
        var j = 0;
        for (; j + Vector<double>.Count <= target.Length; j += Vector<double>.Count)
            Vector.MultiplyAddEstimate(Load(ref x, j), new(factor), Load(ref y, j)).StoreUnsafe(ref y, (uint)j);
        for (; j < target.Length; j++)
            Unsafe.Add(ref y, j) += factor * Unsafe.Add(ref x, j);
    }

    [MethodImpl(Inline)]
    private static Vector<double> Load(ref double first, int index) => Vector.LoadUnsafe(ref first, (uint)index);
}
