using FsCheck.Xunit;

namespace UnbiasedCso.Properties;

/// <summary>A property whose cases are the same on every run.</summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class SeededAttribute : PropertyAttribute
{
    public SeededAttribute(int cases = 100) =>
        (Replay, MaxTest, QuietOnSuccess, Arbitrary) = ("2026,1", cases, true, [typeof(Generators)]);
}

public static class Generators
{
    public static Arbitrary<Rng> Rng() =>
        (
            from key in Word()
            from stream in Word()
            from position in Word()
            select new Rng(key, stream, position)
        ).ToArbitrary();

    public static Arbitrary<GaussianChain> GaussianChain() =>
        (
            from correlation in Between(-0.3, 0.6)
            from deviation in Between(0.2, 0.6)
            from offset in Between(1, 3)
            select new GaussianChain(correlation, deviation, offset)
        ).ToArbitrary();

    public static Arbitrary<FiniteChain> FiniteChain() =>
        (
            from states in Gen.Choose(2, 4)
            from rows in Law(states).ArrayOf(states)
            from start in Law(states)
            select new FiniteChain([.. rows], start)
        ).ToArbitrary();

    public static Arbitrary<Toy<Vec, Vec>> Toy() =>
        (
            from chain in GaussianChain().Generator
            from a in Between(0.5, 1.2)
            from b in Between(0.5, 1.2)
            from toy in Gen.Elements(
                Toys.Gaussian(chain, a, b, 1.3),
                Toys.Vector(chain, a / 2, -b / 2),
                Toys.InstrumentalVariable(chain, a, b),
                Toys.Logistic(chain, a, -b)
            )
            select toy
        ).ToArbitrary();

    internal static Gen<double> Between(double low, double high) =>
        Gen.Choose(0, 1000).Select(i => low + (high - low) * i / 1000);

    private static Gen<ulong> Word() =>
        Gen.Choose(0, 65_535).ArrayOf(4).Select(parts => parts.Aggregate(0UL, (word, part) => word << 16 | (uint)part));

    private static Gen<Vec> Law(int states) =>
        Between(0.2, 1).ArrayOf(states).Select(weights => Vec.Of(weights) / weights.Sum());
}
