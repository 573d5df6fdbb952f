using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>
/// What a projection allows of a metric: a box leaves each coordinate its own units, and other sets do not.
/// </summary>
internal enum MetricShape
{
    Scalar,
    Diagonal,
    Dense,
}

/// <summary>
/// The change of units ξ = W u, with W = diag(Units) · Mixing, under which the curvature is about equal.
/// </summary>
internal sealed record Metric(MetricShape Shape, Vec Units, Matrix<double>? Mixing = null)
{
    /// <summary>How far each coordinate can move for a unit length of u.</summary>
    public Vec Scales => Mixing is null ? Units : Units.Times(Mixing.RowNorms(2).ToVec());

    /// <summary>W u.</summary>
    public Vec Displacement(Vec u) => Units.Times(Mixing is null ? u : (Mixing * u.ToColumn()).ToVec());

    /// <summary>Wᵀ g, the gradient in u.</summary>
    public Vec Gradient(Vec g) =>
        Mixing is null ? Units.Times(g) : Mixing.TransposeThisAndMultiply(Units.Times(g).ToColumn()).ToVec();

    /// <summary>‖W⁻¹ d‖.</summary>
    public double Length(Vec displacement)
    {
        var scaled = displacement.Over(Units);
        return (Mixing is null ? scaled : Mixing.Solve(scaled.ToColumn()).ToVec()).Norm();
    }

    public Metric Stretched(double factor) => this with { Units = factor * Units };

    /// <summary>Half way to whitening these changes of the gradient in u (Ruiz's equilibration).</summary>
    public (Metric Metric, bool WasBalanced) Equilibrated(IReadOnlyList<Vec> changes, Vec gradientSizes)
    {
        const double MostFactor = 100;
        var sizes = VecAlgebra.RootMeanSquare(changes);
        var largest = sizes.Max();
        if (Shape == MetricShape.Scalar || !(largest > 0))
            return (this, true);

        // A coordinate that has no gradient at all gives no evidence, and keeps pace with the rest.
        var evident = sizes
            .Select(
                (size, i) =>
                    size > 0 || gradientSizes[i] > 0 ? Math.Min(MostFactor, Math.Sqrt(largest / size)) : double.NaN
            )
            .ToArray();
        var typical = Math.Exp(evident.Where(double.IsFinite).Average(Math.Log));
        Vec factors = [.. evident.Select(factor => double.IsNaN(factor) ? 1 : factor / typical)];
        var isBalanced = factors.Max() < 2 * factors.Min();
        if (Shape == MetricShape.Diagonal)
            return (this with { Units = Units.Times(factors) }, isBalanced);

        var rows = Matrix<double>.Build.DenseOfRowArrays(
            changes.Select(change => change.Over(sizes.Map(s => s > 0 ? s : 1)).ToArray())
        );
        var correlation = rows.TransposeThisAndMultiply(rows) / changes.Count;
        correlation.SetDiagonal([.. sizes.Select(_ => 1.0)]);
        var eigen = correlation.Evd(Symmetricity.Symmetric);

        // A direction with no curvature but rounding is left alone, or it would be stretched without end.
        var roots = eigen
            .D.Diagonal()
            .Map(value => value < 1e-13 ? 1 : Math.Pow(Math.Max(value, 1e-4), -0.25), Zeros.Include);
        var whitening =
            eigen.EigenVectors * Matrix<double>.Build.DenseOfDiagonalVector(roots) * eigen.EigenVectors.Transpose();
        var step = Matrix<double>.Build.DenseOfDiagonalVector(factors.ToColumn()) * whitening;
        return (
            this with
            {
                Mixing = Mixing is null ? step : Mixing * step,
            },
            isBalanced && roots.Maximum() < 2.5 * roots.Minimum()
        );
    }
}
