using FsCheck.Xunit;

namespace UnbiasedCso.Properties;

/// <summary>A property whose cases are the same on every run.</summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class SeededAttribute : PropertyAttribute
{
    /// <param name="cases">How many cases an ordinary run draws.</param>
    /// <param name="inLongRun">How many a run with UCSO_TEST_LONG draws, as in CI, if that is more.</param>
    public SeededAttribute(int cases = 100, int inLongRun = 0)
    {
        var isLong = Environment.GetEnvironmentVariable("UCSO_TEST_LONG") is { Length: > 0 };
        MaxTest = isLong ? Math.Max(cases, inLongRun) : cases;
        (Replay, QuietOnSuccess, Arbitrary) = ("2026,1", true, [typeof(Generators), typeof(ToyArbitraries)]);
    }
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

    public static Arbitrary<Toy<Vec, Vec>> Toy() =>
        ToyArbitraries.ToyCases().Generator.Select(toy => toy.ToToy()).ToArbitrary();

    internal static Gen<double> Between(double low, double high) =>
        Gen.Choose(0, 1000).Select(i => low + (high - low) * i / 1000);

    private static Gen<ulong> Word() =>
        Gen.Choose(0, 65_535).ArrayOf(4).Select(parts => parts.Aggregate(0UL, (word, part) => word << 16 | (uint)part));
}
