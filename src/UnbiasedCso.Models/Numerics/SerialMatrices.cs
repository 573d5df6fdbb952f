using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Models.Numerics;

/// <summary>
/// Operations on Math.NET's matrices that stay on the calling thread. Its own products and maps start threads on large
/// matrices, and only a setting for the whole process stops that.
/// </summary>
internal static class SerialMatrices
{
    /// <summary>The matrix product.</summary>
    public static Matrix<double> Times(this Matrix<double> left, Matrix<double> right)
    {
        // Math.NET stores a matrix column by column, which is its transpose row by row.
        var transposed = Vec.Own(left.ToColumnMajorArray());
        double[] Column(int j) =>
            Matrices.TransposeTimes(transposed, Vec.Own(right.Column(j).ToArray()), left.RowCount).ToArray();
        return Matrix<double>.Build.DenseOfColumnArrays(Enumerable.Range(0, right.ColumnCount).Select(Column));
    }

    /// <summary>The matrix whose entries are a function of the row, the column and this matrix's entry.</summary>
    public static Matrix<double> Mapped(this Matrix<double> matrix, Func<int, int, double, double> entry) =>
        Matrix<double>.Build.Dense(matrix.RowCount, matrix.ColumnCount, (i, j) => entry(i, j, matrix[i, j]));
}
