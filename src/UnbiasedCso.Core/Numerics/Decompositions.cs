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

    /// <summary>
    /// Gram–Schmidt orthogonalisation, with two passes over each vector to remove rounding error. For each vector it
    /// gives the new unit vector and a column of the factor R: the coefficients on the earlier unit vectors, followed
    /// by the norm of the residual.
    /// </summary>
    public static IEnumerable<(Vec Unit, Vec Coefficients)> Orthogonalised(IEnumerable<Vec> vectors)
    {
        var units = new List<Vec>();
        foreach (var vector in vectors)
        {
            var (rest, coefficients) = (vector.ToArray(), new double[units.Count + 1]);
            for (var pass = 0; pass < 2; pass++)
            for (var j = 0; j < units.Count; j++)
            {
                var along = Dense.Dot(rest, units[j].Span);
                coefficients[j] += along;
                Dense.AddScaled(rest, units[j].Span, -along);
            }
            var length = coefficients[^1] = Vec.Own(rest).Norm();

            // A residual that is only rounding error has no meaningful direction, so its unit vector is zero.
            units.Add(length > 1e-14 * vector.Norm() ? Vec.Own(rest) / length : Vec.Zeros(rest.Length));
            yield return (units[^1], Vec.Own(coefficients));
        }
    }
}
