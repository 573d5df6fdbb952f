namespace UnbiasedCso.Core.Randomness;

/// <summary>
/// An immutable, splittable random number generator: a position in one Philox4x32-10 stream. Its streams are the same
/// in every release.
/// </summary>
public readonly record struct Rng(ulong Key, ulong Stream, ulong Position)
{
    // Splitting uses a different Philox key, so that it never reuses a block of bits that a draw could use.
    private const ulong SplitDomain = 0x9E3779B97F4A7C15;

    /// <summary>The generator for a seed.</summary>
    public static Rng FromSeed(ulong seed) => new(seed, 0, 0);

    /// <summary>The child with this index, independent of its siblings and of this generator's draws.</summary>
    public Rng Split(long index)
    {
        var (familyKey, family) = Philox.Block(Key ^ SplitDomain, Position, Stream);
        var (key, stream) = Philox.Block(familyKey, (ulong)index, family);
        return new(key, stream, 0);
    }

    internal (ulong Low, ulong High) Block => Philox.Block(Key, Position, Stream);

    internal Rng Skip(int blocks) => this with { Position = Position + (ulong)blocks };
}
