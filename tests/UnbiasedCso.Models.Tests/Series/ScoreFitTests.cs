using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>Fits by unbiased scores, on models whose exact fit is known.</summary>
public class ScoreFitTests
{
    [Theory]
    [MemberData(nameof(Laws), MemberType = typeof(Examples))]
    [InlineData(ObservationKind.Noisy, null)]
    public void A_level_under_any_law_reaches_the_exact_fit(ObservationKind kind, double? dof)
    {
        var (series, settings) = Wandering(kind, dof, 30);
        AssertReachesExact(series, settings);
    }

    [Fact]
    public void Counts_with_a_level_and_a_fixed_season_reach_the_grids_maximum()
    {
        var (series, settings) = Wandering(ObservationKind.Poisson, null, 30, t => 0.5 * (t % 3));
        AssertReachesExact(
            series,
            settings with
            {
                Covariates = Covariate.Categorical("season", [.. series.Select((_, t) => $"{t % 3}")]),
            }
        );
    }

    [Theory]
    [InlineData(AveragingObjective.Marginal)]
    [InlineData(AveragingObjective.PriorAverage)]
    public void Averaged_noise_models_reach_the_grids_maximum(AveragingObjective objective)
    {
        var (series, settings) = Wandering(ObservationKind.Noisy, 4, 30);
        var (exact, found) = AssertReachesExact(
            series,
            settings with
            {
                Models = [new(3), Noise.Gaussian],
                Objective = objective,
            }
        );
        Expect.Close(exact.ModelProbabilities, found.ModelProbabilities, 0.06);
        Expect.Close(
            [.. exact.Inference!.ModelMaxima.Select(own => own.LogLikelihood)],
            found.Inference!.ModelMaxima.Select(own => own.LogLikelihood),
            0.6
        );
    }

    [Fact]
    public void A_variance_of_zero_is_found_exactly_and_leaves_the_other_errors()
    {
        // These counts are less spread than Poisson ones, so neither the level nor the season moves.
        var series = Vec.Tabulate(24, t => t % 2 == 0 ? 20 + t % 4 / 2 : 10);
        var step = new Covariate("step", Vec.Tabulate(24, t => t / 12));
        var fit = Fit(
                series,
                new()
                {
                    Observation = ObservationKind.Poisson,
                    Trend = TrendKind.Level,
                    Seasonal = 2,
                    Covariates = [step],
                }
            )
            .Ok();
        var found = fit.Inference!;
        Assert.Equal((FitMethod.UnbiasedScores, Boundary.VarianceZero), (fit.Method, fit.Boundary));
        Assert.Equal([0, 0, double.NaN, double.NaN], [.. found.Estimate.Take(2), .. found.StandardError.Take(2)]);

        // The two halves have 183 counts each.
        Expect.Close([0, Math.Sqrt(2.0 / 183)], [found.Estimate[2], found.StandardError[2]], 2e-3);
        Assert.Equal(Math.Log(20.5 / 10) / 2, found.Components.Seasonal[0].Mean, 0.01);
        Assert.Equal(2, found.Verdict.Notes.Count(note => note.Kind == ReasonKind.Boundary));
    }

    [Fact]
    public void A_series_that_needs_no_noise_is_fitted_exactly_under_any_noise_model()
    {
        var series = Vec.Tabulate(24, t => 3 * Math.Sin(t / 3.0) + t % 2);
        var settings = new FitSettings
        {
            Trend = TrendKind.Level,
            Seasonal = 2,
            Models = [new(3), Noise.Gaussian],
        };
        var (fit, gaussian) = (
            Fit(series, settings).Ok(),
            Inferred(series, settings with { Models = [Noise.Gaussian] })
        );
        Assert.Equal((FitMethod.Kalman, Boundary.SigmaZero, 0), (fit.Method, fit.Boundary, fit.Estimate.Sigma));
        Expect.Close(gaussian.Estimate, fit.Inference!.Estimate, 1e-3);
        Expect.Close([0.5, 0.5], fit.ModelProbabilities);
    }

    [Fact]
    public void A_covariate_that_separates_the_counts_is_named_by_either_method()
    {
        var (series, settings) = Wandering(ObservationKind.Poisson, null, 30);
        var off = Vec.Tabulate(30, t => t % 5 == 0 ? 1 : 0);
        settings = settings with { Covariates = [new("x", Vec.Tabulate(30, t => t % 2)), new("off", off)] };
        Assert.All([false, true], byScores =>
        {
            var found = Inferred(
                [.. series.Zip(off, (y, isOff) => y * (1 - isOff))],
                settings with
                {
                    UnbiasedScores = byScores,
                }
            );
            var reason = Assert.Single(found.Verdict.Reasons, one => one.Kind == ReasonKind.Unbounded);
            Assert.Contains("in the coefficient of 'off', so", reason.Message, StringComparison.Ordinal);
            Assert.All(found.StandardError, error => Assert.Equal(double.NaN, error));
        });
    }

    [Fact]
    public void An_autoregression_that_is_not_needed_is_checked_at_its_bound()
    {
        Vec counts = [1, 1, 1, 2, 1, 1, 0, 1, 2, 1];
        var fit = Fit(
                counts,
                new()
                {
                    Observation = ObservationKind.Poisson,
                    Intercept = true,
                    UnbiasedScores = true,
                }
            )
            .Ok();
        var found = fit.Inference!;
        Assert.Equal((Boundary.VarianceZero, true, 0), (fit.Boundary, found.Converged, found.Estimate[1]));
        Expect.Close([Math.Log(1.1), 1 / Math.Sqrt(11)], [found.Estimate[2], found.StandardError[2]], 2e-3);
    }

