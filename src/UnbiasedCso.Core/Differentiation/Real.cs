using System.Globalization;
using System.Runtime.CompilerServices;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// A number whose derivatives are recorded. It belongs to the evaluation that made it, on that evaluation's thread:
/// using it afterwards is an <see cref="InvalidOperationException"/>. One made from a double is a constant, and lasts.
/// </summary>
public readonly partial struct Real : IEquatable<Real>, IComparable<Real>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private readonly double value;

    [MethodImpl(Inline)]
    internal Real(double value, Tape? tape, int slot, double slope)
    {
        this.value = value;
        Tape = tape;
        Slot = slot;
        Slope = slope;
    }

    /// <summary>The number itself. Whatever is computed from it counts as a constant.</summary>
    public double Value
    {
        [MethodImpl(Inline)]
        get
        {
            Tape?.RequireOpen();
            return value;
        }
    }

    internal Tape? Tape { get; }

    internal int Slot { get; }

    /// <summary>The derivative in the slot's number. It lets a function of one Real record nothing.</summary>
    internal double Slope { get; }

    /// <summary>A constant.</summary>
    [MethodImpl(Inline)]
    public static implicit operator Real(double value) => new(value, null, 0, 0);

    /// <summary>The number itself.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(Real x) => x;

    /// <summary>The negative.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(Real x) => x.Chain(-x.value, -1);

    /// <summary>The sum.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(Real x, Real y) => Chain(x.value + y.value, x, 1, y, 1);

    /// <summary>The sum.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(Real x, double y) => x.Chain(x.value + y, 1);

    /// <summary>The sum.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(double x, Real y) => y.Chain(x + y.value, 1);

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(Real x, Real y) => Chain(x.value - y.value, x, 1, y, -1);

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(Real x, double y) => x.Chain(x.value - y, 1);

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(double x, Real y) => y.Chain(x - y.value, -1);

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(Real x, Real y) => Chain(x.value * y.value, x, y.value, y, x.value);

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(Real x, double y) => x.Chain(x.value * y, y);

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(double x, Real y) => y.Chain(x * y.value, x);

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(Real x, Real y)
    {
        var quotient = x.value / y.value;
        var inverse = 1 / y.value;
        return Chain(quotient, x, inverse, y, -quotient * inverse);
    }

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(Real x, double y) => x.Chain(x.value / y, 1 / y);

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(double x, Real y) => y.Chain(x / y.value, -x / y.value / y.value);

    /// <summary>Compares the values.</summary>
    public static bool operator <(Real x, Real y) => x.Value < y.Value;

    /// <summary>Compares the values.</summary>
    public static bool operator >(Real x, Real y) => x.Value > y.Value;

    /// <summary>Compares the values.</summary>
    public static bool operator <=(Real x, Real y) => x.Value <= y.Value;

    /// <summary>Compares the values.</summary>
    public static bool operator >=(Real x, Real y) => x.Value >= y.Value;

    /// <summary>Compares the values.</summary>
    public static bool operator ==(Real x, Real y) => x.Value == y.Value;

    /// <summary>Compares the values.</summary>
    public static bool operator !=(Real x, Real y) => x.Value != y.Value;

    /// <summary>A function of your own: its value and its derivative at this number.</summary>
    [MethodImpl(Inline)]
    public Real Chain(double result, double derivative)
    {
        Tape?.RequireOpen();
        return new(result, Tape, Slot, Slope * derivative);
    }

    /// <inheritdoc/>
    public bool Equals(Real other) => Value.Equals(other.Value);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => obj is Real other && Equals(other);

    /// <inheritdoc/>
    public override int GetHashCode() => value.GetHashCode();

    /// <inheritdoc/>
    public int CompareTo(Real other) => Value.CompareTo(other.Value);

    /// <inheritdoc/>
    public override string ToString() => value.ToString(CultureInfo.InvariantCulture);

    [MethodImpl(Inline)]
    private static Real Chain(double result, Real x, double byX, Real y, double byY)
    {
        if (x.Tape is not { } tape)
            return y.Chain(result, byY);
        if (y.Tape is null)
            return x.Chain(result, byX);
        if (y.Tape != tape)
            Tape.ThrowForeign();
        if (x.Slot == y.Slot)
        {
            tape.RequireOpen();
            return new(result, tape, x.Slot, x.Slope * byX + y.Slope * byY);
        }
        return new(result, tape, tape.Record(x.Slot, x.Slope * byX, y.Slot, y.Slope * byY), 1);
    }
}
