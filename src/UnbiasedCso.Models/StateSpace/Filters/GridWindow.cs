using System.Runtime.InteropServices;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>Values at consecutive points of a grid, in whole lanes. They are zero elsewhere.</summary>
/// <param name="First">The first block of lanes. It starts at the point with 8 times this index.</param>
/// <param name="Values">The blocks.</param>
internal readonly record struct GridWindow(int First, V[] Values)
{
    public int End => First + Values.Length;

    public int Points => Width * Values.Length;

    public Span<double> Entries => MemoryMarshal.Cast<V, double>(Values.AsSpan());

    /// <summary>The states in a block of lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static V PointsOf(int block, double spacing) => (V.Indices + All((double)Width * block)) * spacing;

    /// <summary>A normal density over a range, with this height at its mean.</summary>
    [MethodImpl(HotLoop)]
    public static GridWindow Normal(double spacing, Belief law, double height, (double Low, double High) range)
    {
        var first = (int)Math.Floor(range.Low / spacing / Width);
        var values = new V[(int)Math.Floor(range.High / spacing / Width) + 1 - first];
        for (var i = 0; i < values.Length; i++)
        {
            var distance = (PointsOf(first + i, spacing) - All(law.Mean)) * (1 / law.Deviation);
            values[i] = Ratio(distance * distance * -0.5) * height;
        }
        return new(first, values);
    }

    /// <summary>e^log, or 0 where products with it would be subnormal numbers, which are very slow.</summary>
    [MethodImpl(HotLoop)]
    public static V Ratio(V log) => Vector512.GreaterThan(log, All(-330)) & Exp(log);

    /// <summary>Without the blocks at each end that have no value above the least.</summary>
    public GridWindow Trimmed(double least)
    {
        var (start, end) = (0, Values.Length);
        while (start < end - 1 && !Vector512.GreaterThanAny(Values[start], All(least)))
            start++;
        while (end > start + 1 && !Vector512.GreaterThanAny(Values[end - 1], All(least)))
            end--;
        return new(First + start, Values[start..end]);
    }
}
