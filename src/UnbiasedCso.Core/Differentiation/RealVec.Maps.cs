using System.Numerics.Tensors;
using UnbiasedCso.Core.Numerics;
using static UnbiasedCso.Core.Numerics.Maps;

namespace UnbiasedCso.Core.Differentiation;

// Functions applied to every entry. Each agrees with the function of a Real that has the same name.
public readonly partial struct RealVec
{
    /// <summary>Applies any function to each entry. The built-in maps, such as <see cref="Exp"/>, are faster.</summary>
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
    public RealVec Sqrt() => Apply<SqrtMap>(Real.Sqrt);

    /// <summary>The exponential of each entry.</summary>
    public RealVec Exp()
    {
        if (IsEntrywise)
            return Apply(Real.Exp);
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
        return Apply<LogMap>(Real.Log);
    }

    /// <summary>log(1 + x) of each entry, accurate near 0.</summary>
    public RealVec LogP1() => Span.ContainsAny(-1, double.PositiveInfinity) ? Map(Real.LogP1) : Apply(Real.LogP1);

    /// <summary>The hyperbolic tangent of each entry.</summary>
    public RealVec Tanh() => Apply<TanhMap>(Real.Tanh);

    /// <summary>1 / (1 + e^−x) of each entry.</summary>
    public RealVec Logistic() => Apply<LogisticMap>(Real.Logistic);

    /// <summary>log(1 + e^x) of each entry, without overflow.</summary>
    public RealVec Softplus() => Apply<SoftplusMap>(Real.Softplus);

    /// <summary>max(x, 0) of each entry, with a derivative of a half at 0.</summary>
    public RealVec Relu() => Apply<ReluMap>(static x => Real.Max(x, 0));

    /// <summary>
    /// Applies a function to each entry, and records that as one operation. The function must be a single step of the
    /// chain rule, so that it needs no tape of its own.
    /// </summary>
    internal RealVec Apply(Func<Real, Real> function)
    {
        if (IsEntrywise)
            return Entrywise(this, 0, (entry, _) => function(entry));
        var result = Allocate(Tape.Of(Tape, null), Count);
        var slopes = Allocate(Tape, Count);
        for (var i = 0; i < Count; i++)
        {
            var mapped = function(new(Span[i], null, 0, Tape is null ? 0 : 1));
            (result[i], slopes[i]) = (mapped.Value, mapped.Slope);
        }
        return WithSlopes(result, slopes);
    }

    private RealVec Apply<TMap>(Func<Real, Real> function)
        where TMap : IMap
    {
        if (IsEntrywise || Count == 0)
            return Apply(function);

        // The arrays are padded to whole vectors, so that one loop serves every length.
        var result = Allocate(Tape.Of(Tape, null), Lanes.Blocks(Count) * Lanes.Width);
        var slopes = Allocate(Tape, result.Count);
        Span.CopyTo(result);
        result.AsSpan(Count).Fill(1);
        Maps.Apply<TMap>(ref result.AsSpan()[0], ref result.AsSpan()[0], ref slopes.AsSpan()[0], (uint)Count);
        return WithSlopes(result[..Count], slopes);
    }

    private RealVec WithSlopes(ArraySegment<double> result, ArraySegment<double> slopes) =>
        Recorded(Tape, result, new EntrywiseProduct(this, new(null, slopes.Array, slopes.Offset, Count, 0)));
}
