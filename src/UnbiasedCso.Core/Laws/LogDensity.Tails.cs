namespace UnbiasedCso.Core.Differentiation;

// The logs of distribution functions and of survival functions, for censored and truncated data.
public static partial class LogDensity
{
    /// <summary>log P(X ≤ x) under the normal law.</summary>
    public static Real NormalCdf(Reals x, Reals mean, Reals deviation) =>
        TailSums.Normal(x, mean, deviation, isUpper: false);

    /// <summary>log P(X &gt; x) under the normal law.</summary>
    public static Real NormalSurvival(Reals x, Reals mean, Reals deviation) =>
        TailSums.Normal(x, mean, deviation, isUpper: true);

    /// <summary>log P(X ≤ x) under the lognormal law.</summary>
    public static Real LogNormalCdf(Reals x, Reals logMean, Reals logDeviation) =>
        TailSums.LogNormal(x, logMean, logDeviation, isUpper: false);

    /// <summary>log P(X &gt; x) under the lognormal law.</summary>
    public static Real LogNormalSurvival(Reals x, Reals logMean, Reals logDeviation) =>
        TailSums.LogNormal(x, logMean, logDeviation, isUpper: true);

    /// <summary>log P(X ≤ x) under the Student-t law.</summary>
    public static Real StudentTCdf(Reals x, Reals degreesOfFreedom, Reals location, Reals scale) =>
        TailSums.StudentT(x, degreesOfFreedom, location, scale, isUpper: false);

    /// <summary>log P(X &gt; x) under the Student-t law.</summary>
    public static Real StudentTSurvival(Reals x, Reals degreesOfFreedom, Reals location, Reals scale) =>
        TailSums.StudentT(x, degreesOfFreedom, location, scale, isUpper: true);

    /// <summary>log P(X ≤ x) under the Cauchy law.</summary>
    public static Real CauchyCdf(Reals x, Reals location, Reals scale) =>
        TailSums.Cauchy(x, location, scale, isUpper: false);

    /// <summary>log P(X &gt; x) under the Cauchy law.</summary>
    public static Real CauchySurvival(Reals x, Reals location, Reals scale) =>
        TailSums.Cauchy(x, location, scale, isUpper: true);

    /// <summary>log P(X ≤ x) under the Laplace law.</summary>
    public static Real LaplaceCdf(Reals x, Reals location, Reals scale) =>
        TailSums.Laplace(x, location, scale, isUpper: false);

    /// <summary>log P(X &gt; x) under the Laplace law.</summary>
    public static Real LaplaceSurvival(Reals x, Reals location, Reals scale) =>
        TailSums.Laplace(x, location, scale, isUpper: true);

    /// <summary>log P(X ≤ x) under the logistic law.</summary>
    public static Real LogisticCdf(Reals x, Reals location, Reals scale) =>
        TailSums.Logistic(x, location, scale, isUpper: false);

    /// <summary>log P(X &gt; x) under the logistic law.</summary>
    public static Real LogisticSurvival(Reals x, Reals location, Reals scale) =>
        TailSums.Logistic(x, location, scale, isUpper: true);

    /// <summary>log P(X ≤ x) under the exponential law.</summary>
    public static Real ExponentialCdf(Reals x, Reals rate) => TailSums.Exponential(x, rate, isUpper: false);

    /// <summary>log P(X &gt; x) under the exponential law.</summary>
    public static Real ExponentialSurvival(Reals x, Reals rate) => TailSums.Exponential(x, rate, isUpper: true);

    /// <summary>log P(X ≤ x) under the gamma law.</summary>
    public static Real GammaCdf(Reals x, Reals shape, Reals rate) => TailSums.Gamma(x, shape, rate, isUpper: false);

    /// <summary>log P(X &gt; x) under the gamma law.</summary>
    public static Real GammaSurvival(Reals x, Reals shape, Reals rate) => TailSums.Gamma(x, shape, rate, isUpper: true);

    /// <summary>log P(X ≤ x) under the inverse gamma law.</summary>
    public static Real InverseGammaCdf(Reals x, Reals shape, Reals rate) =>
        TailSums.InverseGamma(x, shape, rate, isUpper: false);

    /// <summary>log P(X &gt; x) under the inverse gamma law.</summary>
    public static Real InverseGammaSurvival(Reals x, Reals shape, Reals rate) =>
        TailSums.InverseGamma(x, shape, rate, isUpper: true);

    /// <summary>log P(X ≤ x) under the Weibull law.</summary>
    public static Real WeibullCdf(Reals x, Reals shape, Reals scale) =>
        TailSums.Weibull(x, shape, scale, isUpper: false);

    /// <summary>log P(X &gt; x) under the Weibull law.</summary>
    public static Real WeibullSurvival(Reals x, Reals shape, Reals scale) =>
        TailSums.Weibull(x, shape, scale, isUpper: true);

    /// <summary>log P(X ≤ x) under the beta law.</summary>
    public static Real BetaCdf(Reals x, Reals a, Reals b) => TailSums.Beta(x, a, b, isUpper: false);

    /// <summary>log P(X &gt; x) under the beta law.</summary>
    public static Real BetaSurvival(Reals x, Reals a, Reals b) => TailSums.Beta(x, a, b, isUpper: true);

    /// <summary>log P(X ≤ x) under the binomial law.</summary>
    public static Real BinomialCdf(Reals x, Reals trials, Reals probability) =>
        TailSums.Binomial(x, trials, probability, isUpper: false);

    /// <summary>log P(X &gt; x) under the binomial law.</summary>
    public static Real BinomialSurvival(Reals x, Reals trials, Reals probability) =>
        TailSums.Binomial(x, trials, probability, isUpper: true);

    /// <summary>log P(X ≤ x) under the Poisson law.</summary>
    public static Real PoissonCdf(Reals x, Reals mean) => TailSums.Poisson(x, mean, isUpper: false);

    /// <summary>log P(X &gt; x) under the Poisson law.</summary>
    public static Real PoissonSurvival(Reals x, Reals mean) => TailSums.Poisson(x, mean, isUpper: true);

    /// <summary>log P(X ≤ x) under the negative binomial law.</summary>
    public static Real NegativeBinomialCdf(Reals x, Reals mean, Reals dispersion) =>
        TailSums.NegativeBinomial(x, mean, dispersion, isUpper: false);

    /// <summary>log P(X &gt; x) under the negative binomial law.</summary>
    public static Real NegativeBinomialSurvival(Reals x, Reals mean, Reals dispersion) =>
        TailSums.NegativeBinomial(x, mean, dispersion, isUpper: true);
}
