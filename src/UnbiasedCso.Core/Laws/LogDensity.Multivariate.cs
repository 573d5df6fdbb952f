using MathNet.Numerics;
using static UnbiasedCso.Core.Differentiation.Arguments;
using static UnbiasedCso.Core.Differentiation.Domain;

namespace UnbiasedCso.Core.Differentiation;

// The laws of one whole vector or matrix.
public static partial class LogDensity
{
    // The sum of a probability vector, and the diagonal of a correlation matrix, may miss 1 by this rounding error.
    private static readonly Domain One = new("1", 1 - 1e-8, 1 + 1e-8);

    // If a rescaled likelihood is below this, some state's probability may have underflowed.
    private const double LeastScaled = 1e-100;

    /// <summary>The multivariate normal log density. The covariance matrix must be symmetric.</summary>
    public static Real MultiNormal(RealVec x, Reals mean, RealMatrix covariance) =>
        MultiNormalCholesky(x, mean, covariance.Cholesky());

    /// <summary>
    /// The multivariate normal log density, given the lower Cholesky factor of the covariance. Many observations can
    /// share one factor.
    /// </summary>
    public static Real MultiNormalCholesky(RealVec x, Reals mean, RealMatrix factor)
    {
        var diagonal = factor.Diagonal();
        if (Refusal([Finite.Of(x), Finite.Of(mean), Positive.Of(diagonal)], out var n) is { } refused)
            return refused;
        var z = factor.SolveLower([.. ((Reals)x).Minus(mean)]);
        return -0.5 * z.Dot(z) - diagonal.Log().Sum() - n * Constants.LogSqrt2Pi;
    }

    /// <summary>
    /// The log likelihood of a hidden Markov model, with its states summed out by the forward algorithm.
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
            // Rescaled emissions keep logarithms out of the recurrence. If the states that best fit the observation are
            // all but impossible, the total is too small, and the step is made in logs instead.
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

    /// <summary>The Dirichlet log density of shares that sum to 1.</summary>
    public static Real Dirichlet(RealVec shares, Reals concentration) =>
        Refusal([UnitInterval.Of(shares), Positive.Of(concentration)], out var n)
        ?? Refusal([One.Of(shares.Sum(), "the sum of the shares")], out _)
        ?? ((Reals)shares.Log()).WeightedSum(concentration.Minus(1), n)
            + Real.LogGamma(concentration.Sum(n))
            - concentration.Apply(Real.LogGamma).Sum(n);

    /// <summary>
    /// The log density of a correlation matrix under the LKJ law (Lewandowski, Kurowicka and Joe). A shape of 1 is
    /// uniform, and a larger shape favours the identity.
    /// </summary>
    public static Real Lkj(RealMatrix correlation, Real shape)
    {
        if (Refusal([One.Of(correlation.Diagonal(), "the diagonal"), Positive.Of(shape)], out var n) is { } refused)
            return refused;
        var pivots = correlation.Cholesky().Diagonal();
        if (!pivots.All(Real.IsFinite))
            return correlation.Entries.Value.IsFinite ? double.NegativeInfinity : double.NaN;

        // The partial correlations are independent, and k of them have a symmetric beta law on (−1, 1) with the shape
        // parameter shape + (k − 1) / 2.
        var density = 2 * (shape - 1) * pivots.Log().Sum();
        for (var k = 1; k < n; k++)
            density -= k * Real.LogBeta(shape + (k - 1) / 2.0, 0.5);
        return density;
    }
}
