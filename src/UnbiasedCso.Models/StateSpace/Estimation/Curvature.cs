using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// An information matrix with some coordinates held fixed. It is scaled to a unit diagonal, so that nothing depends on
/// the units of the coordinates.
/// </summary>
/// <param name="Scaled">The scaled matrix. A held coordinate has a row of the identity.</param>
/// <param name="Units">What each coordinate was scaled by, and 0 for one that is held.</param>
internal sealed record Curvature(RealMatrix Scaled, Vec Units)
{
    // If a coordinate's variance inflation factor is above this, the function is flat in some direction, up to
    // rounding.
    private const double MostInflation = 1e7;

    private readonly RealMatrix factor = Scaled.Cholesky();

    /// <summary>
    /// The rows of a root R of the covariance, which is Rᵀ R. It is null if the function is flat or rises in some
    /// direction.
    /// </summary>
    public Vec[]? CovarianceRoot
    {
        get
        {
            if (!factor.Entries.Value.IsFinite)
                return null;
            Vec[] columns = [.. Units.Select((_, j) => factor.SolveLower(Vec.Zeros(Units.Count).With(j, 1)).Value)];
            return columns.All(column => column.Dot(column) < MostInflation)
                ? [.. Units.Select((_, i) => Vec.Tabulate(Units.Count, j => columns[j][i] * Units[j]))]
                : null;
        }
    }

    /// <summary>The square roots of the covariance's diagonal, which are NaN if there is none.</summary>
    public Vec Errors => CovarianceRoot is { } root ? Norms(root) : Units.Map(_ => double.NaN);

    public static Curvature Of(Matrix<double> information, Func<int, bool> isHeld)
    {
        var size = information.RowCount;
        var units = Vec.Tabulate(size, i => isHeld(i) ? 0
            : information[i, i] == 0 ? 1
            : 1 / Math.Sqrt(Math.Abs(information[i, i])));
        double Entry(int i, int j) =>
            i == j && units[i] == 0 ? 1 : units[i] * units[j] * (information[i, j] + information[j, i]) / 2;
        return new(new(Vec.Tabulate(size * size, at => Entry(at / size, at % size)), size, size), units);
    }

    /// <summary>The length of each column, given the rows.</summary>
    public static Vec Norms(IReadOnlyList<Vec> rows) =>
        Vec.Tabulate(rows[0].Count, j => Math.Sqrt(rows.Sum(row => row[j] * row[j])));

    /// <summary>
    /// Newton's step. Curvature of the wrong sign is reflected, so that the step climbs from anywhere.
    /// </summary>
    public Vec Solve(Vec gradient)
    {
        var right = Vec.Tabulate(Units.Count, i => Units[i] * gradient[i]);
        var step = factor.Diagonal().Value.All(pivot => pivot * pivot > 1e-9)
            ? factor.Transpose().SolveUpper(factor.SolveLower(right)).Value
            : Reflected(right);
        return Vec.Tabulate(Units.Count, i => Units[i] * step[i]);
    }

    private Vec Reflected(Vec right)
    {
        var eigen = Matrix<double>
            .Build.Dense(right.Count, right.Count, Scaled.Entries.Value.ToArray())
            .Evd(Symmetricity.Symmetric);
        var parts = eigen
            .EigenVectors.TransposeThisAndMultiply(Vector<double>.Build.Dense(right.ToArray()))
            .PointwiseDivide(eigen.D.Diagonal().PointwiseAbs().PointwiseMaximum(1e-9));
        return [.. eigen.EigenVectors * parts];
    }
}
