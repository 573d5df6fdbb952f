using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// Maps from free unknowns to constrained ones. Add each log Jacobian to the log density of the constrained values.
/// </summary>
public static class Transform
{
    /// <summary>A positive number, e^x.</summary>
    public static (Real Value, Real LogJacobian) Positive(Real free) => (Real.Exp(free), free);

    /// <summary>A number between two limits, which may themselves be unknowns.</summary>
    public static (Real Value, Real LogJacobian) Bounded(Real free, Real lower, Real upper) =>
        (
            lower + (upper - lower) * Real.Logistic(free),
            Real.Log(upper - lower) - Real.Softplus(free) - Real.Softplus(-free)
        );

    /// <summary>n + 1 positive shares that sum to 1, from n unknowns. Zeros give equal shares.</summary>
    public static (RealVec Value, Real LogJacobian) Simplex(RealVec free)
    {
        RealVec logits = [.. free, 0];
        var logs = logits - logits.LogSumExp();
        return (logs.Exp(), logs.Sum());
    }
}
