using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// A law of Z that depends on ξ. The gradient of E[f] then has a second term, the covariance of f with the score
/// ∇ log p(Z; ξ).
/// </summary>
/// <param name="Draw">Exact draws of Z at any ξ. Their support must not depend on ξ.</param>
/// <param name="LogDensity">log p(z; ξ), up to a term free of z.</param>
public sealed record OuterFamily<TZ>(Func<Vec, Rand<TZ>> Draw, Func<TZ, RealVec, Real> LogDensity)
{
    // With this many draws in a group, the baseline's own noise adds a third to the score term's variance.
    private const int GroupSize = 4;

    /// <summary>
    /// An unbiased estimate of the gradient and the value from a group of independent draws of Z. Each draw's baseline
    /// is the mean of f over the others, so neither a constant in f nor a missing normaliser changes it.
    /// </summary>
    /// <param name="outer">The generator for the draws of Z, which is separate from that of the inner draws.</param>
    /// <param name="xi">ξ.</param>
    /// <param name="given">
    /// For each z, an unbiased estimate of f's gradient followed by its value. Several such estimates may be
    /// concatenated.
    /// </param>
    public Rand<Fin<Estimate>> Estimate(Rng outer, Vec xi, Func<TZ, Rand<Fin<Estimate>>> given) =>
        from inner in Rand.Fork
        let law = Draw(xi)
        let draws = Enumerable.Range(0, GroupSize).Select(i => law.Run(outer.Split(i))).ToArray()
        select draws
            .Select((z, i) => given(z).Run(inner.Split(i)))
            .AllOrFirstFailure()
            .Map(all => Combined(all, [.. draws.Select(z => Score(z, xi))]));

    /// <summary>∇ log p(z; ξ).</summary>
    public Vec Score(TZ z, Vec xi) => Derivative.Of(at => LogDensity(z, at), xi).Gradient;

    private static Estimate Combined(ImmutableArray<Estimate> estimates, Vec[] scores)
    {
        var mean = estimates.Select(estimate => estimate.Value).Aggregate((a, b) => a + b) / GroupSize;
        var (entries, k) = (mean.ToArray(), scores[0].Count);
        for (var first = 0; first + k < entries.Length; first += k + 1)
        for (var i = 0; i < GroupSize; i++)
        {
            var centred = estimates[i].Value[first + k] - mean[first + k];
            entries.AsSpan(first, k).AddMultiple(scores[i].Span, centred / (GroupSize - 1));
        }
        return new(Vec.Own(entries), estimates.Sum(estimate => estimate.Cost));
    }
}
