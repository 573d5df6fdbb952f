namespace UnbiasedCso.Core.Randomness;

/// <summary>Draws from standard laws.</summary>
public static class Draw
{
    /// <summary>Uniform on the open interval (0, 1).</summary>
    public static Rand<double> Uniform { get; } = rng => (Bulk.ToUnit(rng.Block.Low), rng.Skip(1));

    /// <summary>Standard normal, by Box and Muller.</summary>
    public static Rand<double> Normal { get; } =
        rng =>
        {
            var (low, high) = rng.Block;
            return (Math.Sqrt(-2 * Math.Log(Bulk.ToUnit(low))) * double.CosPi(2 * Bulk.ToUnit(high)), rng.Skip(1));
        };

    /// <summary>A vector of independent standard normals.</summary>
    public static Rand<Vec> Normals(int count) =>
        rng =>
        {
            var values = new double[count];
            for (var i = 0; i < count; i++)
                (values[i], rng) = Normal(rng);
            return (Vec.Own(values), rng);
        };

    /// <summary>Gamma with mean shape / rate.</summary>
    public static Rand<double> Gamma(double shape, double rate) => Rand.Using(source => source.Gamma(shape, rate));

    /// <summary>Standard Student-t.</summary>
    public static Rand<double> StudentT(double degreesOfFreedom) =>
        Rand.Using(source => source.StudentT(degreesOfFreedom));

    /// <summary>An index, with probability proportional to its weight.</summary>
    public static Rand<int> Categorical(Vec weights) => Uniform.Select(u => Invert(weights.Span, u));

    /// <summary>One of some items, each equally likely. There must be at least one.</summary>
    public static Rand<T> OneOf<T>(ImmutableArray<T> items) =>
        items.IsDefaultOrEmpty
            ? throw new ArgumentException("There must be at least one item to draw.", nameof(items))
            : Uniform.Select(u => items[IndexAt(u, items.Length)]);

    /// <summary>
    /// Inverts a discrete distribution function: returns the first index at which the cumulative weight reaches the
    /// fraction u of the total. u must lie in [0, 1], and an index of weight zero is never returned.
    /// </summary>
    public static int Invert(ReadOnlySpan<double> weights, double u)
    {
        if (u is not (>= 0 and <= 1))
            throw new ArgumentOutOfRangeException(nameof(u), Invariant($"u must lie in [0, 1], but is {u}."));
        var index = 0;
        var target = u * Total(weights);
        for (var sum = weights[0]; sum < target || sum == 0; sum += weights[index])
            index++;
        return index;
    }

    /// <summary>Maps a uniform draw u to one of <paramref name="count"/> equally likely indices.</summary>
    internal static int IndexAt(double u, int count) => Math.Min((int)(u * count), count - 1);

    internal static double Total(ReadOnlySpan<double> weights)
    {
        var total = 0.0;
        foreach (var weight in weights)
            total += weight >= 0 ? weight : double.NaN;
        return total > 0 && double.IsFinite(total)
            ? total
            : throw new ArgumentException("Weights must be finite, none negative and not all zero.", nameof(weights));
    }
}
