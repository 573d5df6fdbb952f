using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Maps from free (unconstrained) unknowns to constrained values. Add the log Jacobian that each returns to the log
/// density of the constrained values.
/// </summary>
public static class Transform
{
    /// <summary>A positive number, e^x.</summary>
    public static (Real Value, Real LogJacobian) Positive(Real free) => (Real.Exp(free), free);

    /// <summary>A number between two limits, which may themselves be unknowns.</summary>
    public static (Real Value, Real LogJacobian) Bounded(Real free, Real lower, Real upper) =>
        (
            // Measure from the nearer limit, so that the distance to it stays accurate.
            Real.Select(
                -free,
                Beside(lower, (upper - lower) * Real.Logistic(free)),
                Beside(upper, (lower - upper) * Real.Logistic(-free))
            ),
            Real.Log(upper - lower) - Real.Softplus(free) - Real.Softplus(-free)
        );

    /// <summary>n + 1 positive shares that sum to 1, from n unknowns. Zeros give equal shares.</summary>
    public static (RealVec Value, Real LogJacobian) Simplex(RealVec free)
    {
        RealVec logits = [.. free, 0];
        var logs = logits.LogSoftmax();
        return (logs.Exp(), logs.Sum());
    }

    /// <summary>
    /// An increasing vector. The first unknown is its first entry, and the others are the logs of its increments.
    /// </summary>
    public static (RealVec Value, Real LogJacobian) Ordered(RealVec free) =>
        free.Count == 0 ? (free, 0) : (RealVec.Of([free[0], .. free[1..].Exp()]).CumulativeSum(), free[1..].Sum());

    /// <summary>
    /// A correlation matrix of this size, from size (size − 1) / 2 unknowns. Their hyperbolic tangents are its partial
    /// correlations, row by row, so zeros give the identity.
    /// </summary>
    public static (RealMatrix Value, Real LogJacobian) Correlation(RealVec free, int size)
    {
        if (size < 1 || free.Count != size * (size - 1) / 2)
            throw new ArgumentException(
                Invariant($"{free.Count} unknowns do not make a correlation matrix of size {size}.")
            );
        var factor = new Real[size * size];
        Real logJacobian = 0;
        for (int row = 0, at = 0; row < size; row++)
        {
            // Each row of the Cholesky factor has norm 1. This is the log norm of the entries that remain to be filled.
            Real logRest = 0;
            for (var column = 0; column < row; column++, at++)
            {
                var logCosh = Real.LogSumExp(free[at], -free[at]) - Math.Log(2);
                factor[row * size + column] = Real.Tanh(free[at]) * Real.Exp(logRest);
                logRest -= logCosh;
                logJacobian -= (size - column) * logCosh;
            }
            factor[row * size + row] = Real.Exp(logRest);
        }
        var lower = new RealMatrix(factor, size, size);
        var product = lower * lower.Transpose();
        return (
            RealMatrix.Tabulate(size, size, (i, j) => i == j ? 1 : product[Math.Max(i, j), Math.Min(i, j)]),
            logJacobian
        );
    }

    /// <summary>
    /// Adds an offset to a limit, without ever rounding to the limit itself, where a density may be infinite. If
    /// rounding loses nearly all of the offset, an incident is reported, so that a sampler can warn of mass there.
    /// </summary>
    internal static Real Beside(Real limit, Real offset)
    {
        const double FewDigits = 1e-13;
        const double OverHalfAPlace = 1.2e-16;
        var room = Real.Abs(offset) - FewDigits * Real.Abs(limit);
        if (Real.TraceOf(room, room) is { } trace && room.Number >= 0)
        {
            // A search for modes visits many points at a limit, and needs no report there. So that it can use the
            // replay at those points, the replay also keeps the sum strictly inside the limit.
            trace.ApproximateAboveZero(-room);
            var lacking = trace.Held(Real.Max(OverHalfAPlace * Real.Abs(limit) - Real.Abs(offset), 0));
            return limit + (double.IsNegative(offset.Number) ? offset - lacking : offset + lacking);
        }
        var sum = limit + offset;
        if (room.IsWithin(0, double.PositiveInfinity) || Real.IsNaN(room))
            return sum;
        sum.Tape?.Report(
            "A bounded unknown is so near a limit that its distance from the limit is lost to rounding. "
                + "Declare that distance as a positive unknown instead.",
            isNumerical: true
        );
        var inside = double.IsNegative(offset.Value) ? Math.BitDecrement(limit.Value) : Math.BitIncrement(limit.Value);
        return sum == limit ? sum.Chain(inside, 1) : sum;
    }
}
