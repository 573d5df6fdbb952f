using MathNet.Numerics;
using static UnbiasedCso.Core.Differentiation.Arguments;
using static UnbiasedCso.Core.Differentiation.Domain;

namespace UnbiasedCso.Core.Differentiation;

// The laws of one whole vector or matrix.
public static partial class LogDensity
{
    // Shares that sum to 1, and the diagonal of a correlation matrix, may be off by this much through rounding.
    private static readonly Domain One = new("1", 1 - 1e-8, 1 + 1e-8);

    // A scaled likelihood below this may have lost a state to underflow.
    private const double LeastScaled = 1e-100;

    /// <summary>Multivariate normal, with a symmetric covariance matrix.</summary>
    public static Real MultiNormal(RealVec x, Reals mean, RealMatrix covariance) =>
        MultiNormalCholesky(x, mean, covariance.Cholesky());

    /// <summary>The same with the covariance's Cholesky factor, which many observations can share.</summary>
    public static Real MultiNormalCholesky(RealVec x, Reals mean, RealMatrix factor)
    {
        var diagonal = factor.Diagonal();
        if (Refusal([Finite.Of(x), Finite.Of(mean), Positive.Of(diagonal)], out var n) is { } refused)
            return refused;
        var z = factor.SolveLower([.. ((Reals)x).Minus(mean)]);
        return -0.5 * z.Dot(z) - diagonal.Log().Sum() - n * Constants.LogSqrt2Pi;
    }

    /// <summary>
    /// The observations of a hidden Markov model, with its states summed out by the forward algorithm.
    /// </summary>
    /// <param name="logEmissions">A row for each time, with the log density of its observation in each state.</param>
    /// <param name="transition">Row i has the probabilities of moving from state i to each state.</param>
    /// <param name="initial">The probabilities of the states at the first time.</param>
    public static Real HiddenMarkov(RealMatrix logEmissions, RealMatrix transition, RealVec initial)
    {
        var states = initial.Count;
        if (logEmissions.Columns != states || transition.Rows != states || transition.Columns != states)
            throw new ArgumentException(
                Invariant($"LogDensity.HiddenMarkov: the matrices need a column for each of the {states} states.")
            );
        RealVec probabilities = [.. initial, .. transition.Entries];
        RealVec sums = [initial.Sum(), .. transition * RealVec.Repeat(1, states)];
        var refusal = Refusal([Number.Of(0), UnitInterval.Of(probabilities)], out _)
            ?? Refusal([Number.Of(0), One.Of(sums, "the sum of each law's probabilities")], out _);
        if (refusal is { } refused)
            return refused;

        var (into, predicted, log) = (transition.Transpose(), initial, (Real)0);
        for (var time = 0; time < logEmissions.Rows; time++)
        {
            // Scaled emissions keep logarithms out of the recurrence. They serve unless the likely states are
            // impossible.
            var (row, top) = (logEmissions.Row(time), logEmissions.Row(time).Ceiling());
            var scaled = predicted * (row - top).Exp();
            var total = scaled.Sum();
            if (total.IsWithin(LeastScaled, double.MaxValue))
            {
                (predicted, log) = (into * (scaled / total), log + (top + Real.Log(total)));
                continue;
            }
            var joint = predicted.Log() + row;
            var observed = joint.LogSumExp();
            if (!Real.IsFinite(observed))
                return observed;
            (predicted, log) = (into * (joint - observed).Exp(), log + observed);
        }
        return log;
    }

    /// <summary>Dirichlet, for shares that sum to 1.</summary>
    public static Real Dirichlet(RealVec shares, Reals concentration) =>
        Refusal([UnitInterval.Of(shares), Positive.Of(concentration)], out var n)
        ?? Refusal([One.Of(shares.Sum(), "the sum of the shares")], out _)
        ?? ((Reals)shares.Log()).WeightedSum(concentration.Minus(1), n)
            + Real.LogGamma(concentration.Sum(n))
            - concentration.Apply(Real.LogGamma).Sum(n);

    /// <summary>
    /// The law of Lewandowski, Kurowicka and Joe for a correlation matrix. A shape of 1 is uniform, and a larger one
    /// favours the identity.
    /// </summary>
    public static Real Lkj(RealMatrix correlation, Real shape)
    {
        if (Refusal([One.Of(correlation.Diagonal(), "the diagonal"), Positive.Of(shape)], out var n) is { } refused)
            return refused;
        var pivots = correlation.Cholesky().Diagonal();
        if (!pivots.All(Real.IsFinite))
            return correlation.Entries.Value.IsFinite ? double.NegativeInfinity : double.NaN;

        // The partial correlations are independent. There are k of them with the beta law of shape b on (−1, 1).
        var density = 2 * (shape - 1) * pivots.Log().Sum();
        for (var k = 1; k < n; k++)
            density -= k * Real.LogBeta(shape + (k - 1) / 2.0, 0.5);
        return density;
    }
}
