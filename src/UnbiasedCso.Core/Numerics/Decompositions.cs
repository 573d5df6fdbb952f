using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Core.Numerics;

/// <summary>
/// Decompositions that stay on the calling thread. Math.NET's products and its QR and Cholesky factors start threads on
/// large matrices, and only a setting for the whole process stops that, so the core does not use them.
/// </summary>
internal static class Decompositions
{
    /// <summary>
    /// The eigenvalues, in rising order, and the eigenvectors of the symmetric matrix with this lower triangle.
    /// </summary>
    public static (Vec Values, Vec[] Vectors) Eigen(int size, Func<int, int, double> entry)
    {
        var eigen = Matrix<double>
            .Build.Dense(size, size, (i, j) => entry(Math.Max(i, j), Math.Min(i, j)))
            .Evd(Symmetricity.Symmetric);
        return (
            [.. eigen.EigenValues.Select(value => value.Real)],
            [.. eigen.EigenVectors.EnumerateColumns().Select(column => column.ToVec())]
        );
    }
}
