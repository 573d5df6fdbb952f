using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// A number whose derivatives are recorded, for automatic differentiation. It is valid only during the evaluation that
/// made it, and on that evaluation's thread: later use throws an <see cref="InvalidOperationException"/>. A Real made
/// from a double is a constant, and stays valid.
/// </summary>
public readonly partial struct Real : IEquatable<Real>, IComparable<Real>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    // The slot that marks a constant operand in a trace.
    private const int Constant = -1;

    // These are fields, and each operator builds one Real in one place, because the JIT compiler stops inlining in a
    // method that has gathered too many temporaries. An operator that is not inlined is several times slower.
    internal readonly Tape? Tape;
    internal readonly int Slot;

    /// <summary>
    /// The derivative of this number with respect to the one in its slot. A unary function only multiplies this factor,
    /// and so needs no entry on the tape.
    /// </summary>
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

    /// <summary>The value as a double. Anything computed from it counts as a constant, and has no derivative.</summary>
    public double Value
    {
        [MethodImpl(Inline)]
        get
        {
            Tape?.Read();
            return value;
        }
    }

    /// <summary>The value, read without obstructing a trace. The caller must itself record how it is used.</summary>
    internal double Number => value;

    /// <summary>A constant.</summary>
    [MethodImpl(Inline)]
    public static implicit operator Real(double value) => new(value, null, 0, 0);

    /// <summary>The number itself.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(Real x) => x;

    /// <summary>The negative.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(Real x) => x.Chain(Op.Negate, -x.value, -1);

    /// <summary>The sum.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(Real x, Real y) => Chain(Op.Add, x.value + y.value, x, 1, y, 1, Absorbing.Infinity);

    /// <summary>The sum.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(Real x, double y) => x.Chain(Op.Add, y, x.value + y, 1, double.IsInfinity(y));

    /// <summary>The sum.</summary>
    [MethodImpl(Inline)]
    public static Real operator +(double x, Real y) => y.Chain(Op.Add, x, x + y.value, 1, double.IsInfinity(x));

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(Real x, Real y) =>
        Chain(Op.Subtract, x.value - y.value, x, 1, y, -1, Absorbing.Infinity);

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(Real x, double y) => x.Chain(Op.Subtract, y, x.value - y, 1, double.IsInfinity(y));

    /// <summary>The difference.</summary>
    [MethodImpl(Inline)]
    public static Real operator -(double x, Real y) =>
        y.Chain(Op.Subtract, x, x - y.value, -1, double.IsInfinity(x), isSecond: true);

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(Real x, Real y) =>
        Chain(Op.Multiply, x.value * y.value, x, y.value, y, x.value, Absorbing.ZeroAndInfinity);

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(Real x, double y) => x.Chain(Op.Multiply, y, x.value * y, y, IsZeroOrInfinite(y));

    /// <summary>The product.</summary>
    [MethodImpl(Inline)]
    public static Real operator *(double x, Real y) => y.Chain(Op.Multiply, x, x * y.value, x, IsZeroOrInfinite(x));

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(Real x, Real y)
    {
        var quotient = x.value / y.value;
        var inverse = 1 / y.value;
        return Chain(Op.Divide, quotient, x, inverse, y, -quotient * inverse, Absorbing.ZeroAndInfinity);
    }

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(Real x, double y) => x.Chain(Op.Divide, y, x.value / y, 1 / y, IsZeroOrInfinite(y));

    /// <summary>The quotient.</summary>
    [MethodImpl(Inline)]
    public static Real operator /(double x, Real y) =>
        y.Chain(Op.Divide, x, x / y.value, -x / y.value / y.value, IsZeroOrInfinite(x), isSecond: true);

    /// <summary>
    /// Applies a function of your own to this number, by the chain rule. Pass the function's value and its derivative,
    /// both evaluated at <see cref="Value"/>.
    /// </summary>
    [MethodImpl(Inline)]
    public Real Chain(double result, double derivative)
    {
        Tape?.Read();
        return new(result, Tape, Slot, Slope * derivative);
    }

    /// <summary>Applies a unary operation that a trace can record, given its value and its derivative.</summary>
    [MethodImpl(Inline)]
    private Real Chain(Op op, double result, double derivative) =>
        new(result, Tape, Tape is { IsPlain: false } ? Tape.Traced(op, Slot, Slot, 0) : Slot, Slope * derivative);

    /// <summary>Applies a binary operation, given its value and its partial derivatives.</summary>
    [MethodImpl(Inline)]
    private static Real Chain(
        Op op,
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
            if (tape is { IsPlain: false })
                slot = tape.Traced(op, x.Tape is null ? Constant : slot, x.Tape is null ? slot : Constant, constant);
            else if (
                (absorbing != Absorbing.Nothing && double.IsInfinity(constant))
                || (absorbing == Absorbing.ZeroAndInfinity && constant == 0)
            )
                tape = null;
        }
        else if (y.Tape != tape)
            Tape.ThrowForeign();
        else if (!tape.IsPlain)
            slot = tape.Traced(op, slot, y.Slot, 0);
        else if (slot == y.Slot)
            byX += byY;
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
    /// Applies a binary operation to this number and a constant. A result such as 0 · x or x − ∞ becomes a constant
    /// too. Giving it a derivative of zero would not suffice, because a later infinite derivative would make that NaN.
    /// </summary>
    [MethodImpl(Inline)]
    private Real Chain(Op op, double constant, double result, double derivative, bool absorbs, bool isSecond = false)
    {
        var tape = Tape;
        var slot = Slot;
        if (tape is { IsPlain: false })
            slot = tape.Traced(op, isSecond ? Constant : slot, isSecond ? slot : Constant, constant);
        else if (absorbs)
            tape = null;
        return new(result, tape, slot, Slope * derivative);
    }

    /// <summary>The constant operands that make an operation's result a constant.</summary>
    private enum Absorbing
    {
        Nothing,
        Infinity,
        ZeroAndInfinity,
    }
}
