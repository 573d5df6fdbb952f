namespace UnbiasedCso.Verification;

/// <summary>The kinds of toy problem that have a Gaussian inner chain.</summary>
public enum ToyKind
{
    /// <summary><see cref="Toys.Gaussian"/>.</summary>
    Gaussian,

    /// <summary><see cref="Toys.InstrumentalVariable"/>.</summary>
    InstrumentalVariable,

    /// <summary><see cref="Toys.Logistic"/>.</summary>
    Logistic,

    /// <summary><see cref="Toys.Vector"/>.</summary>
    Vector,
}

/// <summary>A toy problem described by plain values, which FsCheck can print and shrink.</summary>
/// <param name="Kind">Which toy.</param>
/// <param name="Chain">Its inner chain.</param>
/// <param name="First">Its first coefficient, which is usually near 1.</param>
/// <param name="Second">Its second coefficient.</param>
public sealed record ToyCase(ToyKind Kind, GaussianChain Chain, double First, double Second)
{
    /// <summary>Builds the toy problem that this case describes.</summary>
    public Toy<Vec, Vec> ToToy() =>
        Kind switch
        {
            ToyKind.Gaussian => Toys.Gaussian(Chain, First, Second, 1.3),
            ToyKind.Vector => Toys.Vector(Chain, First / 2, -Second / 2),
            ToyKind.InstrumentalVariable => Toys.InstrumentalVariable(Chain, First, Second),
            _ => Toys.Logistic(Chain, First, -Second),
        };
}

/// <summary>FsCheck generators of toy problems. Each shrinks towards fewer states and rounder numbers.</summary>
public static class ToyArbitraries
{
    /// <summary>
    /// Generates Markov chains on two to four states, in which every transition has positive probability.
    /// </summary>
    public static Arbitrary<FiniteChain> FiniteChains() =>
        Arb.From(
            from states in Gen.Choose(2, 4)
            from rows in Law(states).ArrayOf(states)
            from start in Law(states)
            select new FiniteChain([.. rows], start),
            Shrink
        );

    /// <summary>Generates AR(1) chains that start one to three standard deviations from their mean.</summary>
    public static Arbitrary<GaussianChain> GaussianChains() =>
        Arb.From(
            from correlation in Between(-0.3, 0.6)
            from deviation in Between(0.2, 0.6)
            from offset in Between(1, 3)
            select new GaussianChain(correlation, deviation, offset),
            Shrink
        );

    /// <summary>Generates toy problems of every kind, on chains from <see cref="GaussianChains"/>.</summary>
    public static Arbitrary<ToyCase> ToyCases() =>
        Arb.From(
            from chain in GaussianChains().Generator
            from first in Between(0.5, 1.2)
            from second in Between(0.5, 1.2)
            from kind in Gen.Elements(ToyKind.Gaussian, ToyKind.Vector, ToyKind.InstrumentalVariable, ToyKind.Logistic)
            select new ToyCase(kind, chain, first, second),
            Shrink
        );

    private static IEnumerable<FiniteChain> Shrink(FiniteChain chain)
    {
        var states = chain.Initial.Count;
        foreach (var dropped in Enumerable.Range(0, states > 2 ? states : 0))
        {
            Vec Without(Vec law) => Normalised([.. law.Where((_, state) => state != dropped)]);
            yield return new([.. chain.Transition.RemoveAt(dropped).Select(Without)], Without(chain.Initial));
        }

        var even = Normalised(chain.Initial.Map(_ => 1));
        if (chain.Initial != even)
            yield return chain with
            {
                Initial = even,
            };
        foreach (var row in Enumerable.Range(0, states).Where(row => chain.Transition[row] != even))
            yield return chain with
            {
                Transition = chain.Transition.SetItem(row, even),
            };
    }

    private static IEnumerable<GaussianChain> Shrink(GaussianChain chain) =>
        new[] { chain with { Correlation = 0 }, chain with { Offset = 0 }, chain with { Deviation = 0.5 } }.Where(
            simpler => simpler != chain
        );

    private static IEnumerable<ToyCase> Shrink(ToyCase toy) =>
        Enum.GetValues<ToyKind>()
            .Where(kind => kind < toy.Kind)
            .Select(kind => toy with { Kind = kind })
            .Concat(Shrink(toy.Chain).Select(chain => toy with { Chain = chain }))
            .Concat([toy with { First = 1 }, toy with { Second = 1 }])
            .Where(simpler => simpler != toy);

    private static Vec Normalised(Vec weights) => weights / weights.Sum();

    private static Gen<double> Between(double low, double high) =>
        Gen.Choose(0, 1000).Select(i => low + (high - low) * i / 1000);

    private static Gen<Vec> Law(int states) =>
        Between(0.2, 1).ArrayOf(states).Select(weights => Normalised(Vec.Of(weights)));
}
