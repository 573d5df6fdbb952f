using MathNet.Numerics;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

// The special functions of a Real that statistical models need.
public readonly partial struct Real
{
    /// <summary>1 / (1 + e^−x).</summary>
    public static Real Logistic(Real x)
    {
        var small = Math.Exp(-Math.Abs(x.value));
        var large = 1 / (1 + small);
        var y = x.Chain(Op.Logistic, x.value >= 0 ? large : small * large, small * large * large);
        return x.NeedsLogarithm(y.value) ? x.Tape!.WithLogarithm(y, x) : y;
    }

    /// <summary>log(1 + e^x), without overflow.</summary>
    public static Real Softplus(Real x)
    {
        var small = Math.Exp(-Math.Abs(x.value));
        var y = x.Chain(
            Op.Softplus,
            Math.Max(x.value, 0) + Special.LogP1(small),
            (x.value >= 0 ? 1 : small) / (1 + small)
        );
        return x.NeedsLogarithm(y.value) ? x.Tape!.WithLogarithm(y, x) : y;
    }

    /// <summary>log(e^x + e^y), without overflow or underflow.</summary>
    public static Real LogSumExp(Real x, Real y)
    {
        if (TraceOf(x, y) is not null)
            return x is { Tape: null, value: double.NegativeInfinity } ? y
                : y is { Tape: null, value: double.NegativeInfinity } ? x
                : Max(x, y) + Softplus(-Abs(x - y));
        var (high, low) = x.value < y.value ? (y, x) : (x, y);
        if (low.Tape is null && double.IsNegativeInfinity(low.value))
            return high;
        var ratio = Math.Exp(low.value - high.value);
        var sum = double.IsInfinity(high.value) ? Math.Max(high.value, low.value) : high.value + Special.LogP1(ratio);
        return Chain(default, sum, high, 1 / (1 + ratio), low, ratio / (1 + ratio));
    }

    /// <summary>The log of the sum of the exponentials, without overflow or underflow.</summary>
    public static Real LogSumExp(params RealVec terms) => terms.LogSumExp();

    /// <summary>log Γ(x). It is infinite at 0, and NaN below.</summary>
    public static Real LogGamma(Real x) =>
        x.Chain(Op.LogGamma, Special.LogGamma(x.value), x is { Tape: null, Slope: 0 } ? 0 : Special.Digamma(x.value));

    /// <summary>log B(a, b) for positive a and b, accurate where one is far larger than the other.</summary>
    public static Real LogBeta(Real a, Real b)
    {
        var (high, low) = a.value < b.value ? (b, a) : (a, b);
        var (rise, slope) = Special.LogGammaRise(high.value, low.value);
        var byLow = low.Tape is null ? 0 : Special.Digamma(low.value) - Special.Digamma(low.value + high.value);
        return Chain(Op.LogBeta, Special.LogGamma(low.value) - rise, high, -slope, low, byLow);
    }

    /// <summary>The error function.</summary>
    public static Real Erf(Real x) =>
        x.Chain(Op.Erf, SpecialFunctions.Erf(x.value), 2 * Constants.InvSqrtPi * Special.Gaussian(x.value, 1));

    /// <summary>The standard normal distribution function, accurate in the lower tail.</summary>
    public static Real NormalCdf(Real x)
    {
        var y = x.Chain(Op.NormalCdf, Special.NormalCdf(x.value), Special.NormalDensity(x.value));
        return x.NeedsLogarithm(y.value) ? x.Tape!.WithLogarithm(y, LogNormalCdf(x)) : y;
    }

    /// <summary>log Φ(x), accurate in both tails.</summary>
    internal static Real LogNormalCdf(Real x)
    {
        var (log, slope) = Special.LogNormalCdf(x.value);
        return x.Chain(Op.LogNormalCdf, log, slope);
    }

    /// <summary>log(1 + x²), without overflow.</summary>
    internal static Real LogP1Square(Real x)
    {
        if (x.Tape?.Trace is not null)
            return LogP1(x * x);
        var (size, square) = (Math.Abs(x.value), x.value * x.value);
        return size > 1
            ? x.Chain(2 * Math.Log(size) + Special.LogP1(1 / square), 2 / (x.value + 1 / x.value))
            : x.Chain(Special.LogP1(square), 2 * x.value / (1 + square));
    }

    /// <summary>log(1 − e^x) for x of at most 0, accurate at both ends.</summary>
    internal static Real LogOneMinusExp(Real x) =>
        x.Chain(
            Op.LogOneMinusExp,
            x.value > -Constants.Ln2 ? Math.Log(-Special.ExpM1(x.value)) : Special.LogP1(-Math.Exp(x.value)),
            -1 / Special.ExpM1(Math.Abs(x.value))
        );
}
