using MathNet.Numerics.Distributions;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>Finds the best weights within a mandate from moments alone, with no draws.</summary>
/// <param name="Terms">The mandate.</param>
/// <param name="Settings">The objective.</param>
/// <param name="Measured">Turns the moments that are optimised into those that measure a tracking error.</param>
/// <param name="Stop">The cancellation.</param>
internal sealed record Chooser(
    Terms Terms,
    PortfolioSettings Settings,
    Func<ReturnMoments, ReturnMoments> Measured,
    StopSignal Stop
)
{
    private const int MostSteps = 50;

    /// <summary>
    /// The recent returns. An error about the tracking limit mentions if they contradict the predicted tracking error.
    /// </summary>
    public ReturnHistory? History { get; init; }

    /// <summary>
    /// Whether the mirror or softmax loop finds the weights. With a mandate an interior point method does.
    /// </summary>
    public bool UsesLoop => Terms.IsPlain && !Settings.IsNested;

    /// <summary>
    /// The mean-variance weights, or for the shortfall those that would be best if returns were normal. The solver
    /// starts a nested objective from these.
    /// </summary>
    public Fin<Choice> Best(ReturnMoments moments, Vec xi, double tolerance)
    {
        var allocation = Settings.Allocation;
        return UsesLoop
                ? allocation
                    .Settle(moments, xi, tolerance, Stop)
                    .Map(allocation.Weights)
                    .Map(weights => new Choice(weights, allocation.Gap(moments, weights)))
            : Terms.Lower == Terms.Upper ? new Choice(Terms.Lower, 0)
            : Settings.Objective == PortfolioObjective.Shortfall
                ? NormalShortfall(moments, (allocation with { MaxWeight = 1 }).Weights(xi), tolerance)
            : Programme(moments, Settings.RiskAversion, moments);
    }

    /// <summary>
    /// The Newton step within the mandate, for a loss with this gradient and curvature at some weights. If a penalty is
    /// given, it stands for the limit on the tracking error, which saves the search for one.
    /// </summary>
    public Fin<Choice> Step(Vec from, Vec gradient, Vec curvature, ReturnMoments predicted, double? penalty = null) =>
        Programme(new(Matrices.Times(curvature, from) - gradient, curvature), 1, predicted, penalty);

    /// <summary>
    /// The factor k for which the expected shortfall of a normal return with mean zero, divided by the horizon, is k
    /// times its standard deviation in one period.
    /// </summary>
    public static double ShortfallPerDeviation(PortfolioSettings settings) =>
        Normal.PDF(0, 1, Normal.InvCDF(0, 1, settings.Level)) / (1 - settings.Level) / Math.Sqrt(settings.Horizon);

    /// <summary>
    /// The deviation σ of some weights, with its gradient and a curvature for Newton steps. σ is linear along the
    /// weights, so a little curvature is left in that direction. A tiny floor keeps it smooth where all is in cash.
    /// </summary>
    public static (double Value, Vec Gradient, Vec Curvature) Deviation(ReturnMoments moments, Vec weights)
    {
        const double Floor = 1e-14,
            Removed = 0.9;
        var sigma = Math.Sqrt(Math.Max(0, moments.Variance(weights)) + Floor * moments.Covariance.Max());
        var gradient = Matrices.Times(moments.Covariance, weights) / sigma;
        var curvature = moments.Covariance.ToArray();
        Matrices.AddOuter(curvature, gradient.Span, -Removed);
        return (sigma, gradient, Vec.Own(curvature) / sigma);
    }

    private Fin<Choice> Programme(
        ReturnMoments moments,
        double riskAversion,
        ReturnMoments predicted,
        double? penalty = null
    ) =>
        Terms.MaxTrackingError is null ? TradeProgramme.Solve(Terms, moments, riskAversion, Stop)
        : penalty is { } known ? TrackingLimit.Penalised(Terms, moments, riskAversion, Measured(predicted), known, Stop)
        : TrackingLimit.Solve(Terms, moments, riskAversion, Measured(predicted), Stop, History);

    /// <summary>
    /// Newton's method on kσ − ωᵀm. It stops once a step is short and no longer changes σ in proportion.
    /// </summary>
    private Fin<Choice> NormalShortfall(ReturnMoments moments, Vec start, double tolerance)
    {
        var k = ShortfallPerDeviation(Settings);
        Fin<(Choice Choice, int Steps)> Next((Choice Choice, int Steps) last)
        {
            var from = last.Choice.Weights;
            var (sigma, gradient, curvature) = Deviation(moments, from);
            return Step(from, k * gradient - moments.Mean, k * curvature, moments)
                .Map(next =>
                {
                    var isShort = Allocation.Distance(from, next.Weights) <= tolerance;
                    var isSettled = isShort && Deviation(moments, next.Weights).Value <= (1 + 10 * tolerance) * sigma;
                    return (next, isSettled ? MostSteps : last.Steps + 1);
                });
        }

        return Fins.Until((Choice: new Choice(start, 0), Steps: 0), at => at.Steps == MostSteps, Next)
            .Map(at => at.Choice);
    }
}
