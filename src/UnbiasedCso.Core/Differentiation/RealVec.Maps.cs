using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Numerics;
using static UnbiasedCso.Core.Numerics.Lanes;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Differentiation;

// Functions applied to every entry. Each agrees with the function of a Real that has the same name.
public readonly partial struct RealVec
{
    // The smallest double that has all its digits.
    private const double SmallestNormal = 2.2250738585072014e-308;

    /// <summary>A function's values on eight lanes, and its derivatives there.</summary>
    private delegate V MapKernel(in V x, out V slope);

    /// <summary>Any function of each entry. The named maps are faster.</summary>
    public RealVec Map(Func<Real, Real> function)
    {
        var entries = this;
        return Tabulate(Count, i => function(entries[i]));
    }

    /// <summary>Each entry squared.</summary>
    public RealVec Square() => this * this;

    /// <summary>The absolute value of each entry.</summary>
    public RealVec Abs() => Apply(Real.Abs);

    /// <summary>The square root of each entry.</summary>
    public RealVec Sqrt() => Apply(Real.Sqrt, SqrtKernel);

    /// <summary>The exponential of each entry.</summary>
    public RealVec Exp()
    {
        if (IsEntrywise)
            return Map(Real.Exp);
        var result = Allocate(Tape.Of(Tape, null), Count);
        TensorPrimitives.Exp(Span, result);
        return WithSlopes(result, result);
    }

    /// <summary>The natural logarithm of each entry.</summary>
    public RealVec Log()
    {
        if (Tape is { IsEntrywise: false } && Count > 0)
            Tape.HasLogOfExtreme |=
                TensorPrimitives.MinMagnitudeNumber(Span) is < SmallestNormal and > -SmallestNormal
                || double.IsPositiveInfinity(TensorPrimitives.MaxNumber(Span));
        return Apply(Real.Log, LogKernel);
    }

    /// <summary>log(1 + x) of each entry, accurate near 0.</summary>
    public RealVec LogP1() => Span.ContainsAny(-1, double.PositiveInfinity) ? Map(Real.LogP1) : Apply(Real.LogP1);

    /// <summary>The hyperbolic tangent of each entry.</summary>
    public RealVec Tanh() => Apply(Real.Tanh, TanhKernel);

    /// <summary>1 / (1 + e^−x) of each entry.</summary>
    public RealVec Logistic() => Apply(Real.Logistic, LogisticKernel);

    /// <summary>log(1 + e^x) of each entry, without overflow.</summary>
    public RealVec Softplus() => Apply(Real.Softplus, SoftplusKernel);

    /// <summary>max(x, 0) of each entry, with a derivative of a half at 0.</summary>
    public RealVec Relu() => Apply(static x => Real.Max(x, 0), ReluKernel);

    /// <summary>A function that is a single step of the chain rule, recorded as one operation.</summary>
    internal RealVec Apply(Func<Real, Real> function)
    {
        if (IsEntrywise)
            return Map(function);
        var result = Allocate(Tape.Of(Tape, null), Count);
        var slopes = Allocate(Tape, Count);
        for (var i = 0; i < Count; i++)
        {
            var mapped = function(new(Span[i], null, 0, Tape is null ? 0 : 1));
            (result[i], slopes[i]) = (mapped.Value, mapped.Slope);
        }
        return WithSlopes(result, slopes);
    }

    [MethodImpl(HotLoop)]
    private static V SqrtKernel(in V x, out V slope)
    {
        var root = Vector512.Sqrt(x);
        slope = All(0.5) / Vector512.Abs(root);
        return root;
    }

    [MethodImpl(HotLoop)]
    private static V LogKernel(in V x, out V slope)
    {
        slope = V.One / x;
        return Vector512.Log(x);
    }

    [MethodImpl(HotLoop)]
    private static V TanhKernel(in V x, out V slope)
    {
        var size = Vector512.Abs(x);
        var small = Vector512.Exp(All(-2) * size);
        var inverse = V.One / (V.One + small);
        slope = All(4) * small * inverse * inverse;

        // Near 0 the difference 1 − small has lost digits, so the Taylor series takes over.
        var square = x * x;
        var series = Fma(Fma(Fma(All(-17.0 / 315), square, All(2.0 / 15)), square, All(-1.0 / 3)), square, V.One);
        return Vector512.ConditionalSelect(
            Vector512.LessThan(size, All(0.02)),
            x * series,
            Vector512.CopySign((V.One - small) * inverse, x)
        );
    }

    [MethodImpl(HotLoop)]
    private static V LogisticKernel(in V x, out V slope)
    {
        var small = Vector512.Exp(-Vector512.Abs(x));
        var large = V.One / (V.One + small);
        slope = small * large * large;
        return Vector512.ConditionalSelect(Vector512.LessThan(x, V.Zero), small * large, large);
    }

    [MethodImpl(HotLoop)]
    private static V SoftplusKernel(in V x, out V slope)
    {
        var small = Vector512.Exp(-Vector512.Abs(x));
        var sum = V.One + small;
        var large = V.One / sum;
        slope = Vector512.ConditionalSelect(Vector512.LessThan(x, V.Zero), small * large, large);

        // The last term restores what rounding the sum lost.
        return Vector512.Max(x, V.Zero) + (Lanes.Log(sum) + (small - (sum - V.One)) * large);
    }

    [MethodImpl(HotLoop)]
    private static V ReluKernel(in V x, out V slope)
    {
        slope = (Vector512.GreaterThan(x, V.Zero) & V.One) | (Vector512.Equals(x, V.Zero) & All(0.5));
        return Vector512.Max(x, V.Zero);
    }

    private RealVec Apply(Func<Real, Real> function, MapKernel kernel)
    {
        if (IsEntrywise)
            return Map(function);

        // The arrays are padded to whole vectors, so that one loop serves every length.
        var result = Allocate(Tape.Of(Tape, null), Blocks(Count) * Width);
        var slopes = Allocate(Tape, result.Count);
        Span.CopyTo(result);
        result.AsSpan(Count).Fill(1);
        var ys = MemoryMarshal.Cast<double, V>(result.AsSpan());
        var derivatives = MemoryMarshal.Cast<double, V>(slopes.AsSpan());
        for (var i = 0; i < ys.Length; i++)
            ys[i] = kernel(in ys[i], out derivatives[i]);
        return WithSlopes(result[..Count], slopes);
    }

    private RealVec WithSlopes(ArraySegment<double> result, ArraySegment<double> slopes) =>
        Recorded(Tape, result, new EntrywiseProduct(this, new(null, slopes.Array, slopes.Offset, Count, 0)));
}
