using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.Volatility;

/// <summary>A stationary series u_t = Mean + Persistence · (u_{t−1} − Mean) + N(0, InnovationVariance).</summary>
public readonly record struct Autoregression(double Mean, double Persistence, double InnovationVariance)
{
    internal double DrawStationary(RandomSource random) =>
        Mean + Math.Sqrt(InnovationVariance / (1 - Persistence * Persistence)) * random.Normal();

    internal double DrawAhead(double now, int steps, RandomSource random)
    {
        var decay = steps == 1 ? Persistence : Math.Pow(Persistence, steps);
        return Mean
            + decay * (now - Mean)
            + Math.Sqrt(InnovationVariance * (1 - decay * decay) / (1 - Persistence * Persistence)) * random.Normal();
    }
}

/// <summary>Some AR(1) series and their paths.</summary>
/// <param name="Laws">The law of each series.</param>
/// <param name="Values">The paths, one whole series after another.</param>
public sealed record LatentSeries(ImmutableArray<Autoregression> Laws, Vec Values)
{
    internal static Codec<LatentSeries> Codec { get; } =
        new(
            (to, series) =>
                to.Put([.. series.Laws.SelectMany(law => new[] { law.Mean, law.Persistence, law.InnovationVariance })])
                    .Put(series.Values),
            from =>
                new(
                    [.. from.Vector().Chunk(3).Select(law => new Autoregression(law[0], law[1], law[2]))],
                    from.Vector()
                )
        );

    /// <summary>The value of every series on one day.</summary>
    public Vec On(int day) => Vec.Tabulate(Laws.Length, series => Values[series * (Values.Count / Laws.Length) + day]);

    internal bool IsWhole(int series, int days) =>
        Laws.Length == series
        && Values.Count == series * days
        && Values.All(value => Math.Abs(value) < 100)
        && Laws.All(law =>
            law is { Mean: > -100 and < 100, Persistence: > -1 and < 1, InnovationVariance: > 1e-100 and < 1e4 }
        );

    /// <summary>The paths without their first days.</summary>
    internal LatentSeries Skip(int days) =>
        this with
        {
            Values = Laws.IsEmpty
                ? Values
                : [.. Values.Chunk(Values.Count / Laws.Length).SelectMany(path => path.Skip(days))],
        };

    /// <summary>The paths continued by their own laws. Paths of no days start from the stationary law.</summary>
    internal LatentSeries ExtendTo(int days, RandomSource random)
    {
        var values = new double[Laws.Length * days];
        foreach (var (series, law) in Laws.Index())
        {
            var known = Values.Count / Laws.Length;
            var path = values.AsSpan(series * days, days);
            Values.Span.Slice(series * known, known).CopyTo(path);
            for (var t = known; t < days; t++)
                path[t] = t == 0 ? law.DrawStationary(random) : law.DrawAhead(path[t - 1], 1, random);
        }
        return this with { Values = Vec.Own(values) };
    }
}

/// <summary>
/// One value of every unknown in the factor model y_t ~ N(B F_t, V), F_t ~ N(0, P_t diag(e^X_t) P_tᵀ).
/// </summary>
/// <param name="Loadings">The loadings B, with a row for each asset.</param>
/// <param name="Noise">The idiosyncratic variances, which are the diagonal of V.</param>
/// <param name="Factors">The factors F, with a row for each day.</param>
/// <param name="LogVariances">The factors' log variances X.</param>
/// <param name="Angles">
/// The series Ψ that define the rotation P, for the pairs i &lt; j in lexicographic order. The angle is −(π/2)
/// tanh(Ψ/2).
/// </param>
public sealed record VolatilityState(
    Vec Loadings,
    Vec Noise,
    Vec Factors,
    LatentSeries LogVariances,
    LatentSeries Angles
)
{
    internal static Codec<VolatilityState> Codec { get; } =
        new(
            (to, s) =>
                to.Put(s.Loadings)
                    .Put(s.Noise)
                    .Put(s.Factors)
                    .Put(LatentSeries.Codec, s.LogVariances)
                    .Put(LatentSeries.Codec, s.Angles),
            from =>
                new(
                    from.Vector(),
                    from.Vector(),
                    from.Vector(),
                    from.Take(LatentSeries.Codec),
                    from.Take(LatentSeries.Codec)
                )
        );

    /// <summary>The number of factors K.</summary>
    public int FactorCount => LogVariances.Laws.Length;

    /// <summary>The number of days T.</summary>
    public int Days => Factors.Count / FactorCount;

    /// <summary>The covariance B Σ_t Bᵀ + V of the scaled returns on one day, row by row.</summary>
    public Vec Covariance(int day)
    {
        var p = Noise.Count;
        var roots = Enumerable.Range(0, p).Select(i => Exposure(LoadingsOf(i), day)).ToArray();
        return Vec.Tabulate(p * p, at => roots[at / p].Dot(roots[at % p]) + (at / p == at % p ? Noise[at / p] : 0));
    }

    internal Vec LoadingsOf(int asset) => Vec.Of(Loadings.Span.Slice(asset * FactorCount, FactorCount));

    /// <summary>Loadings restated on the day's independent factors of unit variance.</summary>
    internal Vec Exposure(Vec loadings, int day)
    {
        var turned = Givens.Rotate(loadings, Angles.On(day));
        var logVariances = LogVariances.On(day);
        return Vec.Tabulate(FactorCount, k => turned[k] * Math.Exp(logVariances[k] / 2));
    }

    /// <summary>The state without its first days.</summary>
    internal VolatilityState Skip(int days) =>
        days == 0
            ? this
            : this with
            {
                Factors = [.. Factors.Skip(days * FactorCount)],
                LogVariances = LogVariances.Skip(days),
                Angles = Angles.Skip(days),
            };

    /// <summary>Whether the parts have these sizes, and values of a size that the scaled model can give.</summary>
    internal bool IsWhole(int assets, int days, bool turns) =>
        FactorCount > 0
        && (Noise.Count, Loadings.Count, Factors.Count) == (assets, assets * FactorCount, days * FactorCount)
        && Noise.All(variance => variance is > 1e-12 and < 1e12)
        && Loadings.Concat(Factors).All(value => Math.Abs(value) < 1e6)
        && LogVariances.IsWhole(FactorCount, days)
        && Angles.IsWhole(turns ? Givens.Pairs(FactorCount) : 0, days);
}
