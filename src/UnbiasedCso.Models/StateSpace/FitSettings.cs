using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A built-in model, and how it is fitted. By default the exact likelihood is maximised if the noise is Gaussian or
/// there is one state, and otherwise the solver follows unbiased scores.
/// </summary>
public sealed record FitSettings
{
    /// <summary>
    /// The settings of Alvarez and Jasra, §3.1. Their steps suit series of about 30 values of size 1.
    /// </summary>
    public static FitSettings Paper { get; } =
        new()
        {
            Objective = AveragingObjective.PriorAverage,
            Estimator = Core.Estimators.Estimator.Restart(LevelLaw.Paper(4, maxLevel: 6).ThrowIfFail()),
            Replicates = 5,
            SweepsPerMove = 2,
            Start = new(Math.Sqrt(0.3), 0.5, 0.2),
            Steps = [0.1, 2, 2],
            Iterations = 1000,
        };

    /// <summary>The candidate laws of the observation noise. They have equal prior probabilities.</summary>
    public ImmutableArray<Noise> Models { get; init; } = [new(1), new(2), new(3), new(4), new(5), Noise.Gaussian];

    /// <summary>
    /// The law of an observation given its signal. <see cref="Models"/> applies only to
    /// <see cref="ObservationKind.Noisy"/>.
    /// </summary>
    public ObservationKind Observation { get; init; }

    /// <summary>
    /// A random-walk level, with or without a slope, in place of the autoregression. Its initial value has a diffuse
    /// prior.
    /// </summary>
    public TrendKind Trend { get; init; }

    /// <summary>The period of seasonal effects that may drift, such as 12 for months; or 0 for none.</summary>
    public int Seasonal { get; init; }

    /// <summary>
    /// A known series that is added to the signal as it is. For counts, give the log of their exposure.
    /// </summary>
    public Vec? Offset { get; init; }

    /// <summary>For binomial counts, the trials at each time.</summary>
    public Vec? Trials { get; init; }

    /// <summary>Whether to fit by unbiased scores even where an exact likelihood exists.</summary>
    public bool UnbiasedScores { get; init; }

    /// <summary>Whether the signal has an intercept. A level includes one, so with a trend this adds nothing.</summary>
    public bool Intercept { get; init; }

    /// <summary>Known series that enter the signal, each with a coefficient.</summary>
    public ImmutableArray<Covariate> Covariates { get; init; } = [];

    /// <summary>Whether the first state has the stationary law. If not, the state before it is 0.</summary>
    public bool Stationary { get; init; }

    /// <summary>The number of future observations to forecast.</summary>
    public int Forecast { get; init; }

    /// <summary>How the likelihoods of the noise models are averaged.</summary>
    public AveragingObjective Objective { get; init; }

    /// <summary>
    /// The estimator of the score. If it is null, stochastic fits use the coupled one, and retune it as they go.
    /// </summary>
    public IEstimator? Estimator { get; init; }

    /// <summary>The number S of score estimates that are averaged in each iteration.</summary>
    public int Replicates { get; init; } = 1;

    /// <summary>The conditional SMC sweeps in one move of an uncoupled inner chain.</summary>
    public int SweepsPerMove { get; init; } = 1;

    /// <summary>The number of particles.</summary>
    public int Particles { get; init; } = 10;

    /// <summary>The number of independent stochastic runs, whose spread gives the Monte Carlo error.</summary>
    public int Runs { get; init; } = 4;

    /// <summary>
    /// The number of iterations of each stochastic run. Setting it asks for a stochastic fit. If it is null, such a fit
    /// chooses the number itself.
    /// </summary>
    public int? Iterations { get; init; }

    /// <summary>Where runs start, or null to choose from the data.</summary>
    public ArParameters? Start { get; init; }

    /// <summary>
    /// The factors γ_0 of the step sizes γ_0 (100 + n)^(−0.6), for (log σ, μ, log Σ). If they are set, one noise model
    /// is drawn in each iteration. If this is null, they are chosen from the data.
    /// </summary>
    public Vec? Steps { get; init; }

    /// <summary>Whether these settings ask for stochastic approximation in place of an exact fit.</summary>
    public bool IsStochastic =>
        UnbiasedScores || Estimator is not null || Iterations is not null || Start is not null || Steps is not null;

    /// <summary>Whether the model is the paper's: an autoregression from 0 in noise, with nothing added.</summary>
    internal bool IsPapersModel =>
        this is { Observation: ObservationKind.Noisy, Trend: TrendKind.None, Seasonal: 0, Offset: null }
        && !(Intercept || Stationary || !Covariates.IsEmpty);

    internal Dynamics Dynamics => new(Trend, Seasonal, Stationary);

    internal Fin<Unit> Validate() =>
        from _ in Failure.Require(
            (
                !Models.IsEmpty && Models.Distinct().Count() == Models.Length,
                "Name at least one noise model, and each only once."
            ),
            (
                Runs is >= 2 and <= 100_000,
                Invariant($"A Monte Carlo error needs between 2 and 100000 runs, not {Runs}.")
            ),
            (Iterations is null or >= 4, Invariant($"At least 4 iterations are needed, not {Iterations}.")),
            (Forecast is >= 0 and <= 1000, Invariant($"A forecast can look 0 to 1000 steps ahead, not {Forecast}.")),
            (
                IsPapersModel || this is { Estimator: null, Start: null, Steps: null },
                "An uncoupled estimator, a start, steps and the paper's preset are for the paper's model alone. "
                    + "Other models take the coupled estimator and iterations."
            ),
            (Enum.IsDefined(Trend) && Enum.IsDefined(Observation), "The trend or the observation law is not known."),
            (
                Seasonal is 0 or (>= 2 and <= 400),
                Invariant($"The seasons must number from 2 to 400, or 0 for none, not {Seasonal}.")
            ),
            (
                !Stationary || Trend == TrendKind.None,
                "A trend has no stationary law, and starts diffuse. Ask for the trend or for the stationary start."
            ),
            (Trials is not null || Observation != ObservationKind.Binomial, "Binomial counts need their trials."),
            (Trials is null || Observation == ObservationKind.Binomial, "Trials are for binomial counts alone."),
            (SweepsPerMove >= 1, "A move needs at least 1 sweep.")
        )
        from __ in Models
            .Select(noise => noise.Validate())
            .Append(Start?.Validate() ?? Unit.Default)
            .AllOrFirstFailure()
        select Unit.Default;
}
