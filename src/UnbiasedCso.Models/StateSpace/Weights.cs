using System.Numerics;
using System.Runtime.InteropServices;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>One set of particle weights. They leave the log domain only relative to the largest.</summary>
internal sealed class Weights(int count)
{
    private const int MostScannedBlocks = 8;

    private readonly double[] relative = new double[Blocks(count) * Width];
    private readonly double[] cumulative = new double[Blocks(count) * Width];
    private double largest,
        total;

    public ReadOnlySpan<double> Relative => relative.AsSpan(0, count);

    public double LogTotal => largest + Math.Log(total);

    /// <summary>Takes log weights, padded to whole vectors. It answers false if they are all zero, or one is NaN or infinite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Set(ReadOnlySpan<double> logs)
    {
        var (top, sum) = (double.NegativeInfinity, 0.0);
        foreach (var log in logs[..count])
            top = double.MaxNative(top, log);
        var from = MemoryMarshal.Cast<double, V>(logs);
        var to = MemoryMarshal.Cast<double, V>(relative.AsSpan());

        // Far below the largest a weight is exactly zero. A NaN stays one, and spoils the sum.
        for (var block = 0; block < to.Length; block++)
        {
            var shifted = from[block] - All(top);
            to[block] = Vector512.AndNot(Exp(shifted), Vector512.LessThan(shifted, All(-700))) | Vector512.IsNaN(shifted);
        }
        Span<double> sums = cumulative.AsSpan(0, count),
            weights = relative.AsSpan(0, count);
        for (var i = 0; i < sums.Length; i++)
            sums[i] = sum += weights[i];
        (largest, total) = (top, sum);
        return sum > 0;
    }

    /// <summary>The index for a uniform draw: the number of cumulative weights below it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Pick(double u)
    {
        var blocks = MemoryMarshal.Cast<double, V>(cumulative.AsSpan());
        if (blocks.Length > MostScannedBlocks)
            return Search(u * total);
        var (target, below) = (All(u * total), 0);
        foreach (ref var block in blocks)
            below += BitOperations.PopCount(Vector512.LessThan(block, target).ExtractMostSignificantBits());

        // The padding is zero, and so always below.
        return below - (cumulative.Length - count);
    }

    private int Search(double target)
    {
        var (low, high) = (0, count - 1);
        while (low < high)
            (low, high) = cumulative[(low + high) / 2] < target ? ((low + high) / 2 + 1, high) : (low, (low + high) / 2);
        return low;
    }
}
