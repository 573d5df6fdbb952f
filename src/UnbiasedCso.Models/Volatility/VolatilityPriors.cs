namespace UnbiasedCso.Models.Volatility;

/// <summary>A normal law.</summary>
public sealed record NormalPrior(double Mean, double Variance)
{
    internal bool IsProper => double.IsFinite(Mean + Variance) && Variance > 0;

    internal double LogDensity(double x) => -(x - Mean) * (x - Mean) / (2 * Variance);

    internal double Draw(RandomSource random) => Mean + Math.Sqrt(Variance) * random.Normal();
}

/// <summary>An inverse gamma law, with mean scale / (shape − 1).</summary>
public sealed record InverseGammaPrior(double Shape, double Scale)
{
    internal bool IsProper => double.IsFinite(Shape + Scale) && Shape > 0 && Scale > 0;

    /// <summary>
    /// A draw of a variance, given the number and the sum of squares of some centred normals that have it.
    /// </summary>
    internal double Draw(RandomSource random, double count = 0, double sumOfSquares = 0) =>
        1 / random.Gamma(Shape + count / 2, Scale + sumOfSquares / 2);
}

/// <summary>The prior of each stationary AR(1) series of one kind.</summary>
/// <param name="Mean">The prior of its mean.</param>
/// <param name="Persistence">The prior of log((1 + φ) / (1 − φ)), where φ is its persistence.</param>
/// <param name="Innovation">The prior of its innovation variance.</param>
public sealed record SeriesPrior(NormalPrior Mean, NormalPrior Persistence, InverseGammaPrior Innovation)
{
    internal bool IsProper => Mean.IsProper && Persistence.IsProper && Innovation.IsProper;

    internal Autoregression Draw(RandomSource random) =>
        new(Mean.Draw(random), Math.Tanh(Persistence.Draw(random) / 2), Innovation.Draw(random));
}

/// <summary>
/// Priors of the factor model. They apply to log returns scaled to a root mean square of 1 in each asset.
/// </summary>
/// <param name="LoadingVariances">The variance of the zero-mean normal loadings on each factor.</param>
/// <param name="Noise">The prior of each asset's idiosyncratic variance.</param>
/// <param name="LeadingLogVariance">The prior of the first factor's log variance X, which follows the market.</param>
/// <param name="LogVariance">The prior of each other factor's log variance X.</param>
/// <param name="Angle">The prior of each series Ψ of rotation angles.</param>
public sealed record VolatilityPriors(
    Vec LoadingVariances,
    InverseGammaPrior Noise,
    SeriesPrior LeadingLogVariance,
    SeriesPrior LogVariance,
    SeriesPrior Angle
)
{
    /// <summary>The number of factors K.</summary>
    public int Factors => LoadingVariances.Count;

    /// <summary>
    /// Whether the factors' axes rotate. If not, the model has no angle series Ψ, and their prior is unused.
    /// </summary>
    internal bool Turns { get; init; } = true;

    internal bool IsProper =>
        LoadingVariances.IsFinite
        && LoadingVariances.All(v => v > 0)
        && Noise.IsProper
        && LeadingLogVariance.IsProper
        && LogVariance.IsProper
        && Angle.IsProper;

    /// <summary>Every number that defines these priors.</summary>
    internal IEnumerable<double> Numbers =>
        LoadingVariances
            .Concat([Noise.Shape, Noise.Scale])
            .Concat(
                from s in new[] { LeadingLogVariance, LogVariance, Angle }
                from number in Vec.Of(
                    s.Mean.Mean,
                    s.Mean.Variance,
                    s.Persistence.Mean,
                    s.Persistence.Variance,
                    s.Innovation.Shape,
                    s.Innovation.Scale
                )
                select number
            );

    internal ImmutableArray<SeriesPrior> OfLogVariances =>
        [LeadingLogVariance, .. Enumerable.Repeat(LogVariance, Factors - 1)];

    internal ImmutableArray<SeriesPrior> OfAngles => [.. Enumerable.Repeat(Angle, Turns ? Givens.Pairs(Factors) : 0)];

    /// <summary>
    /// The default priors for a number of factors. A factor's size lies in its loadings, whose prior variance falls
    /// with its rank. That orders the factors, and keeps the eigenvalues e^X close together, where the angles are easy
    /// to sample. Each axis has K − 1 angles, which share a fixed variance, so that it wanders by about 0.16 radians
    /// whatever K is. Their prior tightens as K grows: under a heavy tail one angle would take far more than its share,
    /// and chains would disagree about which. The market factor's volatility moves freely. The other factors'
    /// volatilities are kept smooth, or each would lock onto one asset's jump, and chains would disagree about which.
    /// </summary>
    public static VolatilityPriors Default(int factors)
    {
        var partners = Math.Max(factors - 1, 1);
        var firmness = 10.0 * partners * partners;
        return new(
            Vec.Tabulate(factors, k => 0.15 * Math.Pow(k + 1, -1.2)),
            new(2, 0.5),
            new(new(0, 0.1), new(3.7, 0.16), new(10, 0.3)),
            new(new(0, 0.01), new(3.7, 0.01), new(1000, 8)),
            new(new(0, 0.004 / partners), new(4.6, 0.09 / partners), new(firmness, (firmness - 1) / 600 / partners))
        );
    }
}
