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

    // The step of the finite differences, in standard deviations.
    private const double Width = 0.01;

    // Newton's method ends with a step that is expected to gain less than this.
    private const double LeastGain = 1e-3;

    /// <summary>The log density near the mode.</summary>
    public double Height { get; private init; }

    /// <summary>Whether Newton's method converged.</summary>
    public bool HasConverged { get; private init; }

    /// <summary>
    /// Finds the approximation by Newton's method, with derivatives from finite differences. Where the log density is
    /// not concave, a multiple of the identity is added to the precision to make it positive definite. The result is
    /// null if the log density is not finite around the start.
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

        DenseStep? StepAt(Vec at, double height, DenseStep? before)
        {
            var units = before?.Scales.Over(before.Factor.Diagonal().Value) ?? scales;
            var (gradient, hessian) = Differences.OfValues(Counted, at, height, Width * units, isRough: true);
            var curvature = VecAlgebra.Join(hessian) / (-Width * Width);
            if (!gradient.IsFinite || !curvature.IsFinite)
                return null;
            var factor = DefiniteFactor(new(curvature, at.Count, at.Count));
            var whitened = factor.SolveLower(gradient / Width).Value;
            return new(units.Times(BackSubstituted(factor, whitened)), whitened.Dot(whitened) / 2, units, factor);
        }

        var ascent = new Ascent(Counted) { Tolerance = LeastGain };
        var (mode, top, last) = ascent
            .From<DenseStep>(start, StepAt)
            .Take(MostSteps)
            .LastOrDefault(point => point.Step is not null);
        return last is null
            ? null
            : new(last.Gain <= LeastGain ? mode + last.Move : mode, last.Scales, last.Factor, evaluations)
            {
                Height = top,
                HasConverged = last.Gain <= LeastGain,
            };
    }

    /// <summary>The log of the square root of the covariance's determinant.</summary>
    public double LogVolume => Scales.Over(Factor.Diagonal().Value).Sum(Math.Log);

    /// <summary>Maps independent standard normals to a draw from this law.</summary>
    public Vec At(Vec normals) => Mode + Scales.Times(BackSubstituted(Factor, normals));

    /// <summary>The squared Mahalanobis distance from the mode.</summary>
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

    private sealed record DenseStep(Vec Move, double Gain, Vec Scales, RealMatrix Factor) : NewtonStep(Move, Gain);
}
