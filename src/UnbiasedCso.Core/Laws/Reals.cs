using System.Collections;
using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// An argument of <see cref="LogDensity"/>: either a vector, or a scalar that is broadcast to every entry. Numbers,
/// arrays and vectors convert to it implicitly, so callers need not name the type.
/// </summary>
[CollectionBuilder(typeof(Reals), nameof(Of))]
public readonly struct Reals : IEnumerable<Real>
{
    private readonly Real number;
    private readonly RealVec vector;

    private Reals(Real number) => this.number = number;

    private Reals(RealVec vector) => (this.vector, IsVector) = (vector, true);

    internal bool IsVector { get; }

    internal int Count => IsVector ? vector.Count : 1;

    internal Tape? Tape => IsVector ? vector.Tape : number.Tape;

    internal Real this[int index] => IsVector ? vector[index] : number;

    /// <summary>One number.</summary>
    public static implicit operator Reals(double number) => new((Real)number);

    /// <summary>One number.</summary>
    public static implicit operator Reals(Real number) => new(number);

    /// <summary>A vector.</summary>
    public static implicit operator Reals(RealVec vector) => new(vector);

    /// <summary>A vector.</summary>
    public static implicit operator Reals(Vec vector) => new((RealVec)vector);

    /// <summary>A vector.</summary>
    public static implicit operator Reals(double[] numbers) => new((RealVec)numbers);

    /// <summary>A vector of counts.</summary>
    public static implicit operator Reals(int[] counts) => Vec.Tabulate(counts.Length, i => counts[i]);

    /// <summary>A vector.</summary>
    public static implicit operator Reals(Real[] entries) => new((RealVec)entries);

    /// <summary>The vector of these entries.</summary>
    public static Reals Of(ReadOnlySpan<Real> entries) => RealVec.Of(entries);

    /// <inheritdoc/>
    public IEnumerator<Real> GetEnumerator()
    {
        for (var i = 0; i < Count; i++)
            yield return this[i];
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    internal double NumberAt(int index) => IsVector ? vector.Span[index] : number.Number;

    /// <summary>
    /// In a trace, the whole argument as a single Real. Its node is the entire array, and its value is the first entry.
    /// </summary>
    internal Real AsOne(Trace trace) => IsVector ? trace.Number(NumberAt(0), trace.NodeOf(vector)) : number;

    internal Reals Plus(in Reals other) =>
        IsVector ? (other.IsVector ? vector + other.vector : vector + other.number)
        : other.IsVector ? new Reals(number + other.vector)
        : number + other.number;

    internal Reals Minus(in Reals other) =>
        IsVector ? (other.IsVector ? vector - other.vector : vector - other.number)
        : other.IsVector ? new Reals(number - other.vector)
        : number - other.number;

    internal Reals Times(in Reals other) =>
        IsVector ? (other.IsVector ? vector * other.vector : vector * other.number)
        : other.IsVector ? new Reals(number * other.vector)
        : number * other.number;

    internal Reals Over(in Reals other) =>
        IsVector ? (other.IsVector ? vector / other.vector : vector / other.number)
        : other.IsVector ? new Reals(number / other.vector)
        : number / other.number;

    internal Reals Log() => IsVector ? new Reals(vector.Log()) : Real.Log(number);

    internal Reals LogP1() => IsVector ? new Reals(vector.LogP1()) : Real.LogP1(number);

    internal Reals Exp() => IsVector ? new Reals(vector.Exp()) : Real.Exp(number);

    internal Reals Softplus() => IsVector ? new Reals(vector.Softplus()) : Real.Softplus(number);

    /// <summary>Applies a function to each entry. It must be a single step of the chain rule.</summary>
    internal Reals Apply(Func<Real, Real> function) => IsVector ? new Reals(vector.Apply(function)) : function(number);

    internal Reals Zip(Reals other, Func<Real, Real, Real> combine) =>
        IsVector || other.IsVector ? new Reals(RealVec.Entrywise(this, other, combine)) : combine(number, other.number);

    /// <summary>The sum over this many entries, with a scalar broadcast to all of them.</summary>
    internal Real Sum(int count) => IsVector ? vector.Sum() : count * number;

    /// <summary>The weighted sum over this many entries. An infinite entry with a weight of 0 contributes 0.</summary>
    internal Real WeightedSum(in Reals weights, int count)
    {
        if (FirstOutside(double.MinValue, double.MaxValue) >= 0)
            return Zip(weights, static (x, weight) => weight == 0 ? weight.Chain(0, x.Value) : weight * x).Sum(count);
        return IsVector
            ? (weights.IsVector ? vector.Dot(weights.vector) : weights.number * vector.Sum())
            : number * weights.Sum(count);
    }

    /// <summary>The index of the first entry that is NaN or outside the limits, or −1.</summary>
    internal int FirstOutside(double least, double most, bool mustBeWhole = false)
    {
        Tape?.RequireOpen();
        var single = number.Number;
        var values = IsVector ? vector.Span : new(in single);
        for (var i = 0; i < values.Length; i++)
            if (!(values[i] >= least && values[i] <= most) || (mustBeWhole && !double.IsInteger(values[i])))
                return Outside(i);
        if (Tape?.Trace is { } trace)
        {
            foreach (var entry in trace.IsByEntry(Count) ? this : (IEnumerable<Real>)[AsOne(trace)])
            {
                entry.IsWithin(least, most);
                if (mustBeWhole)
                    Real.Fractional(entry).IsWithin(0, 0);
            }
        }
        return -1;
    }

    private int Outside(int index)
    {
        Tape?.Trace?.Obstruct(Obstacles.NotFinite);
        return index;
    }
}
