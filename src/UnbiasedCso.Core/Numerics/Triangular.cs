using System.Runtime.CompilerServices;

namespace UnbiasedCso.Core.Numerics;

/// <summary>The Cholesky factorisation of a row-major square matrix, and triangular solves with its factor.</summary>
internal static class Triangular
{
    /// <summary>The relative difference between entries (i, j) and (j, i) that is put down to rounding.</summary>
    public const double Asymmetry = 1e-8;

    /// <summary>The first entry below the diagonal that differs from its mirror image, if there is one.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public static (int Row, int Column)? FirstAsymmetry(ReadOnlySpan<double> matrix)
    {
        var n = Order(matrix.Length);
        for (var i = 0; i < n; i++)
        for (var j = 0; j < i; j++)
        {
            var (below, above) = (matrix[i * n + j], matrix[j * n + i]);
            if (
                below != above
                && Math.Abs(below - above)
                    > Asymmetry * Math.Max(Math.Abs(below), Math.Sqrt(Math.Abs(matrix[i * n + i] * matrix[j * n + j])))
            )
                return (i, j);
        }
        return null;
    }

    /// <summary>
    /// Writes the lower triangular factor, a column at a time, and returns null. If a pivot is not positive, it stops
    /// and returns the ratio of that pivot to its diagonal entry, or −∞ if that entry is not positive.
    /// </summary>
    [MethodImpl(Lanes.HotLoop)]
    public static double? Factor(ReadOnlySpan<double> matrix, Span<double> factor)
    {
        var n = Order(matrix.Length);
        factor.Clear();
        for (var j = 0; j < n; j++)
        {
            var done = factor.Slice(j * n, j);
            var pivot = matrix[j * n + j] - Dense.Dot(done, done);
            if (!(pivot > 0))
                return matrix[j * n + j] > 0 ? pivot / matrix[j * n + j] : double.NegativeInfinity;
            var root = factor[j * n + j] = Math.Sqrt(pivot);
            for (var i = j + 1; i < n; i++)
                factor[i * n + j] = (matrix[i * n + j] - Dense.Dot(done, factor[(i * n)..])) / root;
        }
        return null;
    }

    /// <summary>
    /// Replaces the adjoint of a Cholesky factor by that of its matrix, by reversing the steps of the factorisation.
    /// Entries (i, j) and (j, i) each get half of their derivative.
    /// </summary>
    [MethodImpl(Lanes.HotLoop)]
    public static void FactorAdjoint(ReadOnlySpan<double> factor, Span<double> adjoint)
    {
        var n = Order(factor.Length);
        for (var j = n - 1; j >= 0; j--)
        {
            var done = factor.Slice(j * n, j);
            var ofDone = adjoint.Slice(j * n, j);
            var (inverse, ofRoot) = (1 / factor[j * n + j], adjoint[j * n + j]);
            for (var i = j + 1; i < n; i++)
            {
                var ofRest = adjoint[i * n + j] * inverse;
                ofRoot -= ofRest * factor[i * n + j];
                Dense.AddScaled(adjoint.Slice(i * n, j), done, -ofRest);
                Dense.AddScaled(ofDone, factor[(i * n)..], -ofRest);
                adjoint[i * n + j] = adjoint[j * n + i] = ofRest / 2;
            }
            adjoint[j * n + j] = ofRoot * inverse / 2;
            Dense.AddScaled(ofDone, done, -ofRoot * inverse);
        }
    }

    /// <summary>Replaces b by the x with L x = b.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public static void Solve(ReadOnlySpan<double> lower, Span<double> vector)
    {
        var n = vector.Length;
        for (var i = 0; i < n; i++)
            vector[i] = (vector[i] - Dense.Dot(lower.Slice(i * n, i), vector)) / lower[i * n + i];
    }

    /// <summary>Replaces b by the x with Lᵀ x = b.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public static void SolveTransposed(ReadOnlySpan<double> lower, Span<double> vector)
    {
        var n = vector.Length;
        for (var i = n - 1; i >= 0; i--)
            Dense.AddScaled(vector[..i], lower[(i * n)..], -(vector[i] /= lower[i * n + i]));
    }

    /// <summary>The number of rows of a square matrix with this many entries.</summary>
    public static int Order(int entries) => (int)Math.Sqrt(entries);
}
