using System.Numerics.Tensors;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The risk model: the posterior that the chains sample, and the conversion of their forecasts into moments of returns.
/// </summary>
internal sealed class Outlook
{
    private const double RecentShare = 0.4,
        RecentHalfLife = 46,
        RecentHalfLives = 8;

    // An optimiser favours the assets whose risk is most underestimated. To counter that, this share of the median
    // variance is added to every asset's variance.
    private const double UnseenShare = 0.04;

    // The share is taken of at most this multiple of an asset's own variance, so that bonds among stocks stay low in
    // risk.
    private const double MostUnseenRatio = 4;

    private readonly MovingScales? moving;
    private readonly Vec recent;

    // Each asset's variance over the horizon under the adaptive model, and the extra variance that regularises the
    // optimiser.
    private readonly Vec variances,
        unseen;
    private readonly Lazy<ImmutableArray<SampleCovariance>> samples;

    private Outlook(ReturnPanel panel, VolatilityModel posterior, MovingScales? moving, StopSignal? stop)
    {
        // The variance of a lognormal return, whose log variance is capped at 1 as in the paper's forecasts.
        variances = moving?.Ahead.Map(scale => Math.Exp(Math.Min(scale * scale, 1)) - 1) ?? [];
        var typical = variances.Order().ElementAtOrDefault(variances.Count / 2);
        unseen = variances.Map(own => UnseenShare * Math.Min(typical, MostUnseenRatio * own));
        samples = new(() => SampleCovariance.In(panel, stop));
        History = ReturnHistory.Of(panel);
        Posterior = posterior;
        this.moving = moving;
        recent = moving is null ? [] : RecentProducts(moving.Standardised, stop);
    }

    public VolatilityModel Posterior { get; }

    public ReturnHistory History { get; }

    public bool IsAdaptive => moving is not null;

    /// <summary>The factors that convert the chains' standardised returns into returns over the horizon.</summary>
    public Vec ScalesAhead => Vec.Tabulate(Posterior.Scales.Count, i => Posterior.Scales[i] * (moving?.Ahead[i] ?? 1));

    /// <summary>The model that some settings name, for a panel.</summary>
    public static Fin<Outlook> Of(ReturnPanel panel, PortfolioSettings settings, StopSignal? stop = null) =>
        from _ in settings.Validate()
        from __ in panel.Scales()
        let moving = settings.ModelInUse == RiskModel.Adaptive ? MovingScales.Of(panel, settings.Horizon) : null
        from posterior in VolatilityModel.For(
            moving?.Standardised ?? panel,
            settings.Factors,
            settings.Priors,
            turns: moving is null,
            stop
        )
        from ___ in Limits.Check(panel.Assets.Length, panel.Days, posterior.Priors.Factors, settings.Chains)
        from ____ in settings.Allocation.Validate(panel.Assets.Length, settings.Mandate.CashRate is not null)
        select new Outlook(panel, posterior, moving, stop);

    /// <summary>The factors that convert the chains' standardised returns into one day's returns.</summary>
    public Vec ScalesOn(int day) =>
        Vec.Tabulate(Posterior.Scales.Count, i =>
            Posterior.Scales[i] * (moving?.ByDay[day * Posterior.Scales.Count + i] ?? 1)
        );

    /// <summary>
    /// Converts the chains' forecast into moments of returns. The paper's model uses the forecast as it is. The
    /// adaptive model blends its correlations with those of the recent days, takes its variances from the moving
    /// scales, and gives simple returns a mean of zero.
    /// </summary>
    public ReturnMoments Moments(ReturnMoments forecast)
    {
        if (moving is null)
            return forecast;
        var p = forecast.Mean.Count;
        var ahead = moving.Ahead;
        // With more assets than effective recent days, the recent covariance is nearly singular, so it gets less
        // weight.
        var share = RecentShare * Math.Min(1, Math.Sqrt(2 * RecentHalfLife / Math.Log(2) / p));
        double Blended(int i, int j) =>
            (1 - share) * forecast.Covariance[i * p + j] / (ahead[i] * ahead[j]) + share * recent[i * p + j];

        var factors = Vec.Tabulate(p, i => Math.Sqrt(variances[i] / Blended(i, i)));
        var covariance = new double[p * p];
        for (var i = 0; i < p; i++)
        {
            for (var j = 0; j < i; j++)
                covariance[i * p + j] = covariance[j * p + i] = factors[i] * factors[j] * Blended(i, j);
            covariance[i * p + i] = variances[i] + unseen[i];
        }

        return new(Vec.Zeros(p), Vec.Own(covariance));
    }

    /// <summary>
    /// The moments for measuring holdings or a tracking error. They leave out the extra variance that regularises the
    /// optimiser, and follow the recent returns where those contradict the model. Cash may come after the assets.
    /// </summary>
    public ReturnMoments Measured(ReturnMoments optimised)
    {
        var covariance = optimised.Covariance.ToArray();
        for (var i = 0; i < unseen.Count; i++)
            covariance[i * (optimised.Mean.Count + 1)] -= unseen[i];
        var plain = History.WithoutDrift(optimised with { Covariance = Vec.Own(covariance) });
        return SampleCovariance.Correct(samples.Value, plain);
    }

    /// <summary>
    /// The exponentially weighted mean of z zᵀ. A gap adds nothing, which keeps it positive semidefinite.
    /// </summary>
    private static Vec RecentProducts(ReturnPanel standardised, StopSignal? stop)
    {
        var p = standardised.Assets.Length;
        var days = (int)Math.Min(standardised.Days, RecentHalfLives * RecentHalfLife);
        var weights = Vec.Tabulate(days, age => Math.Pow(0.5, age / RecentHalfLife));
        var roots = (weights / weights.Sum()).Map(Math.Sqrt);
        Vec Weighted(int asset) =>
            Vec.Tabulate(days, age =>
                standardised[standardised.Days - 1 - age, asset] is var z and not double.NaN ? roots[age] * z : 0
            );
        var columns = Enumerable.Range(0, p).Select(Weighted).ToArray();
        return Vec.Tabulate(p * p, at =>
        {
            stop?.ThrowIfCancelled();
            return TensorPrimitives.Dot(columns[at / p].Span, columns[at % p].Span);
        });
    }
}
