using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static UnbiasedCso.Core.Numerics.Lanes;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Numerics;

/// <summary>
/// The operations of <see cref="Dense"/> and <see cref="Triangular"/> for eight problems at once, one in each SIMD
/// lane. A matrix of doubles is shared by all eight, so that their matrix-vector products become one matrix product.
/// </summary>
internal static class LaneDense
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>result = matrix · vector.</summary>
    [MethodImpl(HotLoop)]
    public static void Times<T>(ReadOnlySpan<T> matrix, ReadOnlySpan<V> vector, Span<V> result)
    {
        var (n, row) = (vector.Length, 0);
        for (; row + 4 <= result.Length; row += 4)
        {
            ref var a = ref MemoryMarshal.GetReference(matrix.Slice(row * n, 4 * n));
            V s0 = default,
                s1 = default,
                s2 = default,
                s3 = default;
            for (var j = 0; j < vector.Length; j++)
            {
                var entry = vector[j];
                s0 = Fma(Entry(ref a, j), entry, s0);
                s1 = Fma(Entry(ref a, n + j), entry, s1);
                s2 = Fma(Entry(ref a, 2 * n + j), entry, s2);
                s3 = Fma(Entry(ref a, 3 * n + j), entry, s3);
            }
            result[row] = s0;
            result[row + 1] = s1;
            result[row + 2] = s2;
            result[row + 3] = s3;
        }
        for (; row < result.Length; row++)
            result[row] = Dot(matrix.Slice(row * n, n), vector);
    }

    /// <summary>result += matrixᵀ · weights.</summary>
    [MethodImpl(HotLoop)]
    public static void AddTransposeTimes<T>(ReadOnlySpan<T> matrix, ReadOnlySpan<V> weights, Span<V> result)
    {
        var (n, row) = (result.Length, 0);
        for (; row + 4 <= weights.Length; row += 4)
        {
            ref var a = ref MemoryMarshal.GetReference(matrix.Slice(row * n, 4 * n));
            V w0 = weights[row],
                w1 = weights[row + 1],
                w2 = weights[row + 2],
                w3 = weights[row + 3];
            for (var j = 0; j < result.Length; j++)
            {
                var sum = Fma(Entry(ref a, n + j), w1, Fma(Entry(ref a, j), w0, result[j]));
                result[j] = Fma(Entry(ref a, 3 * n + j), w3, Fma(Entry(ref a, 2 * n + j), w2, sum));
            }
        }
        for (; row < weights.Length; row++)
            AddScaled(result, matrix.Slice(row * n, n), weights[row]);
    }

    /// <summary>result = left · rightᵀ.</summary>
    [MethodImpl(HotLoop)]
    public static void Outer(ReadOnlySpan<V> left, ReadOnlySpan<V> right, Span<V> result)
    {
        for (var row = 0; row < left.Length; row++)
        for (var j = 0; j < right.Length; j++)
            result[row * right.Length + j] = left[row] * right[j];
    }

    /// <summary>
    /// The Cholesky factor. It is NaN throughout if the matrix is not symmetric and positive definite.
    /// </summary>
    [MethodImpl(HotLoop)]
    public static void Factor(ReadOnlySpan<V> matrix, Span<V> factor)
    {
        var (n, isValid) = (Triangular.Order(matrix.Length), IsSymmetric(matrix));
        factor.Clear();
        for (var j = 0; j < n; j++)
        {
            ReadOnlySpan<V> done = factor.Slice(j * n, j);
            var pivot = matrix[j * n + j] - Dot(done, done);
            isValid &= Vector512.GreaterThan(pivot, V.Zero);
            var inverse = V.One / (factor[j * n + j] = Vector512.Sqrt(pivot));
            for (var i = j + 1; i < n; i++)
                factor[i * n + j] = (matrix[i * n + j] - Dot(done, factor[(i * n)..])) * inverse;
        }
        if (Vector512.AllWhereAllBitsSet(isValid))
            return;
        foreach (ref var entry in factor)
            entry |= ~isValid;
    }

    /// <inheritdoc cref="Triangular.FactorAdjoint"/>
    [MethodImpl(HotLoop)]
    public static void FactorAdjoint(ReadOnlySpan<V> factor, Span<V> adjoint)
    {
        var n = Triangular.Order(factor.Length);
        for (var j = n - 1; j >= 0; j--)
        {
            var done = factor.Slice(j * n, j);
            var ofDone = adjoint.Slice(j * n, j);
            V inverse = V.One / factor[j * n + j],
                ofRoot = adjoint[j * n + j];
            for (var i = j + 1; i < n; i++)
            {
                var ofRest = adjoint[i * n + j] * inverse;
                ofRoot -= ofRest * factor[i * n + j];
                AddScaled(adjoint.Slice(i * n, j), done, -ofRest);
                AddScaled(ofDone, factor[(i * n)..], -ofRest);
                adjoint[i * n + j] = adjoint[j * n + i] = ofRest * All(0.5);
            }
            adjoint[j * n + j] = ofRoot * inverse * All(0.5);
            AddScaled(ofDone, done, -ofRoot * inverse);
        }
    }

    /// <inheritdoc cref="Triangular.Solve"/>
    [MethodImpl(HotLoop)]
    public static void Solve(ReadOnlySpan<V> lower, Span<V> vector)
    {
        var n = vector.Length;
        for (var i = 0; i < n; i++)
            vector[i] = (vector[i] - Dot(lower.Slice(i * n, i), vector)) / lower[i * n + i];
    }

    /// <inheritdoc cref="Triangular.SolveTransposed"/>
    [MethodImpl(HotLoop)]
    public static void SolveTransposed(ReadOnlySpan<V> lower, Span<V> vector)
    {
        var n = vector.Length;
        for (var i = n - 1; i >= 0; i--)
            AddScaled(vector[..i], lower[(i * n)..], -(vector[i] /= lower[i * n + i]));
    }

    /// <summary>The inner product. It uses two accumulators, so that consecutive multiply-adds can overlap.</summary>
    [MethodImpl(HotLoop)]
    public static V Dot<T>(ReadOnlySpan<T> left, ReadOnlySpan<V> right)
    {
        ref var a = ref MemoryMarshal.GetReference(left);
        ref var b = ref MemoryMarshal.GetReference(right[..left.Length]);
        V even = default,
            odd = default;
        var j = 0;
        for (; j + 2 <= left.Length; j += 2)
        {
            even = Fma(Entry(ref a, j), Entry(ref b, j), even);
            odd = Fma(Entry(ref a, j + 1), Entry(ref b, j + 1), odd);
        }
        return (j < left.Length ? Fma(Entry(ref a, j), Entry(ref b, j), even) : even) + odd;
    }

    /// <summary>target += factor · source.</summary>
    [MethodImpl(Inline)]
    public static void AddScaled<T>(Span<V> target, ReadOnlySpan<T> source, V factor)
    {
        ref var x = ref MemoryMarshal.GetReference(source[..target.Length]);
        for (var j = 0; j < target.Length; j++)
            target[j] = Fma(Entry(ref x, j), factor, target[j]);
    }

    /// <summary>Writes a vector into one lane.</summary>
    public static void Put(ReadOnlySpan<double> vector, Span<V> lanes, int lane)
    {
        var all = MemoryMarshal.Cast<V, double>(lanes);
        for (var i = 0; i < vector.Length; i++)
            all[i * Width + lane] = vector[i];
    }

    /// <summary>The vector in one lane.</summary>
    public static Vec Take(ReadOnlySpan<V> lanes, int lane)
    {
        var all = MemoryMarshal.Cast<V, double>(lanes);
        var vector = new double[lanes.Length];
        for (var i = 0; i < vector.Length; i++)
            vector[i] = all[i * Width + lane];
        return Vec.Own(vector);
    }

    [MethodImpl(HotLoop)]
    private static V IsSymmetric(ReadOnlySpan<V> matrix)
    {
        var (n, isSymmetric) = (Triangular.Order(matrix.Length), V.AllBitsSet);
        for (var i = 0; i < n; i++)
        for (var j = 0; j < i; j++)
        {
            V below = matrix[i * n + j],
                above = matrix[j * n + i];
            if (Vector512.EqualsAll(below, above))
                continue;
            var diagonal = Vector512.Sqrt(Vector512.Abs(matrix[i * n + i] * matrix[j * n + j]));
            var allowed = All(Triangular.Asymmetry) * Vector512.MaxNative(Vector512.Abs(below), diagonal);
            isSymmetric &= ~Vector512.GreaterThan(Vector512.Abs(below - above), allowed);
        }
        return isSymmetric;
    }

    [MethodImpl(Inline)]
    private static V Entry<T>(ref T first, int index) =>
        typeof(T) == typeof(double)
            ? All(Unsafe.Add(ref Unsafe.As<T, double>(ref first), (uint)index))
            : Unsafe.Add(ref Unsafe.As<T, V>(ref first), (uint)index);
}
