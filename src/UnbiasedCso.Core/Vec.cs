using System.Collections;
using System.Globalization;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace UnbiasedCso.Core;

/// <summary>An immutable vector with value equality. Write one as <c>[1.0, 2.0]</c>.</summary>
[CollectionBuilder(typeof(Vec), nameof(Of))]
public readonly struct Vec : IReadOnlyList<double>, IEquatable<Vec>
{
    private readonly double[]? values;

    private Vec(double[] values) => this.values = values;

    /// <inheritdoc/>
    public int Count => Span.Length;

    /// <summary>The entries, without a copy.</summary>
    public ReadOnlySpan<double> Span => values;

    /// <summary>Whether no entry is NaN or infinite.</summary>
    public bool IsFinite
    {
        get
        {
            foreach (var value in Span)
                if (!double.IsFinite(value))
                    return false;
            return true;
        }
    }

    internal double[]? Storage => values;

    /// <summary>A kernel's cache of results at this point, such as its density. Equality ignores it.</summary>
    internal object? Memo { get; init; }

    /// <inheritdoc/>
    public double this[int index] => Span[index];

    /// <summary>A vector holding a copy of the values.</summary>
    public static Vec Of(params ReadOnlySpan<double> values) => new(values.ToArray());

    /// <summary>A vector holding a copy of any sequence, such as an F# list.</summary>
    public static Vec From(IEnumerable<double> values) => new([.. values]);

    /// <summary>The zero vector.</summary>
    public static Vec Zeros(int count) => new(new double[count]);

    /// <summary>The vector whose entry i is <c>entry(i)</c>.</summary>
    public static Vec Tabulate(int count, Func<int, double> entry)
    {
        var result = new double[count];
        for (var i = 0; i < count; i++)
            result[i] = entry(i);
        return new(result);
    }

    /// <summary>Takes over an array without a copy. The caller must never write to it again.</summary>
    public static Vec Own(double[] values) => new(values);

    /// <summary>Applies a function to each entry.</summary>
    public Vec Map(Func<double, double> function) => new(Array.ConvertAll(values ?? [], function.Invoke));

    /// <summary>The inner product.</summary>
    public double Dot(Vec other) => TensorPrimitives.Dot(Span, other.Span);

    /// <summary>A copy of the entries.</summary>
    public double[] ToArray() => Span.ToArray();

    /// <summary>The sum.</summary>
    public static Vec operator +(Vec left, Vec right)
    {
        var result = new double[left.Count];
        TensorPrimitives.Add(left.Span, right.Span, result);
        return new(result);
    }

    /// <summary>The difference.</summary>
    public static Vec operator -(Vec left, Vec right)
    {
        var result = new double[left.Count];
        TensorPrimitives.Subtract(left.Span, right.Span, result);
        return new(result);
    }

    /// <summary>The vector times a scalar.</summary>
    public static Vec operator *(double factor, Vec vector)
    {
        var result = new double[vector.Count];
        TensorPrimitives.Multiply(vector.Span, factor, result);
        return new(result);
    }

    /// <summary>The vector divided by a scalar.</summary>
    public static Vec operator /(Vec vector, double divisor) => 1 / divisor * vector;

    /// <summary>Whether all entries are equal.</summary>
    public static bool operator ==(Vec left, Vec right) => left.Equals(right);

    /// <summary>Whether some entry differs.</summary>
    public static bool operator !=(Vec left, Vec right) => !left.Equals(right);

    /// <inheritdoc/>
    public bool Equals(Vec other) => Span.SequenceEqual(other.Span);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => obj is Vec other && Equals(other);

    /// <inheritdoc/>
    public override int GetHashCode() => this.Aggregate(0, HashCode.Combine);

    /// <inheritdoc/>
    public IEnumerator<double> GetEnumerator() => ((IEnumerable<double>)(values ?? [])).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <inheritdoc/>
    public override string ToString() =>
        $"[{string.Join(", ", this.Select(x => x.ToString("G6", CultureInfo.InvariantCulture)))}]";
}
