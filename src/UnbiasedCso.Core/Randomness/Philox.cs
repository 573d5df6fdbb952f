using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Randomness;

/// <summary>
/// The Philox4x32-10 block function of Salmon, Moraes, Dror and Shaw (2011). Its output never changes.
/// </summary>
internal static class Philox
{
    private const int Rounds = 10;
    private const uint Multiplier0 = 0xD2511F53,
        Multiplier1 = 0xCD9E8D57,
        Weyl0 = 0x9E3779B9,
        Weyl1 = 0xBB67AE85;

    /// <summary>Encrypts the counter (low, high). In each 64-bit word the low half comes first.</summary>
    public static (ulong Low, ulong High) Block(ulong key, ulong low, ulong high)
    {
        uint k0 = (uint)key,
            k1 = (uint)(key >> 32);
        uint c0 = (uint)low,
            c1 = (uint)(low >> 32),
            c2 = (uint)high,
            c3 = (uint)(high >> 32);
        for (var round = 0; round < Rounds; round++)
        {
            ulong p0 = (ulong)Multiplier0 * c0,
                p1 = (ulong)Multiplier1 * c2;
            (c0, c1, c2, c3) = ((uint)(p1 >> 32) ^ c1 ^ k0, (uint)p1, (uint)(p0 >> 32) ^ c3 ^ k1, (uint)p0);
            (k0, k1) = (k0 + Weyl0, k1 + Weyl1);
        }
        return (c0 | (ulong)c1 << 32, c2 | (ulong)c3 << 32);
    }

    /// <summary>Fills pairs of vectors with the low words, then the high words, of eight consecutive blocks.</summary>
    [MethodImpl(Lanes.HotLoop)]
    public static void Fill(Rng rng, Span<Vector512<ulong>> words)
    {
        var counters = Vector512.Create(rng.Position) + Vector512<ulong>.Indices;
        var lowHalf = Vector512.Create((ulong)uint.MaxValue);
        for (var i = 0; i < words.Length; i += 2)
        {
            // Each 32-bit word sits in the low half of a lane. The multiply ignores the high half.
            Vector512<ulong> c0 = counters,
                c1 = counters >>> 32,
                c2 = Vector512.Create(rng.Stream),
                c3 = c2 >>> 32;
            Vector512<ulong> k0 = Vector512.Create(rng.Key),
                k1 = k0 >>> 32;
            for (var round = 0; round < Rounds; round++)
            {
                Vector512<ulong> p0 = Multiply(c0, Multiplier0),
                    p1 = Multiply(c2, Multiplier1);
                c0 = (p1 >>> 32) ^ c1 ^ k0;
                c2 = (p0 >>> 32) ^ c3 ^ k1;
                (c1, c3) = (p1, p0);
                k0 += Vector512.Create((ulong)Weyl0);
                k1 += Vector512.Create((ulong)Weyl1);
            }
            words[i] = (c0 & lowHalf) | (c1 << 32);
            words[i + 1] = (c2 & lowHalf) | (c3 << 32);
            counters += Vector512.Create(8UL);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<ulong> Multiply(Vector512<ulong> x, uint factor) =>
        Avx512F.IsSupported
            ? Avx512F.Multiply(x.AsUInt32(), Vector512.Create(factor))
            : Vector512.Create(Multiply(x.GetLower(), factor), Multiply(x.GetUpper(), factor));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<ulong> Multiply(Vector256<ulong> x, uint factor) =>
        Avx2.IsSupported
            ? Avx2.Multiply(x.AsUInt32(), Vector256.Create(factor))
            : Vector256.Create(Multiply(x.GetLower(), factor), Multiply(x.GetUpper(), factor));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static Vector128<ulong> Multiply(Vector128<ulong> x, uint factor) =>
        Sse2.IsSupported
            ? Sse2.Multiply(x.AsUInt32(), Vector128.Create(factor))
            : (x & Vector128.Create((ulong)uint.MaxValue)) * factor;
}
