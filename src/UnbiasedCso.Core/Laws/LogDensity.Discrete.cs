using static UnbiasedCso.Core.Differentiation.Arguments;
using static UnbiasedCso.Core.Differentiation.Domain;

namespace UnbiasedCso.Core.Differentiation;

// The laws of counts and of categories.
public static partial class LogDensity
{
    private static readonly Domain Binary = new("0 or 1", 0, 1, IsWhole: true);
    private static readonly Domain BelowInfinity = new("below infinity", double.NegativeInfinity, double.MaxValue);

    // Counts are data, so their log factorials recur in every evaluation.
    private static readonly Vec SmallFactorials = Vec.Tabulate(256, k => Real.LogGamma(k + 1).Value);

    /// <summary>
    /// The Bernoulli log probability of an outcome that is 1 with the given probability, and otherwise 0.
    /// </summary>
    public static Real Bernoulli(Reals outcome, Reals probability) =>
        Refusal([Binary.Of(outcome), UnitInterval.Of(probability)], out var n)
        ?? Trials(outcome, ((Reals)1).Minus(outcome), probability, n);

    /// <summary>The Bernoulli log probability, parameterised by the log odds, as in logistic regression.</summary>
    public static Real BernoulliLogit(Reals outcome, Reals logOdds) =>
        Refusal([Binary.Of(outcome), Number.Of(logOdds)], out var n)
        ?? -outcome.Times(-2).Plus(1).Times(logOdds).Softplus().Sum(n);

    /// <summary>The binomial log probability of a number of successes in independent trials.</summary>
    public static Real Binomial(Reals successes, Reals trials, Reals probability)
    {
        if (Refusal([Count.Of(successes), Count.Of(trials), UnitInterval.Of(probability)], out var n) is { } refused)
            return refused;
        var failures = trials.Minus(successes);
        return Refusal([Count.Of(failures, "trials − successes")], out _)
            ?? LogChoose(successes, failures, n) + Trials(successes, failures, probability, n);
    }

    /// <summary>The binomial log probability, parameterised by the log odds of a success.</summary>
    public static Real BinomialLogit(Reals successes, Reals trials, Reals logOdds)
    {
        if (Refusal([Count.Of(successes), Count.Of(trials), Number.Of(logOdds)], out var n) is { } refused)
            return refused;
        var failures = trials.Minus(successes);
        return Refusal([Count.Of(failures, "trials − successes")], out _)
            ?? LogChoose(successes, failures, n)
                - logOdds.Times(-1).Softplus().WeightedSum(successes, n)
                - logOdds.Softplus().WeightedSum(failures, n);
    }

    /// <summary>The Poisson log probability of a count.</summary>
    public static Real Poisson(Reals count, Reals mean) =>
        Refusal([Count.Of(count), NonNegative.Of(mean)], out var n)
        ?? mean.Log().WeightedSum(count, n) - mean.Sum(n) - LogFactorial(count, n);

    /// <summary>The Poisson log probability, parameterised by the log of the mean, as in Poisson regression.</summary>
    public static Real PoissonLog(Reals count, Reals logMean) =>
        Refusal([Count.Of(count), BelowInfinity.Of(logMean)], out var n)
        ?? logMean.WeightedSum(count, n) - logMean.Exp().Sum(n) - LogFactorial(count, n);

    /// <summary>
    /// The negative binomial log probability of a count, whose variance is mean + mean² / dispersion.
    /// </summary>
    public static Real NegativeBinomial(Reals count, Reals mean, Reals dispersion)
    {
        if (Refusal([Count.Of(count), NonNegative.Of(mean), Positive.Of(dispersion)], out var n) is { } refused)
            return refused;

        // The beta function avoids cancellation between log-gamma terms as the law approaches the Poisson limit.
        var ways = count.Zip(dispersion, static (k, r) => Real.Select(k, -Real.Log(k) - Real.LogBeta(k, r), 0));
        return ways.Sum(n)
            + mean.Log().Minus(mean.Plus(dispersion).Log()).WeightedSum(count, n)
            - mean.Over(dispersion).LogP1().WeightedSum(dispersion, n);
    }

    /// <summary>
    /// The categorical log probability of a zero-based index, whose probability is proportional to its weight.
    /// </summary>
    public static Real Categorical(Reals index, RealVec weights) =>
        Refusal([Number.Of(0), NonNegative.Of(weights)], out _)
        ?? Refusal([Index(weights).Of(index), Positive.Of(weights.Sum(), "the sum of the weights")], out var n)
        ?? ((Reals)Picked(weights, index)).Log().Sum(n) - n * Real.Log(weights.Sum());

    /// <summary>
    /// The categorical log probability, parameterised by the logs of the weights, as in multinomial regression.
    /// </summary>
    public static Real CategoricalLogit(Reals index, RealVec logWeights) =>
        Refusal([Index(logWeights).Of(index)], out _) ?? Picked(logWeights.LogSoftmax(), index).Sum();

    private static Domain Index(RealVec weights) => new("the index of a weight", 0, weights.Count - 1, IsWhole: true);

    private static RealVec Picked(RealVec vector, Reals index) => vector.At([.. index.Select(at => (int)at.Value)]);

    private static Real Trials(Reals successes, Reals failures, Reals probability, int count) =>
        probability.Log().WeightedSum(successes, count) + probability.Times(-1).LogP1().WeightedSum(failures, count);

    private static Real LogFactorial(Reals counts, int count) =>
        counts
            .Apply(static k =>
                k.Tape?.Trace is { } trace ? trace.Held(Real.LogGamma(k + 1))
                : k < SmallFactorials.Count ? SmallFactorials[(int)k.Value]
                : Real.LogGamma(k.Value + 1)
            )
            .Sum(count);

    private static Real LogChoose(Reals successes, Reals failures, int count) =>
        successes
            .Zip(failures, static (k, m) => Real.Select(k * m, Real.Log(1 / k + 1 / m) - Real.LogBeta(k, m), 0))
            .Sum(count);
}
