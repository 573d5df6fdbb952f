using System.Numerics.Tensors;

namespace UnbiasedCso.Models.Numerics;

/// <summary>Products with matrices that are stored row by row.</summary>
internal static class Matrices
{
    /// <summary>M v.</summary>
    public static Vec Times(Vec matrix, Vec vector)
    {
        var product = new double[vector.Count == 0 ? 0 : matrix.Count / vector.Count];
        for (var row = 0; row < product.Length; row++)
            product[row] = TensorPrimitives.Dot(matrix.Span.Slice(row * vector.Count, vector.Count), vector.Span);
        return Vec.Own(product);
    }

    /// <summary>Mᵀ v, for a matrix with this many columns. Rows whose entry of v is zero cost nothing.</summary>
    public static Vec TransposeTimes(Vec matrix, Vec vector, int columns)
    {
        var sum = new double[columns];
        for (var row = 0; row < vector.Count; row++)
            if (vector[row] != 0)
                TensorPrimitives.MultiplyAdd(matrix.Span.Slice(row * columns, columns), vector[row], sum, sum);
        return Vec.Own(sum);
    }

    /// <summary>Adds weight · v vᵀ to a square matrix.</summary>
    public static void AddOuter(Span<double> matrix, ReadOnlySpan<double> vector, double weight)
    {
        for (var i = 0; i < vector.Length; i++)
        {
            var row = matrix.Slice(i * vector.Length, vector.Length);
            if (weight * vector[i] != 0)
                TensorPrimitives.MultiplyAdd(vector, weight * vector[i], row, row);
        }
    }
}
