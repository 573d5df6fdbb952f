using System.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Replay;

/// <summary>The scalar definition of each entrywise operation. The vector kernels agree with it.</summary>
internal static class Scalars
{
    public static double Of(Op op, double a, double b, double c) =>
        op switch
        {
            Op.Repeat or Op.Hold => a,
            Op.Negate => -a,
            Op.Add => a + b,
            Op.Subtract => a - b,
            Op.Multiply => a * b,
            Op.Divide => a / b,
            Op.MultiplyAdd => double.MultiplyAddEstimate(a, b, c),
            Op.MultiplySubtract => double.MultiplyAddEstimate(-a, b, c),
            Op.Max => Math.Max(a, b),
            Op.Step => a > b ? 1
            : a < b ? 0
            : a == b ? 0.5
            : double.NaN,
            Op.Select => a > 0 ? b
            : a <= 0 ? c
            : double.NaN,
            Op.Gate => a == 0 ? 0 : a * b,
            Op.Require => a >= b && a <= c ? 0 : double.NaN,
            Op.Sqrt => Math.Sqrt(a),
            Op.Exp => Math.Exp(a),
            Op.Log => double.IsNormal(a) ? Math.Log(a) : double.NaN,
            Op.Pow => Math.Pow(a, b),
            Op.Hypot => double.Hypot(a, b),
            Op.Atan2 => Math.Atan2(a, b),
            Op.LogBeta => Real.LogBeta(a, b).Number,
            Op.LogBetaSlope => a < b ? Special.Digamma(a) - Special.Digamma(a + b) : -Special.LogGammaRise(a, b).Slope,
            _ => WithSlope(op, a).Number,
        };

    /// <summary>The value and the derivative of a unary function, computed by the same code as on the tape.</summary>
    public static Real WithSlope(Op op, double a)
    {
        var x = new Real(a, null, 0, 1);
        return op switch
        {
            Op.Tanh => Real.Tanh(x),
            Op.Logistic => Real.Logistic(x),
            Op.Softplus => Real.Softplus(x),
            Op.LogP1 => double.IsNormal(1 + a) ? Real.LogP1(x) : double.NaN,
            Op.ExpM1 => Real.ExpM1(x),
            Op.Cbrt => Real.Cbrt(x),
            Op.Sin => Real.Sin(x),
            Op.Cos => Real.Cos(x),
            Op.Tan => Real.Tan(x),
            Op.Asin => Real.Asin(x),
            Op.Acos => Real.Acos(x),
            Op.Atan => Real.Atan(x),
            Op.Sinh => Real.Sinh(x),
            Op.Cosh => Real.Cosh(x),
            Op.Asinh => Real.Asinh(x),
            Op.Atanh => Real.Atanh(x),
            Op.LogGamma => Real.LogGamma(x),
            Op.Erf => Real.Erf(x),
            Op.NormalCdf => Real.NormalCdf(x),
            Op.LogNormalCdf => Real.LogNormalCdf(x),
            Op.LogOneMinusExp => Real.LogOneMinusExp(x),
            Op.Fractional => Real.Fractional(x),
            _ => throw new UnreachableException($"{op} does not give a slope."),
        };
    }
}
