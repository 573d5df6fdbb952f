using System.Runtime.CompilerServices;
using MathNet.Numerics;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

// The elementary functions of a Real, named as those of a double are.
public readonly partial struct Real
{
    /// <summary>x².</summary>
    [MethodImpl(Inline)]
    public static Real Square(Real x) => x.Chain(Op.Multiply, x.value * x.value, 2 * x.value);

    /// <summary>√x.</summary>
    [MethodImpl(Inline)]
    public static Real Sqrt(Real x)
    {
        var y = Math.Sqrt(x.value);
        return x.Chain(Op.Sqrt, y, 0.5 / Math.Abs(y));
    }

    /// <summary>∛x.</summary>
    public static Real Cbrt(Real x)
    {
        var y = Math.Cbrt(x.value);
        return x.Chain(Op.Cbrt, y, 1 / (3 * y * y));
    }

    /// <summary>x to a constant power.</summary>
    public static Real Pow(Real x, double power)
    {
        if (power == 2)
            return Square(x);
        var y = Math.Pow(x.value, power);
        return x.Chain(Op.Pow, power, y, PowerSlope(x.value, power, y), absorbs: power == 0);
    }

    /// <summary>x to a power.</summary>
    public static Real Pow(Real x, Real power)
    {
        if (power.Tape is null)
            return Pow(x, power.value);
        var y = Math.Pow(x.value, power.value);
        var byPower = y == 0 && x.value >= 0 ? 0 : y * Math.Log(x.value);
        return x.Tape is null
            ? power.Chain(Op.Pow, x.value, y, byPower, IsZeroOrInfinite(x.value) && power.value != 0, isSecond: true)
            : Chain(Op.Pow, y, x, PowerSlope(x.value, power.value, y), power, byPower);
    }

    /// <summary>√(x² + y²), without overflow, and with a gradient of 0 at the origin.</summary>
    public static Real Hypot(Real x, Real y)
    {
        var length = double.Hypot(x.value, y.value);
        return Chain(Op.Hypot, length, x, length == 0 ? 0 : x.value / length, y, length == 0 ? 0 : y.value / length);
    }

    /// <summary>e^x.</summary>
    [MethodImpl(Inline)]
    public static Real Exp(Real x)
    {
        var y = Math.Exp(x.value);
        return x.NeedsLogarithm(y) ? ExpOutOfRange(x, y) : x.Chain(Op.Exp, y, y);
    }

    /// <summary>e^x − 1, accurate near 0.</summary>
    public static Real ExpM1(Real x) => x.Chain(Op.ExpM1, Special.ExpM1(x.value), Math.Exp(x.value));

    /// <summary>
    /// The natural logarithm. If the argument is the <see cref="Exp"/>, <see cref="Logistic"/>, <see cref="Softplus"/>
    /// or <see cref="NormalCdf"/> of an unknown, the result stays accurate even where that argument underflows.
    /// </summary>
    [MethodImpl(Inline)]
    public static Real Log(Real x) =>
        !double.IsNormal(x.value) && x.value >= 0 && x.Tape is { Trace: null }
            ? x.Tape.LogOfExtreme(x)
            : x.Chain(Op.Log, Math.Log(x.value), 1 / x.value);

    /// <summary>log(1 + x), accurate near 0.</summary>
    public static Real LogP1(Real x) =>
        x.value is -1 or double.PositiveInfinity
            ? Log(1 + x)
            : x.Chain(Op.LogP1, Special.LogP1(x.value), 1 / (1 + x.value));

    /// <summary>The logarithm to base 2.</summary>
    public static Real Log2(Real x) => Log(x) / Constants.Ln2;

    /// <summary>The logarithm to base 10.</summary>
    public static Real Log10(Real x) => Log(x) / Constants.Ln10;

    /// <summary>The sine.</summary>
    public static Real Sin(Real x) => x.Chain(Op.Sin, Math.Sin(x.value), Math.Cos(x.value));

    /// <summary>The cosine.</summary>
    public static Real Cos(Real x) => x.Chain(Op.Cos, Math.Cos(x.value), -Math.Sin(x.value));

    /// <summary>The tangent.</summary>
    public static Real Tan(Real x)
    {
        var y = Math.Tan(x.value);
        return x.Chain(Op.Tan, y, 1 + y * y);
    }

    /// <summary>The inverse sine.</summary>
    public static Real Asin(Real x) =>
        x.Chain(Op.Asin, Math.Asin(x.value), 1 / Math.Sqrt((1 - x.value) * (1 + x.value)));

    /// <summary>The inverse cosine.</summary>
    public static Real Acos(Real x) =>
        x.Chain(Op.Acos, Math.Acos(x.value), -1 / Math.Sqrt((1 - x.value) * (1 + x.value)));

    /// <summary>The inverse tangent.</summary>
    public static Real Atan(Real x) => x.Chain(Op.Atan, Math.Atan(x.value), 1 / (1 + x.value * x.value));

    /// <summary>The angle of the point (x, y).</summary>
    public static Real Atan2(Real y, Real x)
    {
        var length = double.Hypot(x.value, y.value);
        return Chain(
            Op.Atan2,
            Math.Atan2(y.value, x.value),
            y,
            x.value / length / length,
            x,
            -y.value / length / length
        );
    }

    /// <summary>The hyperbolic sine.</summary>
    public static Real Sinh(Real x) => x.Chain(Op.Sinh, Math.Sinh(x.value), Math.Cosh(x.value));

    /// <summary>The hyperbolic cosine.</summary>
    public static Real Cosh(Real x) => x.Chain(Op.Cosh, Math.Cosh(x.value), Math.Sinh(x.value));

    /// <summary>The hyperbolic tangent.</summary>
    [MethodImpl(Inline)]
    public static Real Tanh(Real x)
    {
        // In the tails, 1 − y² loses all precision to cancellation.
        var y = Math.Tanh(x.value);
        return x.Chain(Op.Tanh, y, Math.Abs(x.value) < 2 ? 1 - y * y : Math.Pow(Math.Cosh(x.value), -2));
    }

    /// <summary>The inverse hyperbolic sine.</summary>
    public static Real Asinh(Real x) => x.Chain(Op.Asinh, Math.Asinh(x.value), 1 / double.Hypot(1, x.value));

    /// <summary>The inverse hyperbolic tangent.</summary>
    public static Real Atanh(Real x) => x.Chain(Op.Atanh, Math.Atanh(x.value), 1 / ((1 - x.value) * (1 + x.value)));

    /// <summary>The fractional part, x − floor(x).</summary>
    internal static Real Fractional(Real x) => x.Chain(Op.Fractional, x.value - Math.Floor(x.value), 1);

    /// <summary>
    /// The derivative power · x^(power − 1). It is computed from y = x^power where possible, because power − 1 has a
    /// rounding error.
    /// </summary>
    private static double PowerSlope(double x, double power, double y) =>
        power == 0 ? 0
        : double.IsNormal(y) ? power * (y / x)
        : power * Math.Pow(x, power - 1);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Real ExpOutOfRange(Real x, double y) => x.Tape!.WithLogarithm(x.Chain(y, y), x);

    /// <summary>
    /// Whether a positive function of this number has underflowed or overflowed on an entrywise tape, which then keeps
    /// the logarithm of the result.
    /// </summary>
    [MethodImpl(Inline)]
    private bool NeedsLogarithm(double result) =>
        !double.IsNormal(result) && Tape is { Entries: not null } && double.IsFinite(value);
}
