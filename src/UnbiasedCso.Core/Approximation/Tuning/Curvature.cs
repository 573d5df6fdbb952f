using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Core.Approximation.Tuning;

/// <summary>The Hessian of F in a metric's units, measured by differences on common random numbers.</summary>
/// <param name="At">Where.</param>
/// <param name="Metric">The units. The gradient is close to linear over a unit length.</param>
/// <param name="Inverse">The Hessian's inverse.</param>
internal sealed record Curvature(Vec At, Metric Metric, Matrix<double> Inverse)
{
    /// <summary>Past this dimension a Hessian costs more gradients than it saves.</summary>
    public const int LargestDimension = 24;

    private const int Groups = 16;
    private const double WantedError = 0.12;
    private const double WorstError = 0.3;

    /// <summary>What Newton's method subtracts for a gradient.</summary>
    public Vec Step(Vec gradient) => Metric.Displacement((Inverse * Metric.Gradient(gradient).ToColumn()).ToVec());

    public bool Resembles(Curvature other)
    {
        var gradient = Metric.Scales.Map(scale => 1 / scale);
        return gradient.Dot(Step(gradient)) / gradient.Dot(other.Step(gradient)) is > 0.65 and < 1.5;
    }

    /// <summary>The Hessian, or null unless about this many gradients show it to be positive definite.</summary>
    public static Curvature? Measure(GradientMeter meter, Vec xi, Metric metric, double gradients)
    {
        var draws = 4 * Groups;
        var limit = meter.Gradients + Math.Min(gradients, meter.Affordable / 2);
        var mayWiden = true;
        for (var tries = 0; tries < 24 && !meter.IsSpent; tries++)
        {
            var groups = Secants(meter, meter.Next(draws), xi, metric);
            var fit = groups.Length == Groups ? Fit.Of(groups) : null;
            if (fit is null || fit.IsBent)
            {
                if (meter.Gradients > limit)
                    return null;
                metric = metric.Stretched(mayWiden ? 0.5 : 0.25);
                mayWiden = false;
                continue;
            }
            if (fit.IsNotMinimum)
                return null;

            var wanted = draws * Math.Clamp(1.2 * Math.Pow(fit.Error / WantedError, 2), 2, 8);
            var isLast = meter.Gradients + wanted * (2 * xi.Count + 1) > limit;
            if (fit.Error <= (isLast ? WorstError : WantedError))
                return new(xi, metric, fit.Hessian.Inverse());
            if (isLast)
                return null;

            // Where the inner draws jump with ξ, wider differences are less noisy.
            metric = mayWiden && fit.Error > WorstError ? metric.Stretched(2) : metric;
            draws = (int)wanted / Groups * Groups;
        }
        return null;
    }

    /// <summary>
    /// Each group's secants over (0, 1) and (−½, 0), which differ if the gradient bends in either an odd or an even
    /// way.
    /// </summary>
    private static (Matrix<double> Ahead, Matrix<double> Behind)[] Secants(
        GradientMeter meter,
        Batch batch,
        Vec xi,
        Metric metric
    )
    {
        var k = xi.Count;
        Vec Moved(int axis, double length) => xi + metric.Displacement(Vec.Tabulate(k, i => i == axis ? length : 0));
        Vec[] points = [.. Enumerable.Range(0, 2 * k).Select(j => Moved(j % k, j < k ? 1 : -0.5)), xi];
        if (points.Any(point => meter.Project(point) != point))
            return [];
        var readings = points.Select(point => meter.Read(batch, Groups, _ => point)).ToArray();
        Matrix<double> Changes(int group, int first) =>
            Matrix<double>.Build.DenseOfColumnArrays(
                readings[first..(first + k)]
                    .Select(at => metric.Gradient(at[group].Mean - readings[^1][group].Mean).ToArray())
            );
        return
        [
            .. from g in Enumerable.Range(0, Groups)
            where readings.All(at => at[g].IsUsable)
            select (Changes(g, 0), -2 * Changes(g, k)),
        ];
    }

    /// <summary>The mean Hessian, and its faults relative to itself.</summary>
    private sealed record Fit(Matrix<double> Hessian, double Error, bool IsBent, bool IsNotMinimum)
    {
        public static Fit? Of((Matrix<double> Ahead, Matrix<double> Behind)[] groups)
        {
            // These weights cancel the third derivative of F.
            var each = groups.Select(group => Symmetric((group.Ahead + 2 * group.Behind) / 3)).ToArray();
            var hessian = each.Aggregate((a, b) => a + b) / groups.Length;
            var size = hessian.Enumerate().Max(Math.Abs);
            if (!double.IsFinite(size))
                return null;
            var eigen = (hessian / (size > 0 ? size : 1)).Evd(Symmetricity.Symmetric);
            var values = eigen.D.Diagonal();
            if (values.AbsoluteMinimum() < 1e-9)
                return new(hessian, double.PositiveInfinity, false, true);

            var roots = values.Map(value => 1 / Math.Sqrt(size * Math.Abs(value)));
            var whitening = eigen.EigenVectors * Matrix<double>.Build.DenseOfDiagonalVector(roots);
            (Vector<double> Mean, Vector<double> Error) RowSizes(IEnumerable<Matrix<double>> matrices)
            {
                var relative = matrices.Select(matrix => whitening.Transpose() * matrix * whitening).ToArray();
                var mean = relative.Aggregate((a, b) => a + b) / relative.Length;
                var squares = relative.Select(matrix => (matrix - mean).PointwisePower(2)).Aggregate((a, b) => a + b);
                return (
                    mean.RowNorms(2),
                    (squares.RowSums() / (relative.Length * (relative.Length - 1))).PointwiseSqrt()
                );
            }

            var errors = RowSizes(each).Error;
            var bend = RowSizes(groups.Select(group => Symmetric(group.Ahead - group.Behind)));
            var isBent = (bend.Mean - 2.5 * bend.Error).Maximum() > 0.2;
            var isNotMinimum = Enumerable.Range(0, values.Count).Any(i => values[i] < 0 && errors[i] < WorstError);
            var error = values.Minimum() > 0 ? errors.Maximum() : Math.Max(errors.Maximum(), 1);
            return new(hessian, error, isBent, isNotMinimum);
        }

        private static Matrix<double> Symmetric(Matrix<double> matrix) => (matrix + matrix.Transpose()) / 2;
    }
}
