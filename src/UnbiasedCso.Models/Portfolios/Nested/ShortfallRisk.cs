using MathNet.Numerics.Distributions;
using MathNet.Numerics.RootFinding;

namespace UnbiasedCso.Models.Portfolios;

/// <summary>
/// The expected shortfall over the horizon, for each of its periods. By Rockafellar and Uryasev's formula,
/// ℓ(x) = max(x, 0) / (1 − level). The linearised return is normal given the volatilities, so its term is integrated
/// exactly. Only the small difference that the lognormal return makes is left to the draws.
/// </summary>
/// <param name="law">The law of returns.</param>
/// <param name="settings">The level and the horizon.</param>
/// <param name="typical">Weights near the optimum, which set the scale of a loss.</param>
internal sealed class ShortfallRisk(PredictiveLaw law, PortfolioSettings settings, Vec typical) : NestedRisk(law)
{
    // The two kinks of the drawn difference are rounded over this share of a typical loss, so that the gradient is
    // smooth. Both are rounded alike, so the bias nearly cancels.
    private const double Smoothing = 0.5;

    private readonly double width =
        Smoothing * Chooser.Deviation(law.Moments, typical).Value / Math.Sqrt(settings.Horizon);

    // The terms of all draws are held at once, so very many assets get fewer.
    protected override int Draws => (int)Math.Clamp(4e6 / Law.MeanReturns.Count, 4096, 32_768);

    public override LossTerm Term(StateDraw state, Rng rng, Vec weights)
    {
        var (h, tail) = (settings.Horizon, 1 - settings.Level);
        var (market, scale, returns, linearised) = Law.Draw(state, new(rng));
        var marginal = scale / h / h * Law.Marginal(state, weights, market);
        var sigma = Math.Sqrt(Math.Max(0, weights.Dot(marginal)) + 1e-12 * width * width);
        var (mean, exact, linear) = (
            -weights.Dot(Law.MeanReturns) / h,
            -weights.Dot(returns) / h,
            -weights.Dot(linearised) / h
        );

        double Excess(double t) => (Hinge(mean - t, sigma) + Hinge(exact - t, width) - Hinge(linear - t, width)) / tail;
        double Tilt(double t) => (Step(mean - t, sigma) + Step(exact - t, width) - Step(linear - t, width)) / tail;
        Vec Gradient(double t)
        {
            var (spread, expected) = (Normal.PDF(0, sigma, mean - t), Step(mean - t, sigma) / h);
            var (drawn, control) = (Step(exact - t, width) / h, Step(linear - t, width) / h);
            return Vec.Tabulate(weights.Count, i =>
                (spread * marginal[i] - expected * Law.MeanReturns[i] - drawn * returns[i] + control * linearised[i])
                / tail
            );
        }

        return new(Excess, Tilt, Gradient);
    }

    protected override double Threshold(LossTerm[] terms, Vec weights)
    {
        var mean = -weights.Dot(Law.MeanReturns) / settings.Horizon;
        var sigma = Chooser.Deviation(Law.Moments, weights).Value / Math.Sqrt(settings.Horizon);
        var normal = Normal.InvCDF(0, 1, settings.Level);
        double Surplus(double z) => terms.Average(term => term.Tilt(mean + sigma * z)) - 1;
        var (lower, upper) = (normal - 0.5, normal + 0.5);
        ZeroCrossingBracketing.Expand(Surplus, ref lower, ref upper);
        return mean + sigma * (Brent.TryFindRoot(Surplus, lower, upper, 1e-5, 100, out var root) ? root : normal);
    }

    /// <summary>The curvatures of the shortfall of a normal return with the predicted moments.</summary>
    protected override (Vec InWeights, double InThreshold) Curvatures(
        LossTerm[] terms,
        Vec weights,
        double threshold,
        Vec gradient
    )
    {
        var (sigma, _, curvature) = Chooser.Deviation(Law.Moments, weights);
        var k = Chooser.ShortfallPerDeviation(settings);
        return (k * curvature, k * settings.Horizon / sigma);
    }

    /// <summary>The chance that x + σN is positive.</summary>
    private static double Step(double x, double sigma) => Normal.CDF(0, sigma, x);

    /// <summary>E[max(x + σN, 0)].</summary>
    private static double Hinge(double x, double sigma) => x * Step(x, sigma) + sigma * sigma * Normal.PDF(0, sigma, x);
}
