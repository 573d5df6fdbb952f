using System.Numerics.Tensors;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>A function's value and gradient at one point, with any problem that arose in computing them.</summary>
internal readonly record struct Evaluation(double Value, Vec Gradient, Incident? Incident = null)
{
    /// <summary>The number of intermediate results, as a measure of its cost.</summary>
    public int Work { get; init; }

    public static implicit operator Evaluation((double Value, Vec Gradient) pair) => new(pair.Value, pair.Gradient);
}

/// <summary>Why an evaluation is not finite, or has lost precision.</summary>
/// <param name="Message">A sentence that names the cause.</param>
/// <param name="IsNumerical">Whether the true value exists, and only its computation failed.</param>
internal sealed record Incident(string Message, bool IsNumerical);

/// <summary>Reverse-mode automatic differentiation. Every call has its own tape, so calls are thread-safe.</summary>
public static class Derivative
{
    // Two tiny substitutes for the argument of log(0). If the gradient is the same with both, it is taken as the limit.
    private const double NearZero = 1e-30;
    private const double NearerZero = 1e-60;
    private const double SameLimit = 1e-12;

    /// <summary>
    /// A function's value and gradient at a point, for a few times the cost of the value. Where no derivative exists,
    /// the gradient is a subgradient or is not finite. At such points the function may be called more than once.
    /// </summary>
    public static (double Value, Vec Gradient) Of(Func<RealVec, Real> function, Vec at)
    {
        var (value, gradient, _) = Evaluate(function, at);
        return (value, gradient);
    }

    /// <summary>Evaluates a vector-valued function at a point, without derivatives.</summary>
    public static Vec Values(Func<RealVec, RealVec> function, Vec at)
    {
        // Constant inputs would suffice, but a tape lets us detect a Real that the function keeps for a later call.
        Vec On(Tape tape)
        {
            var result = function(tape.Input);
            Tape.Of(tape, result.Tape);
            return result.Value;
        }

        using var tape = new Tape(at);
        var values = On(tape);
        if (!tape.HasLogOfExtreme)
            return values;
        using var entrywise = Tape.Entrywise(at);
        return On(entrywise);
    }

    internal static Evaluation Evaluate(Func<RealVec, Real> function, Vec at)
    {
        using var tape = new Tape(at);
        return Evaluate(function, at, tape);
    }

    /// <summary>Evaluates on a new tape that the caller supplies, so that it can inspect the tape afterwards.</summary>
    internal static Evaluation Evaluate(Func<RealVec, Real> function, Vec at, Tape tape)
    {
        var found = On(tape, function);
        var best = NeedsCare(tape, found.Value, found.Gradient.Span) ? Carefully(function, at) : found;
        return best with { Work = tape.Slots };
    }

    /// <summary>Whether <see cref="Carefully"/> may do better than an ordinary tape did.</summary>
    internal static bool NeedsCare(Tape tape, double value, ReadOnlySpan<double> gradient) =>
        tape.HasLogOfExtreme
        || (double.IsFinite(value) && !gradient.IsEmpty && !TensorPrimitives.IsFiniteAll(gradient));

    /// <summary>
    /// Evaluates on an entrywise tape, so that an infinite derivative of a term that the result does not use cannot
    /// turn the gradient into NaN. If log(0) still makes the gradient non-finite, the limit of the gradient as that
    /// argument tends to zero is used, where it exists.
    /// </summary>
    internal static Evaluation Carefully(Func<RealVec, Real> function, Vec at)
    {
        using var tape = Tape.Entrywise(at);
        var found = On(tape, function);
        if (found.Gradient.IsFinite || !double.IsFinite(found.Value) || !tape.HasLogOfExtreme)
            return found;

        using Tape first = Tape.Entrywise(at, NearZero),
            second = Tape.Entrywise(at, NearerZero);
        var (near, nearer) = (On(first, function), On(second, function));
        static bool IsSmall(double gap, double size) => Math.Abs(gap) <= SameLimit * size + NearZero / SameLimit;
        var hasLimit =
            IsSmall(nearer.Value - found.Value, Math.Abs(found.Value))
            && nearer.Gradient.IsFinite
            && nearer
                .Gradient.Select((slope, i) => IsSmall(slope - near.Gradient[i], Math.Abs(slope)))
                .All(same => same);
        return hasLimit ? found with { Gradient = nearer.Gradient } : found;
    }

    private static Evaluation On(Tape tape, Func<RealVec, Real> function)
    {
        var result = function(tape.Input);
        var gradient = GC.AllocateUninitializedArray<double>(tape.Input.Count);
        tape.Gradient(result, gradient);
        return new(result.Value, Vec.Own(gradient), tape.Incident);
    }
}
