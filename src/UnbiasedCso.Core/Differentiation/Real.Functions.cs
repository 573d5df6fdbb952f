using System.Runtime.CompilerServices;
using MathNet.Numerics;

namespace UnbiasedCso.Core.Differentiation;

// The functions of a Real, named as those of a double are.
public readonly partial struct Real
{
    /// <summary>Whether the value is neither NaN nor infinite.</summary>
    public static bool IsFinite(Real x) => double.IsFinite(x.Value);

    /// <summary>Whether the value is NaN.</summary>
    public static bool IsNaN(Real x) => double.IsNaN(x.Value);

    /// <summary>|x|, with a derivative of 0 at 0.</summary>
    public static Real Abs(Real x) => x.Chain(Math.Abs(x.value), x.value == 0 ? 0 : Math.CopySign(1, x.value));

    /// <summary>The larger, or the first of equals.</summary>
    public static Real Max(Real x, Real y) => x >= y || IsNaN(x) ? x : y;

    /// <summary>The smaller, or the first of equals.</summary>
    public static Real Min(Real x, Real y) => x <= y || IsNaN(x) ? x : y;

    /// <summary>x, held between two limits.</summary>
    public static Real Clamp(Real x, Real min, Real max) => Min(Max(x, min), max);

    /// <summary>x².</summary>
    [MethodImpl(Inline)]
    public static Real Square(Real x) => x.Chain(x.value * x.value, 2 * x.value);

    /// <summary>√x.</summary>
    [MethodImpl(Inline)]
    public static Real Sqrt(Real x)
    {
        var y = Math.Sqrt(x.value);
        return x.Chain(y, 0.5 / y);
    }

    /// <summary>∛x.</summary>
    public static Real Cbrt(Real x)
    {
        var y = Math.Cbrt(x.value);
        return x.Chain(y, 1 / (3 * y * y));
    }

    /// <summary>x to a constant power.</summary>
    public static Real Pow(Real x, double power) =>
        power == 2 ? Square(x) : x.Chain(Math.Pow(x.value, power), PowerSlope(x.value, power));

    /// <summary>x to a power.</summary>
    public static Real Pow(Real x, Real power)
    {
        var y = Math.Pow(x.value, power.value);
        return Chain(y, x, PowerSlope(x.value, power.value), power, y == 0 ? 0 : y * Math.Log(x.value));
    }

    /// <summary>√(x² + y²), without overflow.</summary>
    public static Real Hypot(Real x, Real y)
    {
        var length = double.Hypot(x.value, y.value);
        return Chain(length, x, x.value / length, y, y.value / length);
    }

    /// <summary>e^x.</summary>
    [MethodImpl(Inline)]
    public static Real Exp(Real x)
    {
        var y = Math.Exp(x.value);
        return x.Chain(y, y);
    }

    /// <summary>e^x − 1, accurate near 0.</summary>
    public static Real ExpM1(Real x) => x.Chain(SpecialFunctions.Expm1(x.value), Math.Exp(x.value));

    /// <summary>The natural logarithm.</summary>
    [MethodImpl(Inline)]
    public static Real Log(Real x) => x.Chain(Math.Log(x.value), 1 / x.value);

    /// <summary>log(1 + x), accurate near 0.</summary>
    public static Real LogP1(Real x) => x.Chain(SpecialFunctions.Log1p(x.value), 1 / (1 + x.value));

    /// <summary>The logarithm to base 2.</summary>
    public static Real Log2(Real x) => Log(x) / Constants.Ln2;

    /// <summary>The logarithm to base 10.</summary>
    public static Real Log10(Real x) => Log(x) / Constants.Ln10;

    /// <summary>The sine.</summary>
    public static Real Sin(Real x) => x.Chain(Math.Sin(x.value), Math.Cos(x.value));

    /// <summary>The cosine.</summary>
    public static Real Cos(Real x) => x.Chain(Math.Cos(x.value), -Math.Sin(x.value));

    /// <summary>The tangent.</summary>
    public static Real Tan(Real x)
    {
        var y = Math.Tan(x.value);
        return x.Chain(y, 1 + y * y);
    }

    /// <summary>The inverse sine.</summary>
    public static Real Asin(Real x) => x.Chain(Math.Asin(x.value), 1 / Math.Sqrt(1 - x.value * x.value));

    /// <summary>The inverse cosine.</summary>
    public static Real Acos(Real x) => x.Chain(Math.Acos(x.value), -1 / Math.Sqrt(1 - x.value * x.value));

    /// <summary>The inverse tangent.</summary>
    public static Real Atan(Real x) => x.Chain(Math.Atan(x.value), 1 / (1 + x.value * x.value));

    /// <summary>The angle of the point (x, y).</summary>
    public static Real Atan2(Real y, Real x)
    {
        var square = x.value * x.value + y.value * y.value;
        return Chain(Math.Atan2(y.value, x.value), y, x.value / square, x, -y.value / square);
    }

    /// <summary>The hyperbolic sine.</summary>
    public static Real Sinh(Real x) => x.Chain(Math.Sinh(x.value), Math.Cosh(x.value));

    /// <summary>The hyperbolic cosine.</summary>
    public static Real Cosh(Real x) => x.Chain(Math.Cosh(x.value), Math.Sinh(x.value));

    /// <summary>The hyperbolic tangent.</summary>
    [MethodImpl(Inline)]
    public static Real Tanh(Real x)
    {
        var y = Math.Tanh(x.value);
        return x.Chain(y, 1 - y * y);
    }

    /// <summary>The inverse hyperbolic sine.</summary>
    public static Real Asinh(Real x) => x.Chain(Math.Asinh(x.value), 1 / double.Hypot(1, x.value));

    /// <summary>The inverse hyperbolic tangent.</summary>
    public static Real Atanh(Real x) => x.Chain(Math.Atanh(x.value), 1 / (1 - x.value * x.value));

    /// <summary>1 / (1 + e^−x).</summary>
    public static Real Logistic(Real x)
    {
        var small = Math.Exp(-Math.Abs(x.value));
        var large = 1 / (1 + small);
        return x.Chain(x.value >= 0 ? large : small * large, small * large * large);
    }

    /// <summary>log(1 + e^x), without overflow.</summary>
    public static Real Softplus(Real x)
    {
        var small = Math.Exp(-Math.Abs(x.value));
        return x.Chain(Math.Max(x.value, 0) + SpecialFunctions.Log1p(small), (x.value >= 0 ? 1 : small) / (1 + small));
    }

    /// <summary>The log of the sum of the exponentials, without overflow or underflow.</summary>
    public static Real LogSumExp(params RealVec terms) => terms.LogSumExp();

    /// <summary>log Γ(x), for x above 0.</summary>
    public static Real LogGamma(Real x) =>
        x.Chain(x.value > 0 ? SpecialFunctions.GammaLn(x.value) : double.NaN, SpecialFunctions.DiGamma(x.value));

    /// <summary>The error function.</summary>
    public static Real Erf(Real x) =>
        x.Chain(SpecialFunctions.Erf(x.value), 2 * Constants.InvSqrtPi * Math.Exp(-x.value * x.value));

    /// <summary>The standard normal distribution function, accurate in the lower tail.</summary>
    public static Real NormalCdf(Real x) =>
        x.Chain(
            SpecialFunctions.Erfc(-x.value / Constants.Sqrt2) / 2,
            Constants.InvSqrt2Pi * Math.Exp(-x.value * x.value / 2)
        );

    private static double PowerSlope(double x, double power) => power == 0 ? 0 : power * Math.Pow(x, power - 1);
}
