namespace UnbiasedCso.Models.StateSpace;

/// <summary>Names an entry of <see cref="SeriesParameters"/>.</summary>
internal enum Parameter
{
    Mu,
    Variance,
    SlopeVariance,
    SeasonalVariance,
    Scale,
}

/// <summary>The parameters of a built-in model apart from its coefficients, or the derivatives in them.</summary>
/// <param name="Mu">The autoregression's coefficient.</param>
/// <param name="Variance">The variance of a step of the autoregression or of the level.</param>
/// <param name="SlopeVariance">That of the slope.</param>
/// <param name="SeasonalVariance">That of the seasonal effects.</param>
/// <param name="Scale">σ² for a noisy series, and the overdispersion for negative binomial counts.</param>
internal readonly record struct SeriesParameters(
    double Mu,
    double Variance,
    double SlopeVariance,
    double SeasonalVariance,
    double Scale
)
{
    public double this[Parameter parameter] =>
        parameter switch
        {
            Parameter.Mu => Mu,
            Parameter.Variance => Variance,
            Parameter.SlopeVariance => SlopeVariance,
            Parameter.SeasonalVariance => SeasonalVariance,
            _ => Scale,
        };

    public static SeriesParameters operator +(SeriesParameters a, SeriesParameters b) =>
        new(
            a.Mu + b.Mu,
            a.Variance + b.Variance,
            a.SlopeVariance + b.SlopeVariance,
            a.SeasonalVariance + b.SeasonalVariance,
            a.Scale + b.Scale
        );

    public static SeriesParameters operator *(double factor, SeriesParameters a) =>
        new(
            factor * a.Mu,
            factor * a.Variance,
            factor * a.SlopeVariance,
            factor * a.SeasonalVariance,
            factor * a.Scale
        );
}
