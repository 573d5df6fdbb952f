using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// One set of particle weights. Log weights are exponentiated only after the largest has been subtracted.
/// </summary>
internal sealed class Weights(int count)
{
    private const int MostScannedBlocks = 8;

    // The relative weights, then their running sums.
    private readonly LaneMatrix storage = new(2 * Width, Blocks(count), pinned: false);
    private double largest,
        total;

    public ReadOnlySpan<double> Relative => storage.Scalars[..count];

    public double LogTotal => largest + Math.Log(total);

    /// <summary>
    /// Sets the weights from their logs, padded to whole vectors. Returns false if all the weights are zero, or one is
    /// NaN or infinite.
    /// </summary>
    [MethodImpl(HotLoop)]
    public bool Set(ReadOnlySpan<double> logs)
    {
        var from = MemoryMarshal.Cast<double, V>(logs);
        var tops = All(double.NegativeInfinity);
        for (var block = 0; block < from.Length; block++)
            tops = Vector512.MaxNative(
                tops,
                Vector512.ConditionalSelect(LaneMatrix.InUse(count, block), from[block], tops)
            );
        var half = Vector256.MaxNative(tops.GetLower(), tops.GetUpper());
        var quarter = Vector128.MaxNative(half.GetLower(), half.GetUpper());
        var top = double.MaxNative(quarter[0], quarter[1]);

        var weights = storage[0];
        var sums = storage[1];
        var before = V.Zero;
        for (var block = 0; block < weights.Length; block++)
        {
            // Far below the largest a weight is exactly zero, as is the padding. A NaN stays one, and spoils the sum.
            var shifted = from[block] - All(top);
            var weight =
                Vector512.AndNot(Exp(shifted), Vector512.LessThan(shifted, All(-700))) | Vector512.IsNaN(shifted);
            weights[block] = weight &= LaneMatrix.InUse(count, block);
            sums[block] = weight = before + RunningSums(weight);
            before = All(weight[Width - 1]);
        }
        largest = top;
        total = before[0];
        return total > 0;
    }

    /// <summary>The index for a uniform draw.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Pick(double u) => Pick(storage[1], u * total, count);

    /// <summary>Multinomial resampling.</summary>
    [MethodImpl(HotLoop)]
    public void Resample<TState>(ReadOnlySpan<TState> parents, Span<TState> children, RandomSource random)
    {
        var sums = storage[1];
        var scale = total;
        foreach (ref var child in children)
            child = parents[Pick(sums, random.Uniform() * scale, parents.Length)];
    }

    /// <summary>The number of running sums below the target.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Pick(ReadOnlySpan<V> sums, double target, int count)
    {
        if (sums.Length > MostScannedBlocks)
            return Search(MemoryMarshal.Cast<V, double>(sums)[..count], target);
        var below = 0;
        foreach (ref readonly var block in sums)
            below += BitOperations.PopCount(Vector512.LessThan(block, All(target)).ExtractMostSignificantBits());
        return Math.Min(below, count - 1);
    }

    /// <summary>
    /// Prefix sums within one register, which avoids a stall between scalar stores and the vector loads that follow.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V RunningSums(V x)
    {
        if (!Avx512F.IsSupported)
        {
            double a = x[0],
                b = a + x[1],
                c = b + x[2],
                d = c + x[3],
                e = d + x[4],
                f = e + x[5],
                g = f + x[6];
            return Vector512.Create(a, b, c, d, e, f, g, g + x[7]);
        }
        x += Avx512F.AlignRight64(x.AsInt64(), Vector512<long>.Zero, 7).AsDouble();
        x += Avx512F.AlignRight64(x.AsInt64(), Vector512<long>.Zero, 6).AsDouble();
        return x + Avx512F.AlignRight64(x.AsInt64(), Vector512<long>.Zero, 4).AsDouble();
    }

    private static int Search(ReadOnlySpan<double> cumulative, double target)
    {
        var (low, high) = (0, cumulative.Length - 1);
        while (low < high)
            (low, high) =
                cumulative[(low + high) / 2] < target ? ((low + high) / 2 + 1, high) : (low, (low + high) / 2);
        return low;
    }
}
