using System.Globalization;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

// Comparisons and other branches on a Real. A trace records each outcome, so that a replay can check that it recurs.
public readonly partial struct Real
{
    /// <summary>Compares the values.</summary>
    public static bool operator <(Real x, Real y) => Compare(x, y, x.value < y.value, below: true);

    /// <summary>Compares the values.</summary>
    public static bool operator >(Real x, Real y) => Compare(x, y, x.value > y.value, above: true);

    /// <summary>Compares the values.</summary>
    public static bool operator <=(Real x, Real y) => Compare(x, y, x.value <= y.value, below: true, equal: true);

    /// <summary>Compares the values.</summary>
    public static bool operator >=(Real x, Real y) => Compare(x, y, x.value >= y.value, equal: true, above: true);

    /// <summary>Compares the values.</summary>
    public static bool operator ==(Real x, Real y) => Compare(x, y, x.value == y.value, equal: true);

    /// <summary>Compares the values.</summary>
    public static bool operator !=(Real x, Real y) => !(x == y);

    /// <summary>
    /// Returns <paramref name="ifPositive"/> if the condition is above 0, and <paramref name="otherwise"/> if it is
    /// not. The result is NaN if the condition is NaN. Unlike a comparison, this lets one recording serve both
    /// branches. The unused branch does not affect the result, even if it is not finite.
    /// </summary>
    public static Real Select(Real condition, Real ifPositive, Real otherwise)
    {
        Tape.Of(ifPositive.Tape, otherwise.Tape);
        var chosen =
            condition.value > 0 ? ifPositive
            : condition.value <= 0 ? otherwise
            : double.NaN;
        return TraceOf(condition, condition) is { } trace
            ? trace.Number(
                chosen.value,
                trace.Graph.Entrywise(
                    Op.Select,
                    trace.NodeOf(condition),
                    trace.NodeOf(ifPositive),
                    trace.NodeOf(otherwise)
                )
            )
            : chosen;
    }

    /// <summary>|x|, with a derivative of 0 at 0.</summary>
    public static Real Abs(Real x) =>
        x.Tape?.Trace is not null
            ? Max(x, -x)
            : x.Chain(Math.Abs(x.value), x.value == 0 ? 0 : Math.CopySign(1, x.value));

    /// <summary>The larger of two numbers. At a tie, each gets half of the derivative.</summary>
    public static Real Max(Real x, Real y) =>
        TraceOf(x, y) is not null || x.value == y.value ? Chain(Op.Max, Math.Max(x.value, y.value), x, 0.5, y, 0.5)
        : x.value > y.value || double.IsNaN(x.value) ? x
        : y;

    /// <summary>The smaller of two numbers. At a tie, each gets half of the derivative.</summary>
    public static Real Min(Real x, Real y) => -Max(-x, -y);

    /// <summary>x, clamped to the interval from min to max.</summary>
    public static Real Clamp(Real x, Real min, Real max) => Min(Max(x, min), max);

    /// <summary>Whether the value is neither NaN nor infinite.</summary>
    public static bool IsFinite(Real x) => x.IsWithin(double.MinValue, double.MaxValue);

    /// <summary>Whether the value is NaN.</summary>
    public static bool IsNaN(Real x) => !x.IsWithin(double.NegativeInfinity, double.PositiveInfinity);

    /// <inheritdoc/>
    public bool Equals(Real other) => Value.Equals(other.Value);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => obj is Real other && Equals(other);

    /// <inheritdoc/>
    public override int GetHashCode() => Revealed.GetHashCode();

    /// <inheritdoc/>
    public int CompareTo(Real other) => Value.CompareTo(other.Value);

    /// <inheritdoc/>
    public override string ToString() => Revealed.ToString(CultureInfo.InvariantCulture);

    /// <summary>A range test that is expected to pass nearly always. A replay is valid only where it passes.</summary>
    internal bool IsWithin(double least, double most)
    {
        var isWithin = value >= least && value <= most;
        if (TraceOf(this, this) is not { } trace)
            return isWithin;
        if (isWithin)
            trace.Require(trace.NodeOf(this), least, most);
        else
            trace.Obstruct(Obstacles.NotFinite);
        return isWithin;
    }

    /// <summary>The trace that either number belongs to. Neither may have outlived its evaluation.</summary>
    internal static Trace? TraceOf(in Real x, in Real y)
    {
        x.Tape?.RequireOpen();
        y.Tape?.RequireOpen();
        return x.Tape?.Trace ?? y.Tape?.Trace;
    }

    /// <summary>The value. Unlike <see cref="Value"/>, it can be read after the evaluation has ended.</summary>
    private double Revealed => Tape?.Trace is null ? value : Value;

    private static bool Compare(
        in Real x,
        in Real y,
        bool holds,
        bool below = false,
        bool equal = false,
        bool above = false
    )
    {
        TraceOf(x, y)?.Compared(x, y, below == holds, equal == holds, above == holds);
        return holds;
    }
}
