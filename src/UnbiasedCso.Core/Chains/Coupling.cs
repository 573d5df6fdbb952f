using static System.Math;

namespace UnbiasedCso.Core.Chains;

/// <summary>Two coupled draws, and whether they are equal.</summary>
public readonly record struct Pair<T>(T First, T Second, bool Met);

/// <summary>Moves two chains at once. Each alone follows the kernel, and chains that have met stay together.</summary>
public delegate (Pair<T> Pair, Rng Next) CoupledKernel<T>(T first, T second, Rng rng);

/// <summary>A law given by its draws and its normalised log density.</summary>
public sealed record Density<T>(Rand<T> Draw, Func<T, double> Log);

/// <summary>Maximal couplings: joint draws from two laws that are equal as often as the laws allow.</summary>
public static class Coupling
{
    private const int MostTries = 10_000_000;

    /// <summary>Couples two discrete laws, given by weights of equal length.</summary>
    public static Rand<Pair<int>> Discrete(Vec first, Vec second) =>
        Rand.Using(source => Discrete(first.Span, second.Span, source));

    /// <summary>Couples any two laws by rejection. It takes one extra draw on average.</summary>
    public static Rand<Fin<Pair<T>>> ByRejection<T>(Density<T> first, Density<T> second, int maxTries = MostTries) =>
        Rand.Using(source =>
            ByRejectionFrom(
                isFirst => source.Next((isFirst ? first : second).Draw),
                x => second.Log(x) - first.Log(x),
                source,
                maxTries
            )
        );

    /// <summary>Couples N(first, scale² I) with N(second, scale² I). Draws that differ are mirror images.</summary>
    public static Rand<Pair<Vec>> ReflectedNormals(Vec first, Vec second, double scale) =>
        from noise in Draw.Normals(first.Count)
        from u in Draw.Uniform
        let gap = (first - second) / scale
        let x = first + scale * noise
        select Log(u) < -noise.Dot(gap) - gap.Dot(gap) / 2
            ? new Pair<Vec>(x, x, true)
            : new Pair<Vec>(x, second + scale * (noise - 2 * noise.Dot(gap) / gap.Dot(gap) * gap), false);

    /// <summary>
    /// A version of <see cref="ByRejection"/> for hot loops. <paramref name="draw"/> samples the first law when passed
    /// true, and the second when passed false. <paramref name="logRatio"/> is the log of the second density over the
    /// first.
    /// </summary>
    public static Fin<Pair<T>> ByRejectionFrom<T>(
        Func<bool, T> draw,
        Func<T, double> logRatio,
        RandomSource source,
        int maxTries = MostTries
    )
    {
        var x = draw(true);
        if (Log(source.Uniform()) < logRatio(x))
            return new Pair<T>(x, x, true);
        for (var tries = 0; tries < maxTries; tries++)
        {
            var y = draw(false);
            if (Log(source.Uniform()) > -logRatio(y))
                return new Pair<T>(x, y, false);
        }
        return new Failure(
            FailureKind.WorkLimit,
            Invariant($"A coupling by rejection found no draw in {maxTries} tries. Are both densities normalised?")
        );
    }

    /// <summary>Couples two discrete laws in a hot loop.</summary>
    public static Pair<int> Discrete(ReadOnlySpan<double> first, ReadOnlySpan<double> second, RandomSource source)
    {
        if (first.Length != second.Length)
            throw new ArgumentException("The two laws must have the same length.", nameof(second));
        var ratio = Draw.Total(second) / Draw.Total(first);

        var x = source.Categorical(first);
        if (source.Uniform() * first[x] * ratio < second[x])
            return new(x, x, true);
        while (true)
        {
            var y = source.Categorical(second);
            if (source.Uniform() * second[y] > first[y] * ratio)
                return new(x, y, false);
        }
    }
}
