using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Numerics;

/// <summary>The normal law that matches a log density's mode and its curvature there.</summary>
/// <param name="Mode">The mode, or the highest point that was reached.</param>
/// <param name="Scales">The units in which the curvature was measured.</param>
/// <param name="Factor">The Cholesky factor of the precision in those units.</param>
/// <param name="Evaluations">How often the density was evaluated.</param>
internal sealed record LaplaceApproximation(Vec Mode, Vec Scales, RealMatrix Factor, int Evaluations)
{
    private const int MostSteps = 30;
    private const int MostHalvings = 12;

    // The width of the differences, in standard deviations.
    private const double Width = 0.01;

    // Newton's method ends with a step that is expected to gain less than this.
    private const double LeastGain = 1e-3;

    /// <summary>The log density near the mode.</summary>
    public double Height { get; private init; }

    /// <summary>Whether Newton's method came to rest.</summary>
    public bool HasConverged { get; private init; }

    /// <summary>
    /// Newton's method on differences of values. Where the density is not concave, its curvature is raised until it is.
    /// The result is null if the density is not finite around the start.
    /// </summary>
    /// <param name="logDensity">The log density, up to a constant.</param>
    /// <param name="start">Where to start.</param>
    /// <param name="scales">A guess of each coordinate's standard deviation.</param>
    public static LaplaceApproximation? Of(Func<Vec, double> logDensity, Vec start, Vec scales)
    {
        var evaluations = 0;
        double Counted(Vec x)
        {
            evaluations++;
            return logDensity(x);
        }

        LaplaceApproximation? found = null;
        var (at, height) = (start, Counted(start));
        for (var step = 0; step < MostSteps; step++)
        {
            var (gradient, curvature) = Differences(Counted, at, height, scales);
            if (!gradient.IsFinite || !curvature.Entries.Value.IsFinite)
                break;
            var factor = DefiniteFactor(curvature);
            var whitened = factor.SolveLower(gradient).Value;
            var move = scales.Times(BackSubstituted(factor, whitened));
            found = new(at, scales, factor, 0) { Height = height };
            if (whitened.Dot(whitened) / 2 < LeastGain)
                return found with { Mode = at + move, HasConverged = true, Evaluations = evaluations };

            var next = Counted(at + move);
            for (var halving = 0; halving < MostHalvings && !(next > height); halving++)
                next = Counted(at + (move /= 2));
            if (!(next > height))
                break;
            (at, height, scales) = (at + move, next, scales.Over(factor.Diagonal().Value));
        }
        return found is null ? null : found with { Evaluations = evaluations };
    }

    /// <summary>The log of the square root of the covariance's determinant.</summary>
    public double LogVolume => Scales.Over(Factor.Diagonal().Value).Sum(Math.Log);

    /// <summary>The point for some independent standard normals.</summary>
    public Vec At(Vec normals) => Mode + Scales.Times(BackSubstituted(Factor, normals));

    /// <summary>The squared distance from the mode, in standard deviations.</summary>
    public double SquaredDistance(Vec x)
    {
        var (total, size) = (0.0, x.Count);
        var factor = Factor.Entries.Span;
        for (var j = 0; j < size; j++)
        {
            var entry = 0.0;
            for (var i = j; i < size; i++)
                entry += factor[i * size + j] * (x[i] - Mode[i]) / Scales[i];
            total += entry * entry;
        }
        return total;
    }

    /// <summary>Solves Lᵀ x = b. It runs for every draw, where transposing L would cost more than the solve.</summary>
    private static Vec BackSubstituted(RealMatrix lower, Vec right)
    {
        var x = right.ToArray();
        Triangular.SolveTransposed(lower.Entries.Span, x);
        return Vec.Own(x);
    }

    /// <summary>The gradient, and minus the Hessian, in units of the scales.</summary>
    private static (Vec Gradient, RealMatrix Curvature) Differences(
        Func<Vec, double> function,
        Vec at,
        double height,
        Vec scales
    )
    {
        var size = at.Count;
        double Moved(int first, int second, double share) =>
            function(Vec.Tabulate(size, i => at[i] + (i == first || i == second ? share * Width * scales[i] : 0)))
            - height;
        var (ahead, behind) = (Vec.Tabulate(size, i => Moved(i, i, 1)), Vec.Tabulate(size, i => Moved(i, i, -1)));
        var curvature = new double[size * size];
        for (var i = 0; i < size; i++)
        for (var j = 0; j <= i; j++)
            curvature[i * size + j] = curvature[j * size + i] =
                (i == j ? -ahead[i] - behind[i] : ahead[i] + ahead[j] - Moved(i, j, 1)) / (Width * Width);
        return ((ahead - behind) / (2 * Width), new(Vec.Own(curvature), size, size));
    }

    /// <summary>
    /// The Cholesky factor, after adding to the diagonal what makes the matrix safely positive definite.
    /// </summary>
    private static RealMatrix DefiniteFactor(RealMatrix curvature)
    {
        var factor = curvature.Cholesky();
        for (var added = 0.25; !factor.Entries.Value.IsFinite; added *= 4)
            if (curvature.AddDiagonal(added).Cholesky().Entries.Value.IsFinite)
                factor = curvature.AddDiagonal(2 * added).Cholesky();
        return factor;
    }
}
