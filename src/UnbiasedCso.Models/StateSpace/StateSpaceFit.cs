using UnbiasedCso.Core.Execution;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A fit of a built-in model, by its exact likelihood or by stochastic approximation.
/// </summary>
/// <param name="Estimate">
/// The maximum, or the mean of the runs' averaged iterates. σ is NaN in a model without one. A level has
/// μ = 1. <see cref="Inference"/> has every parameter.
/// </param>
/// <param name="MonteCarloError">
/// Its Monte Carlo error, for σ, μ and Σ. It is zero for an exact fit.
/// </param>
/// <param name="ModelProbabilities">p(m | y) at the estimate, or nothing if the grid filter cannot reach it.</param>
/// <param name="Boundary">The edge at which the likelihood is highest, if any.</param>
/// <param name="Traces">The iterates of each run, or the steps of an exact fit's search.</param>
/// <param name="Objectives">The exact objective at the runs' mean iterate, every 25 iterations.</param>
/// <param name="Cost">The number of inner chain moves spent on estimating scores.</param>
public sealed record StateSpaceFit(
    ArParameters Estimate,
    Vec MonteCarloError,
    Vec ModelProbabilities,
    Boundary Boundary,
    ImmutableArray<ImmutableArray<ArParameters>> Traces,
    ImmutableArray<(int Iteration, double Value)> Objectives,
    long Cost
)
{
    /// <summary>How the likelihood was maximised.</summary>
    public FitMethod Method { get; init; }

    /// <summary>
    /// Every parameter with its standard error, the smoothed states and a verdict. It is null only if stochastic runs
    /// ended at parameters that the grid filter cannot handle.
    /// </summary>
    public SeriesInference? Inference { get; init; }

    /// <summary>Fits a series, which has NaN where a value is missing.</summary>
    public static Rand<Fin<StateSpaceFit>> Run(
        Vec observations,
        FitSettings settings,
        IExecutor executor,
        Observer? observer = null
    ) => Run(observations, settings, executor, observer, StopSignal.None);

    /// <summary>The same fit, which the signal may end early.</summary>
    internal static Rand<Fin<StateSpaceFit>> Run(
        Vec observations,
        FitSettings settings,
        IExecutor executor,
        Observer? observer,
        StopSignal stop
    ) =>
        from rng in Rand.Fork
        let series = WithoutEmptyTrials(observations, settings.Trials)
        let seen = series.Where(y => !double.IsNaN(y)).ToArray()
        select from _ in Series.Validate(series)
        from __ in settings.Validate()
        from ___ in Failure.Require(
            (seen.Length >= 8, Invariant($"A fit needs at least 8 values, but the series has {seen.Length}.")),
            (seen.Min() < seen.Max() || settings is not { Trials: null, Offset: null }, "The series is constant."),
            (seen.Max(Math.Abs) is 0 or (> 1e-60 and < 1e60), "The size of the series must lie between 1e-60 and 1e60.")
        )
        from likelihood in SeriesLikelihood.Of(series, settings).Map(made => made with { Stop = stop })
        from origin in Forecasts.Origin(likelihood)
        from fit in ByBestMethod(likelihood, executor, observer, rng)
        select fit;

    /// <summary>A quick estimate under Gaussian noise, from a coarse search away from the boundaries.</summary>
    public static ArParameters RoughEstimate(Vec observations) => Starts.ForPapersModel(observations);

    /// <summary>The fit at a maximum, with no steps in its trace but the last.</summary>
    internal static StateSpaceFit Of(FitMethod method, Maximum maximum, SeriesInference inference, Vec posterior)
    {
        var likelihood = maximum.Likelihood;
        var estimate = Plain(likelihood, likelihood.Coordinates.Decode(maximum.Top.At));
        double ErrorOf(params string[] names) =>
            inference.MonteCarloError.Where((_, i) => names.Contains(inference.Names[i])).FirstOrDefault();
        Vec errors = [ErrorOf("sigma"), ErrorOf("mu"), ErrorOf("variance", "level_variance")];
        return new(
            estimate,
            errors,
            likelihood.HasSigma ? posterior : [],
            maximum.Boundary,
            [
                [estimate],
            ],
            [],
            0
        )
        {
            Method = method,
            Inference = inference,
        };
    }

    internal static ArParameters Plain(SeriesLikelihood likelihood, SeriesParameters values) =>
        new(likelihood.HasSigma ? Math.Sqrt(values.Scale) : double.NaN, values.Mu, values.Variance);

    /// <summary>Marks a count of 0 out of 0 trials as missing, since it carries no information.</summary>
    private static Vec WithoutEmptyTrials(Vec series, Vec? trials) =>
        trials is { } given && given.Count == series.Count
            ? [.. series.Zip(given, (y, count) => y == 0 && count == 0 ? double.NaN : y)]
            : series;

    /// <summary>
    /// Fits by the exact likelihood if there is one and the settings do not ask otherwise, and else by stochastic
    /// approximation.
    /// </summary>
    private static Fin<StateSpaceFit> ByBestMethod(
        SeriesLikelihood likelihood,
        IExecutor executor,
        Observer? observer,
        Rng rng
    )
    {
        var (settings, byScores) = (likelihood.Settings, new ScoreFit(executor, observer, rng));
        if (settings is { IsStochastic: true, IsPapersModel: true })
            return PaperFit.Run(likelihood, executor, observer, rng);
        if (settings.IsStochastic || !(likelihood.IsGaussian || settings.Dynamics.Size == 1))
            return byScores.Run(likelihood);
        return MaximumSearch
            .Run(likelihood, executor, observer)
            .Match(maximum => ExactFit.At(maximum, likelihood, rng), _ => byScores.Run(likelihood));
    }
}
