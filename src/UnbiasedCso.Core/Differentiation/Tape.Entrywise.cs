using System.Buffers;

namespace UnbiasedCso.Core.Differentiation;

// An entrywise tape is slow, and is used only after an ordinary one met a zero or an infinity. It records vector
// operations entry by entry, so it knows which entries are constants and which ones the result does not use.
internal sealed partial class Tape
{
    // The logarithms of results that underflowed or overflowed, indexed by slot.
    private Dictionary<int, (double Value, Real Log)>? logarithms;

    // The substitute for an argument of exactly zero in a logarithm.
    private double zero;

    /// <summary>On an entrywise tape, the Real that each vector slot stands for. It is null on other tapes.</summary>
    public Real[]? Entries { get; private set; }

    /// <summary>
    /// Whether vector operations are recorded through their scalar formulas. This also holds in a trace.
    /// </summary>
    public bool IsEntrywise { get; private init; }

    /// <summary>Whether a logarithm was taken of zero, of infinity, or of a subnormal number.</summary>
    public bool HasLogOfExtreme { get; set; }

    public static Tape Entrywise(Vec at, double zero = 0)
    {
        var tape = new Tape(at)
        {
            Entries = [],
            IsEntrywise = true,
            zero = zero,
        };
        tape.KeepSlots(0, at.Span);
        return tape;
    }

    /// <summary>
    /// Whether an operation that produces or sums this many numbers is recorded as scalar operations.
    /// </summary>
    public bool GoesByEntry(int count) => Trace?.IsByEntry(count) ?? IsEntrywise;

    /// <summary>The Real that a vector's slot stands for.</summary>
    public Real Entry(int slot, double value) => Entries?[slot] ?? OpenTrace().Entry(slot, value);

    /// <summary>Remembers the numbers that a vector was made of.</summary>
    public void Keep(int firstSlot, ReadOnlySpan<Real> entries)
    {
        if (Entries!.Length < Slots)
        {
            var larger = ArrayPool<Real>.Shared.Rent(checked(2 * Slots));
            Entries.CopyTo(larger, 0);
            ArrayPool<Real>.Shared.Return(Entries, clearArray: true);
            Entries = larger;
        }
        entries.CopyTo(Entries.AsSpan(firstSlot));
    }

    /// <summary>Remembers a vector whose entries are new variables, each identified by its own slot.</summary>
    public void KeepSlots(int firstSlot, ReadOnlySpan<double> values) =>
        Keep(firstSlot, [.. values.ToArray().Select((value, i) => new Real(value, this, firstSlot + i, 1))]);

    /// <summary>Records a result that underflowed or overflowed, together with its accurate logarithm.</summary>
    public Real WithLogarithm(Real result, Real logarithm)
    {
        var slot = Record(result.Slot, result.Slope, Slots, 0);
        (logarithms ??= [])[slot] = (result.Value, logarithm);
        return new(result.Value, this, slot, 1);
    }

    /// <summary>The logarithm of zero, of infinity, or of a subnormal number.</summary>
    public Real LogOfExtreme(Real x)
    {
        if (
            logarithms is not null
            && logarithms.TryGetValue(x.Slot, out var known)
            && x.Slope > 0
            && x.Value == x.Slope * known.Value
        )
            return known.Log + Math.Log(x.Slope);
        HasLogOfExtreme = true;
        if (IsEntrywise && double.IsSubnormal(x.Value))
            Report("A logarithm was taken of a number below 1e-308, where doubles underflow. Work in logs.", true);
        var argument = x.Value == 0 ? zero : x.Value;
        return x.Chain(Math.Log(argument), 1 / argument);
    }

    /// <summary>
    /// A reverse sweep that skips the slots on which the result does not depend. Their adjoints keep the initial value
    /// −0. An adjoint that was computed to be zero is +0, and correctly gives NaN with an infinite derivative.
    /// </summary>
    private void SweepReached(int start, int end, Span<double> adjoints)
    {
        for (var slot = end - 1; slot >= start; slot--)
        {
            var adjoint = adjoints[slot];
            if (!IsReached(adjoint))
                continue;
            adjoints[nodes[slot].First] += adjoint * nodes[slot].ByFirst + 0.0;
            adjoints[nodes[slot].Second] += adjoint * nodes[slot].BySecond + 0.0;
        }
    }

    private static bool IsReached(double adjoint) => adjoint != 0 || !double.IsNegative(adjoint);

    private void PullBackReached(Real result, Span<double> adjoints)
    {
        adjoints.Fill(-0.0);
        if (result.Tape is not null)
            adjoints[result.Slot] = result.Slope + 0.0;
        var end = Slots;
        for (var operation = last; operation is not null; operation = operation.Previous)
        {
            SweepReached(operation.Slot + operation.Count, end, adjoints);
            var ofResult = adjoints.Slice(operation.Slot, operation.Count);
            if (ofResult.ToArray().Any(IsReached))
                operation.PullBack(ofResult, adjoints);
            end = operation.Slot;
        }
        SweepReached(inputs, end, adjoints);
    }
}
