using LanguageExt;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>What is concluded from a given summit, and which summit is found, on short series.</summary>
public class InferenceTests
{
    private static readonly FitSettings Gaussian = new() { Models = [Noise.Gaussian] };
    private static readonly Vec Wave = Vec.Tabulate(24, t => 2 * Math.Sin(t / 3.0));
    private static readonly Vec Noisy = Wave + Vec.Tabulate(24, t => 1.2 * Math.Sin(t * t));
    private static readonly ExactLikelihood Likelihood = ExactLikelihood.Of(Noisy, Gaussian).Ok();

    [Fact]
    public void A_maximum_has_no_score_and_the_errors_of_the_oracles_information()
    {
        var fit = Fit(Noisy, Gaussian).Ok();
        var at = fit.Estimate.AsVector;
        static Vec Score(Vec p) => Exact.Kalman(new(p[0], p[1], p[2]), Noisy).Ok().Score;
        var information = Matrix<double>.Build.DenseOfColumnArrays(
            at.Select((x, i) => ((Score(at) - Score(at.With(i, x + 1e-6))) / 1e-6).ToArray())
        );
        var errors = information.Inverse().Diagonal().PointwiseSqrt();
        Assert.Equal((Boundary.None, true, 0), (fit.Boundary, fit.Inference!.Converged, fit.Cost));
        Assert.Equal(["mu", "variance", "sigma"], fit.Inference.Names.ToArray());
        Expect.Close([0, 0, 0], Score(at), 0.02);
        Expect.Close([errors[1], errors[2], errors[0]], fit.Inference.StandardError, 1e-3);
        Expect.Close([1, 0, 0, 0], [.. fit.ModelProbabilities, .. fit.MonteCarloError]);

        var trace = Assert.Single(fit.Traces);
        Assert.Equal(fit.Estimate, trace[^1]);
        Assert.Equal(Enumerable.Range(1, trace.Length), fit.Objectives.Select(step => step.Iteration));
        Expect.Close(
            [.. trace.Select(step => Exact.KalmanLog(step, Noisy).Log)],
            fit.Objectives.Select(step => step.Value),
            1e-9
        );
    }

    [Theory]
    [InlineData("smooth", Boundary.SigmaZero, "sigma = 0: the series needs no observation noise. The likelihood is")]
    [InlineData("far", Boundary.UnitRoot, "|mu| = 1: the series looks like a random walk or a trend, or is far from")]
    [InlineData("far and smooth", Boundary.UnitRoot, "|mu| = 1")]
    [InlineData("far and flipping", Boundary.UnitRoot, "|mu| = 1")]
    [InlineData("even counts", Boundary.VarianceZero, "variance = 0: the series looks like pure noise, and mu means")]
    public void An_edge_is_named_and_has_no_errors(string kind, Boundary edge, string words)
    {
        var found = kind switch
        {
            "smooth" => Fit(Wave, Gaussian),
            "far" => Fit((Noisy - Wave).Map(y => y + 1000), Gaussian with { Stationary = true }),
            "far and smooth" => Fit(Wave.Map(y => y + 1000), Gaussian with { Stationary = true }),
            "far and flipping" => Fit(
                [.. Noisy.Select((y, t) => y + 2000 * (t % 2) - 1000)],
                Gaussian with
                {
                    Stationary = true,
                }
            ),
            _ => Fit([1, 1, 1, 2, 1, 1, 0, 1], Gaussian with { Observation = ObservationKind.Poisson }),
        };
        var fit = found.Ok();
        Assert.Equal(edge, fit.Boundary);
        Assert.StartsWith(
            $"The fit is at the boundary {words}",
            Assert.Single(fit.Inference!.Warnings),
            StringComparison.Ordinal
        );
        Assert.All(fit.Inference.StandardError, error => Assert.Equal(double.NaN, error));
        Assert.Equal(kind == "even counts", double.IsNaN(fit.Estimate.Sigma));
    }

    [Fact]
    public void A_search_starts_once_in_each_region_from_the_scale_that_suits_it_and_best_first()
    {
        Vec[] starts = [.. MaximumSearch.Run(Likelihood, new SerialExecutor()).Ok().Paths.Select(path => path[0])];
        Vec[] parameters = [.. starts.Select(Likelihood.Parameters)];
        var regions = parameters.Select(p => (p[0] < 0, p[0] > 0.8, p[2] > 2 * Math.Sqrt(p[1])));
        Assert.Equal((6, 6), (starts.Length, regions.Distinct().Count()));
        Assert.Equal(starts.OrderByDescending(Likelihood.Value), starts);
        Assert.All(parameters, p => Assert.Equal(1, Exact.KalmanLog(new(p[2], p[0], p[1]), Noisy).MeanSquare, 1e-9));
    }

    [Theory]
    [InlineData(0, 0, 0, true, null)]
    [InlineData(0.06, 0, 0, true, "still rises where the search had to stop")]
    [InlineData(0, 1, 0, true, "still rises where the search had to stop")]
    [InlineData(0, 0, 0, false, "flat along a ridge")]
    [InlineData(0, 0, 0.09, true, null)]
    [InlineData(0, 0, 0.11, true, "is 0.11 below the highest")]
    public void A_doubtful_summit_says_why(double gap, double shift, double higher, bool curved, string? words)
    {
        var best = MaximumSearch.Run(Likelihood, new SerialExecutor()).Ok();
        var top = best.Summit;
        var doubtful = new Summit(
            top.At.With(1, top.At[1] + shift),
            top.Value + higher,
            top.Information * (curved ? 1 : 0),
            gap,
            []
        );
        var warnings = Inference
            .Of(Likelihood, top.At, best with { Summit = doubtful }, default)
            .Ok()
            .Inference.Warnings;
        Assert.Equal(words is null ? 0 : 1, warnings.Length);
        Assert.All(warnings, warning => Assert.Contains(words!, warning, StringComparison.Ordinal));
    }

