using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static UnbiasedCso.Core.Numerics.Lanes;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Numerics;

/// <summary>A function that gives its values and its derivatives on eight lanes at once.</summary>
internal interface IMap
{
    static abstract V Of(V x, out V slope);
}

/// <summary>The functions that the tape and a replay both apply to whole arrays.</summary>
internal static class Maps
{
    /// <summary>The smallest positive double that is not subnormal.</summary>
    public const double SmallestNormal = 2.2250738585072014e-308;

    private const double LargestExponent = 700;
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>
    /// Writes a map's values and derivatives. The three arrays must be padded to whole vectors, and may alias each
    /// other.
    /// </summary>
    [MethodImpl(HotLoop)]
    public static void Apply<TMap>(ref double from, ref double values, ref double slopes, nuint count)
        where TMap : IMap
    {
        for (nuint i = 0; i < count; i += Width)
        {
            TMap.Of(Vector512.LoadUnsafe(ref from, i), out var slope).StoreUnsafe(ref values, i);
            slope.StoreUnsafe(ref slopes, i);
        }
    }

    /// <summary>e^x for any x. A lane's result never depends on the other lanes.</summary>
    [MethodImpl(Inline)]
    public static V WideExp(V x)
    {
        var usual = Exp(x);
        return Vector512.LessThanOrEqualAll(Vector512.Abs(x), All(LargestExponent)) ? usual : FarExp(x, usual);
    }

    /// <summary>ln x where x is positive, finite and not subnormal, and NaN elsewhere.</summary>
    [MethodImpl(Inline)]
    public static V StrictLog(V x) =>
        Log(x)
        | ~(Vector512.GreaterThanOrEqual(x, All(SmallestNormal)) & Vector512.LessThanOrEqual(x, All(double.MaxValue)));

    [MethodImpl(HotLoop)]
    private static V FarExp(V x, V usual)
    {
        Span<double> lanes = stackalloc double[2 * Width];
        usual.CopyTo(lanes);
        x.CopyTo(lanes[Width..]);
        for (var lane = 0; lane < Width; lane++)
            if (lanes[Width + lane] is var own and not (>= -LargestExponent and <= LargestExponent))
                lanes[lane] = own < 2 * -LargestExponent ? 0 : Math.Exp(own);
        return Vector512.Create<double>(lanes);
    }

    internal readonly struct SqrtMap : IMap
    {
        [MethodImpl(Inline)]
        public static V Of(V x, out V slope)
        {
            var root = Vector512.Sqrt(x);
            slope = All(0.5) / Vector512.Abs(root);
            return root;
        }
    }

    internal readonly struct LogMap : IMap
    {
        [MethodImpl(Inline)]
        public static V Of(V x, out V slope)
        {
            slope = V.One / x;
            return Vector512.Log(x);
        }
    }

    internal readonly struct TanhMap : IMap
    {
        [MethodImpl(Inline)]
        public static V Of(V x, out V slope)
        {
            var size = Vector512.Abs(x);
            var small = WideExp(All(-2) * size);
            var inverse = V.One / (V.One + small);
            slope = All(4) * small * inverse * inverse;

            // Near 0 the difference 1 − small suffers from cancellation, so the Taylor series is used.
            var square = x * x;
            var series = Fma(Fma(Fma(All(-17.0 / 315), square, All(2.0 / 15)), square, All(-1.0 / 3)), square, V.One);
            return Vector512.ConditionalSelect(
                Vector512.LessThan(size, All(0.02)),
                x * series,
                ((V.One - small) * inverse) | (x & All(-0.0))
            );
        }
    }

    internal readonly struct LogisticMap : IMap
    {
        [MethodImpl(Inline)]
        public static V Of(V x, out V slope)
        {
            var small = WideExp(x | All(-0.0));
            var large = V.One / (V.One + small);
            slope = small * large * large;
            return Vector512.ConditionalSelect(Vector512.LessThan(x, V.Zero), small * large, large);
        }
    }

    internal readonly struct SoftplusMap : IMap
    {
        [MethodImpl(Inline)]
        public static V Of(V x, out V slope)
        {
            var small = WideExp(x | All(-0.0));
            var sum = V.One + small;
            var large = V.One / sum;
            var isNegative = Vector512.LessThan(x, V.Zero);
            slope = Vector512.ConditionalSelect(isNegative, small * large, large);

            // The last term corrects for the rounding error of the sum.
            return Vector512.AndNot(x, isNegative) + (Log(sum) + (small - (sum - V.One)) * large);
        }
    }

    /// <summary>log(1 + x) where 1 + x is positive and finite, and NaN elsewhere.</summary>
    internal readonly struct StrictLogP1Map : IMap
    {
        [MethodImpl(Inline)]
        public static V Of(V x, out V slope)
        {
            var sum = V.One + x;
            slope = V.One / sum;
            return StrictLog(sum) + (x - (sum - V.One)) * slope;
        }
    }

    internal readonly struct ReluMap : IMap
    {
        [MethodImpl(Inline)]
        public static V Of(V x, out V slope)
        {
            slope = (Vector512.GreaterThan(x, V.Zero) & V.One) | (Vector512.Equals(x, V.Zero) & All(0.5));
            return Vector512.Max(x, V.Zero);
        }
    }
}
