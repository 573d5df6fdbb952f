using MathNet.Numerics;
using static UnbiasedCso.Core.Differentiation.Arguments;
using static UnbiasedCso.Core.Differentiation.Domain;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// The normalised log densities of common laws. An argument may be a number or a vector, and the result is the sum over
/// the entries. It is −∞ for an impossible outcome, and NaN for an invalid parameter.
/// </summary>
public static partial class LogDensity
{
    /// <summary>The normal log density of one number, given the mean and the standard deviation.</summary>
    public static Real Normal(Real x, Real mean, Real deviation) =>
        deviation.IsWithin(double.Epsilon, double.MaxValue) && Real.IsFinite(mean) && Real.IsFinite(x)
            ? -0.5 * Real.Square((x - mean) / deviation) - Real.Log(deviation) - Constants.LogSqrt2Pi
            : Normal((Reals)x, mean, deviation);

    /// <summary>The normal log density, given the mean and the standard deviation.</summary>
    public static Real Normal(Reals x, Reals mean, Reals deviation)
    {
        if (Refusal([Finite.Of(x), Finite.Of(mean), Positive.Of(deviation)], out var n) is { } refused)
            return refused;
        var z = x.Minus(mean).Over(deviation);
        return -0.5 * z.WeightedSum(z, n) - deviation.Log().Sum(n) - n * Constants.LogSqrt2Pi;
    }

    /// <summary>The lognormal log density, given the mean and the standard deviation of log x.</summary>
    public static Real LogNormal(Reals x, Reals logMean, Reals logDeviation)
    {
        if (Refusal([Positive.Of(x), Finite.Of(logMean), Positive.Of(logDeviation)], out var n) is { } refused)
            return refused;
        var logs = x.Log();
        return Normal(logs, logMean, logDeviation) - logs.Sum(n);
    }

    /// <summary>The Student-t log density, with a location and a scale.</summary>
    public static Real StudentT(Reals x, Reals degreesOfFreedom, Reals location, Reals scale)
    {
        if (
            Refusal(
                [Finite.Of(x), Positive.Of(degreesOfFreedom), Finite.Of(location), Positive.Of(scale)],
                out var n
            ) is
            { } refused
        )
            return refused;
        var width = scale.Times(degreesOfFreedom.Apply(Real.Sqrt));
        var logs = x.Minus(location).Over(width).Apply(Real.LogP1Square);
        var constant = degreesOfFreedom.Times(0.5).Zip(0.5, Real.LogBeta).Plus(width.Log());
        return -0.5 * logs.WeightedSum(degreesOfFreedom.Plus(1), n) - constant.Sum(n);
    }

    /// <summary>
    /// The Cauchy log density. For an unknown that is constrained to be positive, a location of 0 gives the half-Cauchy
    /// law up to a constant.
    /// </summary>
    public static Real Cauchy(Reals x, Reals location, Reals scale) =>
        Refusal([Finite.Of(x), Finite.Of(location), Positive.Of(scale)], out var n)
        ?? -x.Minus(location).Over(scale).Apply(Real.LogP1Square).Sum(n) - scale.Log().Sum(n) - n * Constants.LnPi;

    /// <summary>The Laplace, or double exponential, log density.</summary>
    public static Real Laplace(Reals x, Reals location, Reals scale) =>
        Refusal([Finite.Of(x), Finite.Of(location), Positive.Of(scale)], out var n)
        ?? -x.Minus(location).Over(scale).Apply(Real.Abs).Sum(n) - scale.Log().Sum(n) - n * Constants.Ln2;

    /// <summary>The logistic log density.</summary>
    public static Real Logistic(Reals x, Reals location, Reals scale)
    {
        if (Refusal([Finite.Of(x), Finite.Of(location), Positive.Of(scale)], out var n) is { } refused)
            return refused;
        var z = x.Minus(location).Over(scale);
        return -z.Softplus().Sum(n) - z.Times(-1).Softplus().Sum(n) - scale.Log().Sum(n);
    }

    /// <summary>The exponential log density. The mean is 1 / rate.</summary>
    public static Real Exponential(Reals x, Reals rate) =>
        Refusal([NonNegative.Of(x), Positive.Of(rate)], out var n) ?? rate.Log().Sum(n) - x.WeightedSum(rate, n);

    /// <summary>The gamma log density. The mean is shape / rate.</summary>
    public static Real Gamma(Reals x, Reals shape, Reals rate) =>
        Refusal([NonNegative.Of(x), Positive.Of(shape), Positive.Of(rate)], out var n)
        ?? GammaConstant(shape, rate, n) + x.Log().WeightedSum(shape.Minus(1), n) - x.WeightedSum(rate, n);

    /// <summary>The inverse gamma log density: 1 / x has the gamma law with this shape and rate.</summary>
    public static Real InverseGamma(Reals x, Reals shape, Reals rate) =>
        Refusal([Positive.Of(x), Positive.Of(shape), Positive.Of(rate)], out var n)
        ?? GammaConstant(shape, rate, n) - x.Log().WeightedSum(shape.Plus(1), n) - rate.Over(x).Sum(n);

    /// <summary>The Weibull log density. The survival function is exp(−(x / scale)^shape).</summary>
    public static Real Weibull(Reals x, Reals shape, Reals scale)
    {
        if (Refusal([NonNegative.Of(x), Positive.Of(shape), Positive.Of(scale)], out var n) is { } refused)
            return refused;
        var logScale = scale.Log();
        var logs = x.Log().Minus(logScale);
        return shape.Log().Minus(logScale).Sum(n)
            + logs.WeightedSum(shape.Minus(1), n)
            - logs.Times(shape).Exp().Sum(n);
    }

    /// <summary>The beta log density. The mean is a / (a + b).</summary>
    public static Real Beta(Reals x, Reals a, Reals b) =>
        Refusal([UnitInterval.Of(x), Positive.Of(a), Positive.Of(b)], out var n)
        ?? x.Log().WeightedSum(a.Minus(1), n)
            + x.Times(-1).LogP1().WeightedSum(b.Minus(1), n)
            - a.Zip(b, Real.LogBeta).Sum(n);

    /// <summary>The uniform log density on the interval from lower to upper.</summary>
    public static Real Uniform(Reals x, Reals lower, Reals upper)
    {
        if (Refusal([Finite.Of(x), Finite.Of(lower), Finite.Of(upper)], out var n) is { } refused)
            return refused;
        var width = upper.Minus(lower);
        return Refusal([NonNegative.Of(x.Minus(lower), "x − lower"), Positive.Of(width, "upper − lower")], out _)
            ?? Refusal([NonNegative.Of(upper.Minus(x), "upper − x")], out _)
            ?? -width.Log().Sum(n);
    }

    private static Real GammaConstant(Reals shape, Reals rate, int count) =>
        rate.Log().WeightedSum(shape, count) - shape.Apply(Real.LogGamma).Sum(count);
}
