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

    // These are fields, and each operator builds one Real in one place, because the JIT compiler stops inlining in a
    // method that has gathered too many temporaries. An operator that is not inlined is several times slower.
    internal readonly Tape? Tape;
    internal readonly int Slot;

    /// <summary>The derivative in the slot's number. It lets a function of one Real record nothing.</summary>
    internal readonly double Slope;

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
    public static Real operator +(Real x, Real y) => Chain(x.value + y.value, x, 1, y, 1, Absorbing.Infinity);

    /// <summary>The sum.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(Real x, double y) => x.Chain(x.value + y, 1, double.IsInfinity(y));

    /// <summary>The sum.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(double x, Real y) => y.Chain(x + y.value, 1, double.IsInfinity(x));

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(Real x, Real y) => Chain(x.value - y.value, x, 1, y, -1, Absorbing.Infinity);

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(Real x, double y) => x.Chain(x.value - y, 1, double.IsInfinity(y));

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(double x, Real y) => y.Chain(x - y.value, -1, double.IsInfinity(x));

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(Real x, Real y) =>
        Chain(x.value * y.value, x, y.value, y, x.value, Absorbing.ZeroAndInfinity);

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(Real x, double y) => x.Chain(x.value * y, y, IsZeroOrInfinite(y));

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(double x, Real y) => y.Chain(x * y.value, x, IsZeroOrInfinite(x));

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(Real x, Real y)
    {
        var quotient = x.value / y.value;
        var inverse = 1 / y.value;
        return Chain(quotient, x, inverse, y, -quotient * inverse, Absorbing.ZeroAndInfinity);
    }

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(Real x, double y) => x.Chain(x.value / y, 1 / y, IsZeroOrInfinite(y));

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(double x, Real y) =>
        y.Chain(x / y.value, -x / y.value / y.value, IsZeroOrInfinite(x));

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

    /// <summary>A function of two numbers: its value and its partial derivatives.</summary>
    [MethodImpl(Inline)]
    private static Real Chain(
        double result,
        in Real x,
        double byX,
        in Real y,
        double byY,
        Absorbing absorbing = Absorbing.Nothing
    )
    {
        var tape = x.Tape;
        var slot = x.Slot;
        byX *= x.Slope;
        byY *= y.Slope;
        if (tape is null || y.Tape is null)
        {
            var constant = y.value;
            if (tape is null)
                (tape, slot, byX, constant) = (y.Tape, y.Slot, byY, x.value);
            tape?.RequireOpen();
            if (
                (absorbing != Absorbing.Nothing && double.IsInfinity(constant))
                || (absorbing == Absorbing.ZeroAndInfinity && constant == 0)
            )
                tape = null;
        }
        else if (y.Tape != tape)
            Tape.ThrowForeign();
        else if (slot == y.Slot)
        {
            tape.RequireOpen();
            byX += byY;
        }
        else
        {
            slot = tape.Record(slot, byX, y.Slot, byY);
            byX = 1;
        }
        return new(result, tape, slot, byX);
    }

    [MethodImpl(Inline)]
    private static bool IsZeroOrInfinite(double x) => x == 0 || double.IsInfinity(x);

    /// <summary>
    /// A result such as 0 · x or x − ∞ is a constant. A mere slope of zero would not do, because a later infinite slope
    /// would turn it into NaN.
    /// </summary>
    [MethodImpl(Inline)]
    private Real Chain(double result, double derivative, bool isConstant)
    {
        Tape?.RequireOpen();
        return new(result, isConstant ? null : Tape, Slot, Slope * derivative);
    }

    /// <summary>The constant operands that make an operation's result a constant.</summary>
    private enum Absorbing
    {
        Nothing,
        Infinity,
        ZeroAndInfinity,
    }
}
