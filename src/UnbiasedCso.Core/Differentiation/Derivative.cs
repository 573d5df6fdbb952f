namespace UnbiasedCso.Core.Differentiation;

/// <summary>
/// Reverse-mode differentiation. Every call has a record of its own, so any number of threads may call.
/// </summary>
public static class Derivative
{
    /// <summary>A function's value and gradient at a point, for a few times the cost of the value.</summary>
    public static (double Value, Vec Gradient) Of(Func<RealVec, Real> function, Vec at)
    {
        using var tape = new Tape(at);
        var result = function(tape.Input);
        var gradient = GC.AllocateUninitializedArray<double>(at.Count);
        tape.Gradient(result, gradient);
        return (result.Value, Vec.Own(gradient));
    }

    /// <summary>A function's values alone.</summary>
    public static Vec Values(Func<RealVec, RealVec> function, Vec at)
    {
        // Constants would do, but then a Real that the function kept could pass for one in a later call.
        using var tape = new Tape(at);
        var result = function(tape.Input);
        Tape.Of(tape, result.Tape);
        return result.Value;
    }
}
