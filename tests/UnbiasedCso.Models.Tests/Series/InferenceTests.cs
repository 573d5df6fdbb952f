using LanguageExt;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>What is concluded from a given maximum, and which maximum is found, on short series.</summary>
public class InferenceTests
{
    private static readonly Vec Wave = Vec.Tabulate(24, t => 2 * Math.Sin(t / 3.0));
    private static readonly Vec Noisy = Wave + Vec.Tabulate(24, t => 1.2 * Math.Sin(t * t));
    private static readonly SeriesLikelihood Likelihood = SeriesLikelihood.Of(Noisy, Gaussian).Ok();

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
            [.. trace.Select(step => Oracles.Kalman(step, Noisy).Log)],
            fit.Objectives.Select(step => step.Value),
            1e-9
        );
    }

    [Theory]
    [InlineData("smooth", Boundary.SigmaZero, "sigma = 0: the series needs no observation noise. It has no standard")]
    [InlineData("far", Boundary.UnitRoot, "|mu| = 1: the series looks like a random walk or a trend, or is far from")]
    [InlineData("far and smooth", Boundary.UnitRoot, "|mu| = 1")]
    [InlineData("far and flipping", Boundary.UnitRoot, "|mu| = 1")]
    [InlineData("even counts", Boundary.VarianceZero, "variance = 0: the series needs no autoregression, and mu means")]
    public void An_edge_is_named_and_only_a_unit_root_counts_against_the_fit(string kind, Boundary edge, string words)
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
        var verdict = fit.Inference!.Verdict;
        var findings = edge == Boundary.UnitRoot ? verdict.Reasons : verdict.Notes;
        Assert.StartsWith($"The fit is at the boundary {words}", findings[0].Message, StringComparison.Ordinal);
        Assert.Equal(edge == Boundary.UnitRoot, verdict.Reasons.Any(reason => reason.Kind == ReasonKind.Boundary));
        Assert.Equal(double.NaN, fit.Inference.StandardError[edge == Boundary.SigmaZero ? 2 : 0]);
        Assert.Equal(kind == "even counts", double.IsNaN(fit.Estimate.Sigma));
    }

    [Fact]
    public void Without_noise_the_other_errors_are_those_of_least_squares()
    {
        var found = Inferred(Wave, Gaussian);
        var (before, after) = (Vec.Of([0, .. Wave.SkipLast(1)]), Wave);
        var mu = before.Dot(after) / before.Dot(before);
        var variance = (after - mu * before).Sum(error => error * error) / 24;
        Expect.Close(
            [mu, variance, 0, Math.Sqrt(variance / before.Dot(before)), variance * Math.Sqrt(2 / 24.0)],
            [.. found.Estimate, .. found.StandardError.Take(2)],
            1e-3
        );
        Expect.Close(Wave, found.States.Select(state => state.Mean), 1e-6);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(200.0)]
    public void With_a_level_that_does_not_move_a_step_is_the_difference_of_two_means(double? dof)
    {
        var step = Vec.Tabulate(20, t => t < 8 ? 0 : 1);
        var series = Vec.Tabulate(20, t => 5 + 3 * step[t] + (t % 2 == 0 ? 1 : -1));
        var fit = Fit(
                series,
                new()
                {
                    Trend = TrendKind.Level,
                    Models = [new(dof)],
                    Covariates = [new("step", step)],
                }
            )
            .Ok();
        var (found, sigma) = (fit.Inference!, Math.Sqrt(20 / 19.0));
        Assert.Equal(["level_variance", "step", "sigma"], found.Names.ToArray());
        Assert.Equal(
            (Boundary.VarianceZero, dof is null ? FitMethod.Kalman : FitMethod.Grid),
            (fit.Boundary, fit.Method)
        );
        Expect.Close(
            [
                0,
                3,
                sigma,
                sigma * Math.Sqrt(1 / 8.0 + 1 / 12.0),
                sigma / Math.Sqrt(2 * 19),
                5,
                sigma / Math.Sqrt(20),
                2 * (4 - found.LogLikelihood),
            ],
            [.. found.Estimate, .. found.StandardError.Skip(1), .. found.Components.Level.Take(1).Flat(), found.Aic],
            dof is null ? 1e-3 : 0.01
        );
    }

    [Fact]
    public void Each_noise_model_has_the_maximum_that_it_has_alone()
    {
        var series = Noisy.With(9, 6);
        ImmutableArray<Noise> models = [new(3), Noise.Gaussian];
        var alone = models.Select(noise => Fit(series, new() { Trend = TrendKind.Level, Models = [noise] }).Ok());
        Expect.Close(
            [.. alone.SelectMany(fit => Vec.Of(fit.Inference!.LogLikelihood, fit.Estimate.Sigma))],
            Inferred(series, new() { Trend = TrendKind.Level, Models = models })
                .ModelMaxima.SelectMany(own => Vec.Of(own.LogLikelihood, own.Sigma)),
            0.02
        );
    }

    [Fact]
    public void A_search_starts_once_in_each_region_from_the_scale_that_suits_it_and_best_first()
    {
        Vec[] starts = [.. Starts.Of(Likelihood, null)];
        Vec[] parameters = [.. starts.Select(Likelihood.Parameters)];
        var regions = parameters.Select(p => (p[0] < 0, p[0] > 0.8, p[2] > 2 * Math.Sqrt(p[1])));
        Assert.Equal((6, 6), (starts.Length, regions.Distinct().Count()));
        Assert.Equal(starts.OrderByDescending(Likelihood.Value), starts);
        Assert.All(parameters, p => Assert.Equal(1, Oracles.Kalman(new(p[2], p[0], p[1]), Noisy).MeanSquare, 1e-9));
    }

    [Theory]
    [InlineData(0, 0, true, null)]
    [InlineData(0.06, 0, true, "still rises where the search had to stop")]
    [InlineData(0, 0, false, "flat along a ridge")]
    [InlineData(0, 0.09, true, null)]
    [InlineData(0, 0.11, true, "is 0.11 below the highest")]
    public void A_doubtful_maximum_says_why(double gap, double higher, bool curved, string? words)
    {
        var best = MaximumSearch.Run(Likelihood, new SerialExecutor()).Ok();
        var top = best.Top;
        var doubtful = best with { Top = new(top.At, top.Value + higher, top.Information * (curved ? 1 : 0), gap, []) };
        var warnings = ExactFit.Checked(doubtful, Likelihood, top.At, default, () => ([], [])).Ok().Inference.Warnings;
        Assert.Equal(words is null ? 0 : 1, warnings.Length);
        Assert.All(warnings, warning => Assert.Contains(words, warning, StringComparison.Ordinal));
    }

    [Fact]
    public void A_bound_that_is_not_zero_counts_against_the_fit()
    {
        var likelihood = Likelihood with { Coordinates = Likelihood.Coordinates with { LeastRatio = 0.01 } };
        var verdict = MaximumChecks.OfBounds(Given(likelihood, [0, likelihood.Upper[1], 0]));
        Assert.Collection(
            verdict.Warnings,
            least => Assert.Contains("sigma is at the least value", least, StringComparison.Ordinal),
            largest => Assert.Contains("variance is at the largest value", largest, StringComparison.Ordinal)
        );
        Assert.Empty(verdict.Notes);
    }

    [Fact]
    public void States_and_residuals_mix_the_models_by_their_posterior()
    {
        var likelihood = SeriesLikelihood
            .Of([0.3, double.NaN, 4, .. Wave.Take(6)], new() { Models = [new(1), Noise.Gaussian] })
            .Ok();
        var at = likelihood.PointAt(new(0.5, 1, 0, 0, 1));
        var each = likelihood.Smooth(at, Effort.Everything, model => model with { Grid = GridPrecision.Fine })!.Value;
        var (found, posterior) = At(likelihood, at).Ok();
        double Mixed(Func<Smoothed, double> value) => posterior.Dot([.. each.Select(value)]);
        var square = Mixed(one => Math.Pow(one.Paths.States[2].Mean, 2) + Math.Pow(one.Paths.States[2].Deviation, 2));
        var mean = Mixed(one => one.Paths.States[2].Mean);
        Expect.Close(
            [mean, Math.Sqrt(square - mean * mean), Mixed(one => one.Ranks[2])],
            [found.States[2].Mean, found.States[2].Deviation, Normal.CDF(0, 1, found.Residuals[2])]
        );
        Assert.Equal(double.NaN, found.Residuals[1]);
        At(likelihood, likelihood.PointAt(new(0.5, 1, 0, 0, 1e-10))).Fails(FailureKind.WorkLimit, "cannot reach");
    }

    [Theory]
    [MemberData(nameof(Laws), MemberType = typeof(Examples))]
    [InlineData(ObservationKind.Noisy, 9.0)]
    public void A_forecast_of_the_rows_with_an_offset_is_the_law_of_their_values(ObservationKind kind, double? dof)
    {
        var (series, settings) = Wandering(kind, dof, 14);
        settings = settings with { Offset = Vec.Tabulate(14, t => 0.1 * t), Forecast = 2 };
        var likelihood = SeriesLikelihood.Of([.. series.Take(12), double.NaN, double.NaN], settings).Ok();
        var at = likelihood.PointAt(new(1, 0.1, 0, 0, 0.3));
        var (found, model) = (At(likelihood, at).Ok().Inference, likelihood.Model(at, new(dof)));
        var forecast = found.Forecasts[1];
        Assert.Equal((12, 2, 2), (found.ForecastOrigin, found.Forecasts.Length, forecast.Horizon));

        // The plain simulation walks on from the filter's law of the last state.
        var last = (model with { Series = [.. series.Take(12)] }).Smooth(Effort.Everything).Paths.Ahead(0);
        Vec weights = [.. last.Select(one => one.Weight)];
        Vec Simulated(RandomSource random)
        {
            var signal = last[random.Categorical(weights.Span)].Part.Mean + Math.Sqrt(0.2) * random.Normal() + 1.3;
            var y = model.Law.Draw(13, signal, random);
            var (lower, upper) = forecast.Volatility ?? (0, 0);
            var isWithin = Math.Exp(signal / 2) > lower && Math.Exp(signal / 2) < upper;
            return
            [
                y,
                dof == 3 ? 1 : Math.Pow((y - forecast.Mean) / forecast.Deviation, 2),
                y < forecast.Lower ? 1 : 0,
                y <= forecast.Lower ? 1 : 0,
                y > forecast.Upper ? 1 : 0,
                y >= forecast.Upper ? 1 : 0,
                isWithin ? 1 : 0,
            ];
        }
        var moments = Moments.Of(Rand.Using(Simulated).Repeat(20_000).Run(Expect.Seed.Split(1)));
        Expect.WithinErrors([forecast.Mean, 1], [.. moments.Mean.Take(2)], [.. moments.StandardError.Take(2)]);

        // A tail's share has an error of 0.0014 here. A count's quantile lies between the two shares beside it.
        Assert.All([2, 4], i => Assert.InRange(0.025, moments.Mean[i] - 0.007, moments.Mean[i + 1] + 0.007));
        Assert.Equal(kind == ObservationKind.Volatility ? 0.95 : 0, moments.Mean[6], 0.01);
        At(likelihood with { Settings = settings with { Forecast = 3 } }, at).Fails(FailureKind.InvalidInput, "3 rows");
    }

    [Fact]
    public void A_forecast_has_no_deviation_if_likely_noise_has_no_variance()
    {
        var likelihood = SeriesLikelihood.Of(Noisy, new() { Models = [new(2), Noise.Gaussian], Forecast = 1 }).Ok();
        double Deviation(double scale) =>
            At(likelihood, likelihood.PointAt(new(0.5, 1, 0, 0, scale))).Ok().Inference.Forecasts[0].Deviation;
        Assert.Equal(double.PositiveInfinity, Deviation(0.5));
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
            (new() { Steps = [1, 1, 1], Intercept = true }, "model alone. Other models take"),
            (new() { Start = new(1, 0, 1), Stationary = true }, "model alone"),
            (FitSettings.Paper with { Observation = ObservationKind.Poisson }, "model alone"),
            (FitSettings.Paper with { Trend = TrendKind.Level }, "model alone"),
            (new() { Trend = (TrendKind)7 }, "is not known"),
            (new() { Seasonal = 1 }, "from 2 to 400, or 0 for none, not 1"),
            (new() { Seasonal = 401 }, "not 401"),
            (new() { Trend = TrendKind.Level, Stationary = true }, "A trend has no stationary law"),
            (new() { Observation = ObservationKind.Binomial }, "need their trials"),
            (new() { Trials = [1] }, "for binomial counts alone"),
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
    }

    [Fact]
    public void A_rough_estimate_is_the_best_of_its_shapes_at_the_scale_that_suits_it()
    {
        var rough = StateSpaceFit.RoughEstimate(Noisy);
        var (log, meanSquare) = Oracles.Kalman(rough, Noisy);
        Assert.Equal(1, meanSquare, 1e-12);
        Assert.InRange(Fit(Noisy, Gaussian).Ok().Inference!.LogLikelihood - log, 0, 0.2);
        Expect.Close([0, 1, -1, 1, 1, 1, 1, 1, -4], Starts.Winsorised([0, 1, -1, 1, 1, 1, 1, 1, -90]));
    }

    private static Maximum Given(SeriesLikelihood likelihood, Vec at) =>
        new(likelihood, new(at, 0, Matrix<double>.Build.DenseIdentity(at.Count), 0, []));

    private static Fin<(SeriesInference Inference, Vec Posterior)> At(SeriesLikelihood likelihood, Vec at) =>
        Inference.Of(Given(likelihood, at), likelihood, at, Expect.Seed);
}