    [Fact]
    public void States_and_residuals_mix_the_models_by_their_posterior()
    {
        var likelihood = ExactLikelihood.Of([0.3, double.NaN, 4], new() { Models = [new(1), Noise.Gaussian] }).Ok();
        var each = likelihood.Smooth([0.5, 0, 0], Effort.Everything)!.Value;
        var (found, posterior) = At(likelihood, [0.5, 0, 0]).Ok();
        double Mixed(Func<Smoothed, double> value) => posterior.Dot([.. each.Select(value)]);
        var square = Mixed(one => Math.Pow(one.States[2].Mean, 2) + Math.Pow(one.States[2].Deviation, 2));
        var mean = Mixed(one => one.States[2].Mean);
        Expect.Close(
            [mean, Math.Sqrt(square - mean * mean), Mixed(one => one.Ranks[2])],
            [found.States[2].Mean, found.States[2].Deviation, Normal.CDF(0, 1, found.Residuals[2])]
        );
        Assert.Equal(double.NaN, found.Residuals[1]);
        At(likelihood, [0.5, 0, -12]).Fails(FailureKind.WorkLimit, "cannot reach");
    }

    [Fact]
    public void A_forecast_of_the_rows_with_covariates_is_the_smoothers_prediction()
    {
        Vec covariate = [1, 2, 3, 5];
        var settings = Gaussian with { Covariates = [new("a", covariate)], Forecast = 2 };
        var likelihood = new ExactLikelihood(
            [1, 4, double.NaN, double.NaN],
            settings,
            new(
                ["a"],
                [covariate],
                [1],
                [
                    [1],
                ]
            )
        );
        var found = At(likelihood, [1, 1, 0, -0.5]).Ok().Inference;
        foreach (var (horizon, mean, lower, upper) in found.Forecasts)
        {
            var state = found.States[1 + horizon];
            var deviation = double.Hypot(state.Deviation, 1);
            Assert.Equal(covariate[1 + horizon] + state.Mean, mean, 1e-9);

            // A quantile of 40,000 draws has a standard error of 0.013 deviations.
            Expect.Close([-1.96, 1.96], [(lower - mean) / deviation, (upper - mean) / deviation], 0.06);
        }
        Assert.Equal(2, found.Forecasts.Length);
        At(likelihood with { Settings = settings with { Forecast = 3 } }, [1, 1, 0, 0])
            .Fails(FailureKind.InvalidInput, "3 rows");
    }

    [Fact]
    public void Settings_and_series_are_held_to_their_ranges()
    {
        (FitSettings Settings, string Words)[] refused =
        [
            (new() { Models = [] }, "at least one noise model"),
            (new() { Models = [new(2), new(2)] }, "only once"),
            (new() { Models = [new(0)] }, "at most 1e9, not 0"),
            (new() { Runs = 1 }, "runs, not 1"),
            (new() { Runs = 100_001 }, "runs, not 100001"),
            (new() { Iterations = 3 }, "At least 4 iterations"),
            (new() { Forecast = -1 }, "ahead, not -1"),
            (new() { Forecast = 1001 }, "ahead, not 1001"),
            (new() { SweepsPerMove = 0 }, "at least 1 sweep"),
            (new() { Start = new(0, 0, 1) }, "must be positive"),
            (new() { Start = new(1, double.NaN, 1) }, "must be positive"),
            (new() { Steps = [1, 1, 1], Intercept = true }, "model alone. Other models are fitted"),
            (new() { Start = new(1, 0, 1), Stationary = true }, "model alone"),
            (new() { Iterations = 4, Observation = ObservationKind.Poisson }, "model alone"),
        ];
        Assert.All(refused, row => row.Settings.Validate().Fails(FailureKind.InvalidInput, row.Words));
        Assert.True(
            new FitSettings
            {
                Runs = 100_000,
                Iterations = 4,
                Forecast = 1000,
                Models = [new(1e9)],
            }
                .Validate()
                .IsSucc
        );
        Assert.All([1e-61, 1e61], size =>
            Fit(size * Noisy, Gaussian).Fails(FailureKind.InvalidInput, "size of the series")
        );
        Assert.All([-1, 0.5, 1e9], y =>
            ExactLikelihood
                .Of([0, y], new() { Observation = ObservationKind.Poisson })
                .Fails(FailureKind.InvalidInput, "whole numbers")
        );
    }

    [Fact]
    public void A_rough_estimate_is_the_best_of_its_shapes_at_the_scale_that_suits_it()
    {
        var rough = StateSpaceFit.RoughEstimate(Noisy);
        var (log, meanSquare) = Exact.KalmanLog(rough, Noisy);
        Assert.Equal(1, meanSquare, 1e-12);
        Assert.InRange(Fit(Noisy, Gaussian).Ok().Inference!.LogLikelihood - log, 0, 0.2);
        Expect.Close([0, 1, -1, 1, 1, 1, 1, 1, -4], Profile.Winsorised([0, 1, -1, 1, 1, 1, 1, 1, -90]));
    }

    private static Fin<StateSpaceFit> Fit(Vec series, FitSettings settings) =>
        StateSpaceFit.Run(series, settings, new SerialExecutor()).Run(Expect.Seed);

    private static Fin<(SeriesInference Inference, Vec Posterior)> At(ExactLikelihood likelihood, Vec at)
    {
        var summit = new Summit(at, 0, Matrix<double>.Build.DenseIdentity(at.Count), 0, []);
        return Inference.Of(likelihood, at, new(likelihood, summit, Boundary.SigmaZero, []), Expect.Seed);
    }
}
