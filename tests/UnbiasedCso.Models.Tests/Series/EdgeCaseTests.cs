using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>Units, bounds and extreme values in the parts of a fit, each on a few values.</summary>
public class EdgeCaseTests
{
    private static readonly Vec Smooth = Vec.Tabulate(16, t => 3 * Math.Sin(t / 2.0));

    [Theory]
    [InlineData(1e-3)]
    [InlineData(1e3)]
    public void A_separating_covariate_is_named_in_any_units(double unit)
    {
        Vec counts = [0, 4, 6, 5, 0, 4, 5, 6, 0, 5];
        var settings = new FitSettings
        {
            Observation = ObservationKind.Poisson,
            Intercept = true,
            Covariates = [new("off", counts.Map(y => y == 0 ? unit : 0))],
        };
        Assert.Contains("coefficient of 'off',", Inferred(counts, settings).Warnings[0], StringComparison.Ordinal);
    }

    [Fact]
    public void A_noise_that_makes_no_difference_is_put_at_zero_and_leaves_mu_as_it_is()
    {
        var best = MaximumSearch.Run(SeriesLikelihood.Of(Smooth, Gaussian).Ok(), new SerialExecutor()).Ok();
        var near = best.Top.At.With(2, 1e-3);
        var found = MaximumSearch.OnEdges(
            best with
            {
                Top = LocalMaximum.Unfinished(near, best.Likelihood.Value(near)),
            }
        );
        Assert.Equal(0, found.Top.At[2]);
        Assert.Equal(best.Top.At[0], found.Top.At[0], 1e-3);
    }

    [Fact]
    public void One_outlier_in_a_smooth_series_needs_less_noise_than_the_usual_grid_allows()
    {
        var fit = Fit(Smooth.With(7, 30), new() { Trend = TrendKind.Level, Models = [new(1)] }).Ok();
        Assert.Equal(FitMethod.Grid, fit.Method);
        Assert.InRange(fit.Estimate.Sigma / Math.Sqrt(fit.Estimate.Variance), 0.03, 0.14);
    }

    [Theory]
    [InlineData(14, 1, 0.01)]
    [InlineData(500, 1, 1e6)]
    public void The_grid_follows_a_long_jump_and_wide_noise(double jump, double variance, double scale)
    {
        var dynamics = new Dynamics(TrendKind.Level, 0, false) { Variance = variance };
        var model = new HiddenModel([0, jump], [0, 0], dynamics, new(default, default, scale))
        {
            Grid = GridPrecision.Fine,
        };
        Assert.Equal(model.Smooth(Effort.Value)!.Log, GridSmoother.Of(model, Effort.Value)!.Log, 1e-3);
    }

    [Fact]
    public void One_step_of_annealing_is_plain_importance_sampling()
    {
        var dynamics = new Dynamics(TrendKind.None, 0, false) { Mu = 0, Variance = 1 };
        var model = new HiddenModel([0.2], [0], dynamics, new(default, new(1), 4));
        var chain = new ScaleMixtureChain(
            model,
            _ => [],
            [
                [1],
            ]
        );
        var exact = model.Smooth(Effort.Value)!.Log;
        Expect.Mean([1], Rand.Using(random => Vec.Of(Math.Exp(chain.AnnealedLog(1, random) - exact))), 200);
    }

    [Fact]
    public void One_path_from_fitted_sites_has_nearly_the_exact_score()
    {
        var (series, settings) = Wandering(ObservationKind.Poisson, null, 10, _ => 3);
        var likelihood = SeriesLikelihood.Of(series, settings).Ok();
        var at = likelihood.PointAt(new(1, 0.1, 0, 0, 0));
        var chain = new SitePaths(likelihood, at, GaussianSites.Of(likelihood.Model(at, default))!).Chain;
        Expect.Close(likelihood.Derivatives(at).Gradient, chain.Score(chain.Start(new(Expect.Seed))), 0.3);
    }

    [Fact]
    public void A_count_of_zero_has_a_site_but_no_successes_in_no_trials_are_missing()
    {
        Vec counts = [0, 1, 2, 0, 1, 3, 1, 2, 0, 1];
        var settings = new FitSettings
        {
            Observation = ObservationKind.Binomial,
            Trials = counts.Map(_ => 4).With(3, 0),
            Trend = TrendKind.Level,
        };
        Assert.Equal(double.NaN, Inferred(counts, settings).Residuals[3]);
        var model = new HiddenModel(
            [0, 2],
            [0, 0],
            settings.Dynamics with
            {
                Variance = 1,
            },
            new(ObservationKind.Poisson, default, 0)
        );
        Assert.True(GaussianSites.Bound(model, Effort.Gradient)!.EquivalentNoise!.Value.IsFinite);
    }

    [Fact]
    public void Forecasts_heed_a_cancellation()
    {
        var likelihood = SeriesLikelihood.Of(Smooth, Gaussian with { Forecast = 1 }).Ok();
        var at = likelihood.PointAt(new(0.5, 1, 0, 0, 1));
        var each = likelihood.Smooth(at, Effort.Everything, model => model with { Horizon = 1 })!.Value;
        Assert.Throws<OperationCanceledException>(() =>
            Forecasts.Of(likelihood with { Stop = new Cancelled() }, at, 16, each, default)
        );
    }

    [Fact]
    public void A_sampled_information_is_that_of_quadrature_where_Laplaces_is_not()
    {
        // One state that is seen through Student-t noise, whose curvature at the mode is far above its mean.
        var model = new LatentModel
        {
            Initial = (x, p) => LatentModel.LogNormal(x[0], p[0], 0),
            Transition = (_, _, x, p) => LatentModel.LogNormal(x[0], p[0], 0),
            Observation = (_, x, y, _) => Core.Differentiation.LogDensity.StudentT(y[0], 3, x[0], 1.5),
        };
        var fit = LatentFit
            .Run(
                model,
                [
                    [0],
                ],
                [0.3],
                new SerialExecutor()
            )
            .Run(Expect.Seed)
            .Ok();
        double Log(double mean) =>
            Oracles.Grid(
                1,
                0,
                1,
                x => MathNet.Numerics.Distributions.Normal.PDF(mean, 1, x),
                (_, x) => ObservationLawTests.Log(default, 3, 2.25, 0, x),
                0.25
            );
        Assert.Equal(1 / Math.Sqrt(2 * (Log(0) - Log(0.01)) / 1e-4), fit.StandardError[0], 0.06);
    }

    private sealed class Cancelled : StopSignal
    {
        public override void ThrowIfCancelled() => throw new OperationCanceledException();
    }
}
