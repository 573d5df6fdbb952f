using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Numerics;

/// <summary>
/// Elementary functions on SIMD vectors of eight doubles, or lanes. They are plain polynomials, so they inline, round
/// alike at every hardware vector width, and stay fast without fused multiply-add.
/// </summary>
public static class Lanes
{
    /// <summary>The number of doubles in one vector.</summary>
    public const int Width = 8;

    /// <summary>
    /// The method options for vector loops: optimise at once, and never inline. Unoptimised loops are very slow. A loop
    /// inlined into a small caller uses up that caller's inlining budget, which turns each emulated 512-bit operation
    /// into a call.
    /// </summary>
    public const MethodImplOptions HotLoop = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;

    // Adding 1.5 · 2^52 rounds to an integer and leaves it in the low bits.
    private const double Rounder = 6755399441055744.0;
    private const double Ln2High = 0.6931471803691238;
    private const double Ln2Low = 1.9082149292705877e-10;
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>How many vectors hold <paramref name="count"/> numbers.</summary>
    public static int Blocks(int count) => (count + Width - 1) / Width;

    /// <summary>The value in every lane.</summary>
    [MethodImpl(Inline)]
    public static V All(double value) => Vector512.Create(value);

    /// <summary>a · b + c, fused where the processor can.</summary>
    [MethodImpl(Inline)]
    public static V Fma(V a, V b, V c) => Vector512.MultiplyAddEstimate(a, b, c);

    [MethodImpl(Inline)]
    private static V Horner(V sum, V x, double coefficient) =>
        Vector512.MultiplyAddEstimate(sum, x, Vector512.Create(coefficient));

    /// <summary>e^x, with x clamped to [−700, 700].</summary>
    [MethodImpl(Inline)]
    public static V Exp(V x)
    {
        x = Vector512.MinNative(All(700), Vector512.MaxNative(All(-700), x));
        var shifted = Fma(x, All(1.4426950408889634), All(Rounder));
        var twos = shifted - All(Rounder);
        var r = Fma(twos, All(-Ln2Low), Fma(twos, All(-Ln2High), x));
        var square = r * r;
        var even = Horner(
            Horner(Horner(All(1.0 / 479001600), square, 1.0 / 3628800), square, 1.0 / 40320),
            square,
            1.0 / 720
        );
        var odd = Horner(
            Horner(Horner(All(1.0 / 39916800), square, 1.0 / 362880), square, 1.0 / 5040),
            square,
            1.0 / 120
        );
        even = Horner(Horner(Horner(even, square, 1.0 / 24), square, 0.5), square, 1);
        odd = Horner(Horner(odd, square, 1.0 / 6), square, 1);
        return (Fma(odd, r, even).AsInt64() + (shifted.AsInt64() << 52)).AsDouble();
    }

    /// <summary>ln x, for an x that is positive, finite and not subnormal.</summary>
    [MethodImpl(Inline)]
    public static V Log(V x)
    {
        // x = 2^e · m with m in [√½, √2), and ln m = 2 artanh((m − 1) / (m + 1)).
        var biased = (x.AsUInt64() + Vector512.Create(0x00095F619980C433UL)) >>> 52;
        var m = (x.AsUInt64() - (biased << 52) + V.One.AsUInt64()).AsDouble();
        var e = (biased | All(Rounder).AsUInt64()).AsDouble() - All(Rounder + 1023);
        var s = (m - V.One) / (m + V.One);
        var z = s * s;
        var sum = Horner(Horner(Horner(Horner(All(2.0 / 19), z, 2.0 / 17), z, 2.0 / 15), z, 2.0 / 13), z, 2.0 / 11);
        sum = Horner(Horner(Horner(Horner(Horner(sum, z, 2.0 / 9), z, 2.0 / 7), z, 2.0 / 5), z, 2.0 / 3), z, 2);
        return Fma(e, All(Ln2High + Ln2Low), sum * s);
    }

    /// <summary>The sine and cosine of x in [−π/2, π/2], from those of x/2.</summary>
    [MethodImpl(Inline)]
    public static void SinCos(V x, out V sin, out V cos)
    {
        var half = x * All(0.5);
        var z = half * half;
        var s = Horner(
            Horner(Horner(All(-1.0 / 1307674368000), z, 1.0 / 6227020800), z, -1.0 / 39916800),
            z,
            1.0 / 362880
        );
        var c = Horner(Horner(Horner(All(-1.0 / 87178291200), z, 1.0 / 479001600), z, -1.0 / 3628800), z, 1.0 / 40320);
        s = half * Horner(Horner(Horner(Horner(s, z, -1.0 / 5040), z, 1.0 / 120), z, -1.0 / 6), z, 1);
        c = Horner(Horner(Horner(Horner(c, z, -1.0 / 720), z, 1.0 / 24), z, -0.5), z, 1);
        sin = (s + s) * c;
        cos = (c - s) * (c + s);
    }
}
