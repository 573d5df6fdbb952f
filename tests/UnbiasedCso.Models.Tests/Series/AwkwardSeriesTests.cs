using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>Series with several maxima, or with numbers that strain the arithmetic.</summary>
public class AwkwardSeriesTests
{
    [Theory]
    [InlineData(TrendKind.None, false)]
    [InlineData(TrendKind.Level, false)]
    [InlineData(TrendKind.Level, true)]
    public void A_mistyped_covariate_leaves_the_coefficient_that_the_other_rows_give(TrendKind trend, bool byScores)
    {
        var covariate = Vec.Tabulate(30, t => Math.Sin(t * t));
        var (series, settings) = Wandering(ObservationKind.Noisy, 3, 30, t => 2 * covariate[t]);
        settings = settings with { Trend = trend, Intercept = true, Covariates = [new("x", covariate.With(10, 50))] };
        var (without, found) = (
            Inferred(series.With(10, double.NaN), settings),
            Inferred(series, settings with { UnbiasedScores = byScores })
        );
        Assert.Equal(without.Estimate[^2], found.Estimate[^2], 0.5 * without.StandardError[^2]);
    }

    [Fact]
    public void Values_that_jump_at_the_end_are_outliers_by_either_method()
    {
        var (series, settings) = Wandering(ObservationKind.Noisy, 2, 40, t => t >= 37 ? 10 : 0);
        settings = settings with { Forecast = 1 };
        var (exact, found) = (Inferred(series, settings), Inferred(series, settings with { UnbiasedScores = true }));
        Assert.InRange(exact.Forecasts[0].Mean, 0, 6);
        Assert.Equal(exact.LogLikelihood, found.LogLikelihood, 0.3);
        Assert.Equal(exact.Forecasts[0].Mean, found.Forecasts[0].Mean, 1.0);
    }

    [Fact]
    public void Counts_that_have_died_out_are_not_forecast_to_explode()
    {
        Vec outbreak = [0, 1, 3, 9, 40, 150, 400, 520, 300, 80, 15, 2, .. new double[7]];
        var forecast = Inferred(
            outbreak,
            new()
            {
                Observation = ObservationKind.Poisson,
                Trend = TrendKind.Slope,
                Forecast = 1,
            }
        ).Forecasts[0];
        Assert.InRange(forecast.Mean, 0, 1);
    }

    [Theory]
    [InlineData(1e5)]
    [InlineData(1e8)]
    public void Large_overdispersed_counts_have_the_errors_of_their_logarithms(double size)
    {
        var logs = Wandering(ObservationKind.Noisy, null, 40).Series / 20;
        var gaussian = Inferred(logs, Gaussian with { Trend = TrendKind.Level });
        var counts = Inferred(
            logs.Map(log => Math.Round(size * Math.Exp(log))),
            new() { Observation = ObservationKind.NegativeBinomial, Trend = TrendKind.Level }
        );
        Expect.Close(
            [1, 1],
            [counts.Estimate[0] / gaussian.Estimate[0], counts.StandardError[0] / gaussian.StandardError[0]],
            0.03
        );
    }

    [Fact]
    public void Successes_that_time_separates_have_no_maximum()
    {
        var step = Vec.Tabulate(16, t => t / 8);
        var settings = new FitSettings
        {
            Observation = ObservationKind.Binomial,
            Trials = step.Map(_ => 1),
            Trend = TrendKind.Level,
        };
        var found = Inferred(step, settings);
        Assert.Contains("level_variance is at the largest value", found.Warnings[0], StringComparison.Ordinal);
        Assert.InRange(found.LogLikelihood, -5, 0);

        settings = settings with { Trend = TrendKind.Slope };
        Assert.All([step, step.Map(y => 1 - y)], series =>
            Fit(series, settings).Fails(FailureKind.InvalidInput, "Time separates")
        );
        Assert.True(SeriesLikelihood.Of(step.With(5, 1), settings).IsSucc);
        Fit(Vec.Zeros(16).With(15, 4), new() { Observation = ObservationKind.Poisson, Trend = TrendKind.Slope })
            .Fails(FailureKind.InvalidInput, "Time separates");
    }

    [Fact]
    public void Counts_too_sharp_for_the_grid_are_fitted_by_unbiased_scores()
    {
        var logs = 1.7 * Wandering(ObservationKind.Noisy, null, 12).Series.With(4, 1).Map(x => Math.Sin(9 * x));
        var fit = Fit(
                logs.Map(log => Math.Round(1e8 * Math.Exp(log))),
                new() { Observation = ObservationKind.Poisson, Trend = TrendKind.Level }
            )
            .Ok();
        Assert.Equal(FitMethod.UnbiasedScores, fit.Method);
        Assert.Equal(logs.Zip(logs.Skip(1), (a, b) => (a - b) * (a - b)).Average(), fit.Estimate.Variance, 0.01);
    }
}
