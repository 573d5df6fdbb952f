using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// How a series depends on its signal s, which is the state plus the intercept and the covariates' effects.
/// </summary>
public enum ObservationKind
{
    /// <summary>s plus σ times Gaussian or Student-t noise.</summary>
    Noisy,

    /// <summary>A Poisson count with mean e^s.</summary>
    Poisson,

    /// <summary>Normal, with mean 0 and variance e^s.</summary>
    Volatility,

    /// <summary>A count with mean m = e^s and variance m + α m², where α is the overdispersion.</summary>
    NegativeBinomial,

    /// <summary>The successes in a known number of trials, each with log odds s.</summary>
    Binomial,
}

/// <summary>The kind of trend that the state follows.</summary>
public enum TrendKind
{
    /// <summary>No trend: the state is an autoregression.</summary>
    None,

    /// <summary>A level that follows a random walk.</summary>
    Level,

    /// <summary>A random-walk level, with a slope that follows a random walk too.</summary>
    Slope,
}

/// <summary>How a likelihood was maximised.</summary>
public enum FitMethod
{
    /// <summary>Exactly, by the Kalman filter.</summary>
    Kalman,

    /// <summary>Exactly, by a filter on a grid.</summary>
    Grid,

    /// <summary>By the solver, on unbiased scores from coupled chains.</summary>
    UnbiasedScores,

    /// <summary>By the paper's stochastic approximation, on scores from conditional SMC.</summary>
    StochasticApproximation,

    /// <summary>By Laplace's approximation, corrected by importance sampling.</summary>
    ImportanceSampling,
}

/// <summary>A known series that enters the signal with a coefficient.</summary>
/// <param name="Name">The name of its coefficient.</param>
/// <param name="Values">One for each row of the series. It may be NaN where the series is missing.</param>
public sealed record Covariate(string Name, Vec Values)
{
    /// <summary>
    /// Creates the indicator covariates of a categorical variable, named as in "day=Tuesday". The first label is the
    /// baseline, and has no indicator. A null label is a missing value.
    /// </summary>
    public static ImmutableArray<Covariate> Categorical(string name, IReadOnlyList<string?> labels) =>
        [
            .. labels
                .OfType<string>()
                .Distinct()
                .Skip(1)
                .Select(level => new Covariate(
                    $"{name}={level}",
                    [.. labels.Select(label => label is null ? double.NaN : Convert.ToDouble(label == level))]
                )),
        ];
}

/// <summary>The mean and the standard deviation of a state or of a future value.</summary>
public readonly record struct Belief(double Mean, double Deviation);

/// <summary>The forecast of a future observation at the estimated parameters, with its central 95% interval.</summary>
public readonly record struct SeriesForecast(int Horizon, double Mean, double Lower, double Upper)
{
    /// <summary>
    /// The standard deviation of the forecast, which for returns is the forecast volatility. It is infinite if noise
    /// models with infinite variance have a probability above 0.1%.
    /// </summary>
    public double Deviation { get; init; }

    /// <summary>For returns, the central 95% interval of the volatility e^(s/2) at that time.</summary>
    public (double Lower, double Upper)? Volatility { get; init; }
}

/// <summary>The parts of the state at each time, given all the data. A part that the model lacks is empty.</summary>
/// <param name="Level">The level, or the autoregression.</param>
/// <param name="Slope">The level's expected change in the next step.</param>
/// <param name="Seasonal">The seasonal effect.</param>
public sealed record SeriesComponents(
    ImmutableArray<Belief> Level,
    ImmutableArray<Belief> Slope,
    ImmutableArray<Belief> Seasonal
);

/// <summary>The best fit of one noise model alone, with its own σ.</summary>
public readonly record struct ModelMaximum(Noise Noise, double LogLikelihood, double Sigma);

/// <summary>Estimates of some parameters by maximum likelihood, and the states behind the data.</summary>
/// <param name="Names">The parameters.</param>
/// <param name="Estimate">Their values.</param>
/// <param name="StandardError">
/// Their statistical standard errors, from the observed information. A parameter on a boundary has NaN, and all have
/// NaN if there is no strict maximum.
/// </param>
/// <param name="LogLikelihood">The objective at the estimate.</param>
/// <param name="States">The smoothed mean and standard deviation of the state at each time.</param>
/// <param name="Warnings">Why the estimate is not a maximum, or its errors do not hold.</param>
public sealed record SeriesInference(
    ImmutableArray<string> Names,
    Vec Estimate,
    Vec StandardError,
    double LogLikelihood,
    ImmutableArray<Belief> States,
    ImmutableArray<string> Warnings
)
{
    /// <summary>
    /// The warnings, as text: one message for each reason in <see cref="Verdict"/>. Setting them replaces the verdict.
    /// </summary>
    public ImmutableArray<string> Warnings
    {
        get => [.. Verdict.Warnings];
        init => Verdict = RunVerdict.OfText(value);
    }

    /// <summary>Whether the estimate is a maximum whose errors hold, and if not, why.</summary>
    public RunVerdict Verdict { get; init; } = RunVerdict.OfText(Warnings);

    /// <summary>Whether every check passed, so that <see cref="Verdict"/> holds no warning.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>
    /// How far each estimate may be from the exact maximum, as a standard error. An exact fit has zeros.
    /// </summary>
    public Vec MonteCarloError { get; init; } = Vec.Zeros(Estimate.Count);

    /// <summary>
    /// The lower limit of each parameter's 95% interval. A coefficient's interval is its estimate ± 1.96 standard
    /// errors, and any other comes from the profile likelihood. It is NaN if the search did not end at a maximum.
    /// </summary>
    public Vec Lower { get; init; } = Estimate.Map(_ => double.NaN);

    /// <summary>The upper limit of each interval. It is infinite if the data do not bound the parameter.</summary>
    public Vec Upper { get; init; } = Estimate.Map(_ => double.NaN);

    /// <summary>The Monte Carlo error of the log likelihood.</summary>
    public double LogLikelihoodError { get; init; }

    /// <summary>
    /// Akaike's information criterion. It counts the parameters and the diffuse entries of the first state.
    /// </summary>
    public double Aic { get; init; } = double.NaN;

    /// <summary>The smoothed level, slope and seasonal effect.</summary>
    public SeriesComponents Components { get; init; } = new(States, [], []);

    /// <summary>Where noise models are averaged, the maximum of each on its own.</summary>
    public ImmutableArray<ModelMaximum> ModelMaxima { get; init; } = [];

    /// <summary>The tests of the residuals.</summary>
    public ResidualChecks? Checks { get; init; }

    /// <summary>For each time, the intercept, the covariates' effects and any known offset.</summary>
    public Vec Offsets { get; init; }

    /// <summary>
    /// The quantile residuals of the one-step predictions. They are independent standard normals if the model is right.
    /// </summary>
    public Vec Residuals { get; init; }

    /// <summary>
    /// The number of rows before the first forecast. With covariates, the empty rows at the end of the series are not
    /// counted, since they are the ones forecast.
    /// </summary>
    public int ForecastOrigin { get; init; } = States.Length;

    /// <summary>The forecasts that were asked for.</summary>
    public ImmutableArray<SeriesForecast> Forecasts { get; init; } = [];
}
