using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// A block of consecutive states. It holds their number, and either the sum of h over them or their range among the
/// states that the <see cref="Tally{TX}"/> stores.
/// </summary>
internal readonly record struct Block(Vec Sum, long Count, Range Kept)
{
    /// <summary>
    /// The log-sum-exp shift of each entry, for a target in logs, whose sum is then that of exp(log h − shift). It is
    /// empty for other targets.
    /// </summary>
    public Vec Shift { get; init; }

    public Vec Mean => Shift.Count == 0 ? Sum / Count : (Sum / Count).Map(Math.Log) + Shift;

    public static Block operator +(Block earlier, Block later)
    {
        var (count, kept) = (earlier.Count + later.Count, earlier.Kept.Start..later.Kept.End);
        if (earlier.Shift.Count == 0)
            return new(earlier.Sum.Count == 0 ? default : earlier.Sum + later.Sum, count, kept);
        var (sum, shift) = (new double[earlier.Sum.Count], new double[earlier.Sum.Count]);
        var (first, second) = (1.0, 1.0);
        for (var i = 0; i < sum.Length; i++)
        {
            // The entries of a Jacobian share the shift of their row.
            if (i > 0 && earlier.Shift[i] == earlier.Shift[i - 1] && later.Shift[i] == later.Shift[i - 1])
                shift[i] = shift[i - 1];
            else
                (shift[i], first, second) = Rescaling(earlier.Shift[i], later.Shift[i]);
            sum[i] = first * earlier.Sum[i] + second * later.Sum[i];
        }
        return new(Vec.Own(sum), count, kept) { Shift = Vec.Own(shift) };
    }

    /// <summary>The larger of two shifts, and the factors that bring each sum to it.</summary>
    public static (double Shift, double First, double Second) Rescaling(double first, double second) =>
        first >= second ? (first, 1, Exp(second - first)) : (second, Exp(first - second), 1);
}
