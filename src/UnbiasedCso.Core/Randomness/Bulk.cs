using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Numerics;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Randomness;

/// <summary>Vectorised draws into spans whose length is a multiple of <see cref="Batch"/>.</summary>
internal static class Bulk
{
    public const int Batch = 2 * Lanes.Width;

    private const ulong ExponentOfOne = 0x3FF0000000000000;
    private const double AlmostOne = 1 - 1.0 / (1UL << 53);

    /// <summary>Rounds a count up to a multiple of <see cref="Batch"/>.</summary>
    public static int Padded(int count) => (count + Batch - 1) / Batch * Batch;

    /// <summary>
    /// Maps random bits to the midpoint of one of 2^52 equal cells of (0, 1), so the result is never 0 or 1.
    /// </summary>
    public static double ToUnit(ulong word) => BitConverter.UInt64BitsToDouble(word >> 12 | ExponentOfOne) - AlmostOne;

    [MethodImpl(Lanes.HotLoop)]
    public static Rng Uniforms(Rng rng, Span<double> values)
    {
        var words = MemoryMarshal.Cast<double, Vector512<ulong>>(values);
        Philox.Fill(rng, words);
        foreach (ref var word in words)
            word = ToUnit(word).AsUInt64();
        return rng.Skip(values.Length / 2);
    }

    /// <summary>
    /// Standard normals by the Box–Muller transform. The angle covers a half circle, and a spare bit picks the half.
    /// </summary>
    [MethodImpl(Lanes.HotLoop)]
    public static Rng Normals(Rng rng, Span<double> values)
    {
        var words = MemoryMarshal.Cast<double, Vector512<ulong>>(values);
        Philox.Fill(rng, words);
        for (var i = 0; i < words.Length; i += 2)
            words[i] = Radius(words[i]).AsUInt64();
        for (var i = 0; i < words.Length; i += 2)
        {
            Lanes.SinCos((ToUnit(words[i + 1]) - Lanes.All(0.5)) * Lanes.All(Math.PI), out var sin, out var cos);
            var radius = (words[i] | words[i + 1] << 63).AsDouble();
            words[i] = (radius * cos).AsUInt64();
            words[i + 1] = (radius * sin).AsUInt64();
        }
        return rng.Skip(values.Length / 2);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Radius(Vector512<ulong> words) => Vector512.Sqrt(Lanes.All(-2) * Lanes.Log(ToUnit(words)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V ToUnit(Vector512<ulong> words) =>
        (words >>> 12 | Vector512.Create(ExponentOfOne)).AsDouble() - Lanes.All(AlmostOne);
}