    [Fact]
    public void A_given_number_of_iterations_is_run()
    {
        var (series, settings) = Wandering(ObservationKind.Poisson, null, 20);
        var fit = Fit(series, settings with { Iterations = 70 }).Ok();
        Assert.Equal((FitMethod.UnbiasedScores, 70), (fit.Method, Assert.Single(fit.Traces).Length));
    }

    [Fact]
    public void The_residuals_of_a_fit_by_scores_allow_for_the_offset_as_the_grids_do()
    {
        var offset = Vec.Tabulate(20, t => t % 2 * 1.5);
        var (series, settings) = Wandering(ObservationKind.Poisson, null, 20, t => offset[t]);
        var exact = Fit(series, settings with { Offset = offset }).Ok();
        var sampled = Fit(series, settings with { Offset = offset, Iterations = 8 }).Ok();
        var gaps = (sampled.Inference.Residuals - exact.Inference.Residuals).Where(double.IsFinite).ToArray();

        Assert.Equal((FitMethod.Grid, FitMethod.UnbiasedScores), (exact.Method, sampled.Method));
        Assert.Equal(18, gaps.Length);
        Assert.InRange(gaps.Max(Math.Abs), 0, 0.3);
    }

    [Fact]
    public void A_fit_that_is_cut_short_says_so_without_the_solvers_terms()
    {
        var (series, settings) = Wandering(ObservationKind.Poisson, null, 20);
        var verdict = Fit(series, settings with { Iterations = 4 }).Ok().Inference.Verdict;
        var reason = Assert.Single(verdict.Reasons, one => one.Kind == Core.Diagnostics.ReasonKind.NotStationary);
        Assert.StartsWith("The fit may not be at a maximum", reason.Message, StringComparison.Ordinal);
    }

    /// <summary>By a mixture Kalman filter, σ = 0.41 is about 0.15 above the best point with no noise.</summary>
    [Fact]
    public void No_noise_does_not_replace_a_strict_maximum_that_is_a_little_higher()
    {
        Vec series =
        [
            .. Vec.Of(11.8686, 8.0749, 10.7901, 9.2012, 13.6643, 7.8919, 9.8913, 8.1737, 10.2519, 9.8534),
            .. Vec.Of(10.3379, 10.9221, 8.5778, 12.3562, 8.0318, 12.1098, 9.9355, 14.103, 11.6764, 15.3459),
        ];
        var settings = new FitSettings
        {
            Trend = TrendKind.Level,
            Seasonal = 2,
            Models = [new(4)],
        };
        Assert.All([1UL, 2UL], seed =>
            Assert.Equal(
                0.41,
                StateSpaceFit.Run(series, settings, new SerialExecutor()).Run(Rng.FromSeed(seed)).Ok().Estimate.Sigma,
                0.04
            )
        );
    }

    private static (StateSpaceFit Exact, StateSpaceFit Found) AssertReachesExact(Vec series, FitSettings settings)
    {
        settings = settings with { Forecast = settings is { Covariates.IsEmpty: true, Trials: null } ? 1 : 0 };
        var (byFilter, byScores) = (
            Fit(series, settings).Ok(),
            Fit(series, settings with { UnbiasedScores = true }).Ok()
        );
        var (exact, found) = (byFilter.Inference!, byScores.Inference!);
        Assert.Equal((FitMethod.UnbiasedScores, true), (byScores.Method, byScores.Cost > 0));
        Assert.Equal(
            exact.Verdict.Reasons.Select(reason => reason.Kind),
            found.Verdict.Reasons.Select(reason => reason.Kind)
        );

        // The exact search itself ends within about a thousandth of a standard error.
        var errors = exact.StandardError.Map(error => double.IsNaN(error) ? 0 : error);
        Expect.WithinErrors(exact.Estimate, found.Estimate, found.MonteCarloError + errors / 1000);
        Assert.All(errors.Index().Where(one => one.Item > 0), one =>
        {
            Assert.InRange(found.MonteCarloError[one.Index] / one.Item, 0, 0.05);
            Assert.Equal(1, found.StandardError[one.Index] / one.Item, 0.15);
        });
        Assert.Equal(byScores.MonteCarloError[2], found.MonteCarloError[0]);
        Assert.Equal(exact.LogLikelihood, found.LogLikelihood, Expect.Quantile(1) * found.LogLikelihoodError + 1e-3);

        // A mean of 256 draws has an error of at most a sixteenth of a deviation.
        Assert.All(exact.States.Zip(found.States), pair =>
            Expect.Close(
                [0, 1],
                [
                    (pair.Item2.Mean - pair.Item1.Mean) / pair.Item1.Deviation,
                    pair.Item2.Deviation / pair.Item1.Deviation,
                ],
                0.2
            )
        );
        Assert.All(exact.Forecasts.Zip(found.Forecasts), pair =>
            Assert.Equal(pair.Item1.Mean, pair.Item2.Mean, 0.1 * pair.Item1.Deviation)
        );
        var gaps = (exact.Residuals - found.Residuals).Skip(5).Select(Math.Abs);
        Assert.InRange(gaps.Average(), 0, 0.15);
        return (byFilter, byScores);
    }
}
