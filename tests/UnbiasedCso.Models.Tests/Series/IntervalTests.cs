using System.Text.RegularExpressions;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

public class IntervalTests
{
    /// <summary>
    /// The limits of μ, Σ and σ were computed independently, by SciPy's root finder on a Kalman likelihood that
    /// L-BFGS-B maximised over the other two. The third series has its maximum at σ = 0.
    /// </summary>
    [Theory]
    [InlineData(0, new double[] { 0.62113, 1, 0.07632, 0.44088, 0, 0.41315 })]
    [InlineData(1, new double[] { 0.33235, 1, 0.00788, 0.31344, 0, 0.51233 })]
    [InlineData(2, new double[] { 0.41129, 1, 0.21461, 0.68004, 0, 0.39561 })]
    public void Exact_intervals_are_those_of_the_profile_likelihood(int index, double[] limits)
    {
        Vec[] series = [ReferenceSeries.ForScores, ReferenceSeries.ForAveraging, ReferenceSeries.MaximumAtSigmaZero];
        var found = Examples.Inferred(series[index], Examples.Gaussian);
        for (var i = 0; i < 3; i++)
        {
            var tolerance = 0.01 * (limits[2 * i + 1] - limits[2 * i]);
            Assert.Equal(limits[2 * i], found.Lower[i], tolerance);
            Assert.Equal(limits[2 * i + 1], found.Upper[i], tolerance);
        }
    }

    [Theory]
    [InlineData(ObservationKind.Poisson, null)]
    [InlineData(ObservationKind.Noisy, 3.0)]
    public void A_fit_by_scores_has_the_intervals_of_the_grid(ObservationKind kind, double? dof)
    {
        var (series, settings) = Examples.Wandering(kind, dof, 50);
        var exact = Examples.Inferred(series, settings);
        var sampled = Examples.Inferred(series, settings with { UnbiasedScores = true });
        var widths = exact.Upper - exact.Lower;
        Expect.Close(0 * widths, (sampled.Lower - exact.Lower).Zip(widths, (gap, width) => gap / width), 0.05);
        Expect.Close(0 * widths, (sampled.Upper - exact.Upper).Zip(widths, (gap, width) => gap / width), 0.05);
    }

    /// <summary>
    /// Two outliers leave Cauchy noise nearly all the weight, so the other models are not sampled at first. The limits
    /// of σ and the level variance's upper one come from an independent mixture Kalman particle filter.
    /// </summary>
    [Fact]
    public void Noise_models_that_have_no_weight_at_the_maximum_do_not_distort_the_intervals()
    {
        Vec series =
        [
            .. Vec.Of(-0.21, 0.65, 0.06, 0.26, 0.57, -8.36, 1.66, 1.89, 3.6, 2.16, 2.74, 4.49, 5.23, 3.83, 5.55),
            .. Vec.Of(4.98, 2.92, 2.06, 2.13, 2.9, 1.65, 3.49, 5.25, 4.96, 5.06, 5.16, 2.49, 1.74, 13.72, 3.48),
        ];
        var found = Examples.Inferred(series, new() { Trend = TrendKind.Slope });
        var (sigma, level) = (found.Names.IndexOf("sigma"), found.Names.IndexOf("level_variance"));
        Expect.Close([1, 1], [found.Upper[sigma] / 0.84, found.Upper[level] / 2.41], 0.1);

        // The profile falls slowly in log σ there, so a small error in it moves this limit further.
        Assert.InRange(found.Lower[sigma], 0.039 / 1.5, 0.039 * 1.5);
    }

    [Theory]
    [InlineData(9, false)]
    [InlineData(10, true)]
    public void Coefficients_that_absorb_much_of_the_noise_get_a_note(int count, bool isNoted)
    {
        var random = new RandomSource(Expect.Seed);
        var settings = Examples.Gaussian with
        {
            Covariates = [.. Enumerable.Range(0, count).Select(i => new Covariate($"x{i}", random.Normals(49)))],
        };
        var notes = Examples.Inferred(random.Normals(49), settings).Verdict.Notes.Select(note => note.Message);
        Assert.Equal(isNoted, Regex.IsMatch(string.Concat(notes), "are many for 49 values.* about 1.12 times as wide"));
        Assert.Equal(isNoted, string.Concat(notes).Contains("are many", StringComparison.Ordinal));
    }

    /// <summary>Noise with 1.7 degrees of freedom suits both models about equally, at very different σ.</summary>
    [Fact]
    public void An_interval_spans_the_separate_maxima_of_two_noise_models()
    {
        var series = Vec.Tabulate(300, t =>
            3 * Math.Sin(t / 8.0)
            + MathNet.Numerics.Distributions.StudentT.InvCDF(0, 1, 1.7, (t * 127 % 300 + 0.5) / 300)
        );
        var found = Examples.Inferred(
            series,
            Examples.Gaussian with
            {
                Models = [new(1), new(5)],
                Trend = TrendKind.Level,
            }
        );
        var (heavy, light) = (found.ModelMaxima[0], found.ModelMaxima[1]);
        var sigma = found.Names.IndexOf("sigma");
        Assert.InRange(heavy.LogLikelihood - light.LogLikelihood, 0, 1.92);
        Assert.True(light.Sigma - heavy.Sigma > 8 * found.StandardError[sigma]);
        Assert.All([heavy.Sigma, light.Sigma], own => Assert.InRange(own, found.Lower[sigma], found.Upper[sigma]));
    }

    [Fact]
    public void A_search_near_a_point_does_not_rerun_a_noise_model_that_has_no_weight()
    {
        var (series, settings) = Examples.Wandering(ObservationKind.Noisy, 3, 50, t => t == 20 ? 30 : 0);
        var whole = SeriesLikelihood.Of(series, settings with { Models = [new(3), new(4), Noise.Gaussian] }).Ok();
        var runs = new List<double?>();
        Smoothed Counted(HiddenModel model, Effort effort)
        {
            runs.Add(model.Law.Noise.DegreesOfFreedom);
            return model.Smooth(effort);
        }
        var at = whole.Coordinates.Encode(new(1, 0.1, 0, 0, 0.25));
        var near = (whole with { Smoother = Counted }).Around(at);
        runs.Clear();
        Assert.Equal(whole.Value(1.01 * at), near.Value(1.01 * at), 1e-9);
        Assert.Equal([3, 4], runs);
    }

    [Fact]
    public void A_coefficient_has_Walds_interval_and_a_fit_without_a_maximum_has_none()
    {
        var found = Examples.Inferred(ReferenceSeries.ForScores, Examples.Gaussian with { Intercept = true });
        var (estimate, error) = (found.Estimate[2], found.StandardError[2]);
        Expect.Close([estimate - 1.96 * error, estimate + 1.96 * error], [found.Lower[2], found.Upper[2]], 1e-4);

        var trending = Examples.Inferred(Vec.Tabulate(30, t => t + Math.Sin(t * t)), Examples.Gaussian);
        Assert.All(trending.Lower.Concat(trending.Upper), limit => Assert.Equal(double.NaN, limit));
    }

    [Theory]
    [InlineData(ObservationKind.Poisson, null)]
    [InlineData(ObservationKind.Noisy, 3.0)]
    public void Many_coefficients_have_the_errors_of_the_full_Hessian(ObservationKind kind, double? dof)
    {
        var (series, settings) = Examples.Wandering(kind, dof, 150);
        var random = new RandomSource(Expect.Seed.Split(1));
        settings = settings with
        {
            Covariates = [.. Enumerable.Range(0, 25).Select(i => new Covariate($"x{i}", random.Normals(150)))],
        };
        var maximum = MaximumSearch.Run(SeriesLikelihood.Of(series, settings).Ok(), new SerialExecutor()).Ok();
        var (at, fine) = (maximum.Top.At, maximum.Likelihood.OnGridOf(maximum.Top.At, GridPrecision.Fine));
        var full = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfColumns(
            at.Select(
                (_, axis) =>
                    (
                        -1 * Core.Numerics.Differences.Along(x => fine.Tangents(x)!.Scores[0], at, axis, 1e-4)
                    ).AsEnumerable()
            )
        );
        var errors = Curvature.Of(maximum.Top.Information, maximum.IsHeld).Errors;
        var ratios = errors.Zip(Curvature.Of(full, maximum.IsHeld).Errors, (one, other) => one / other);
        Expect.Close(at.Map(_ => 1), ratios, 0.02);
    }

    /// <summary>By importance sampling, the profile is only 1.1 below its top at a slope variance of 8.6.</summary>
    [Fact]
    public void Sparse_counts_do_not_get_the_narrow_limits_of_the_variational_bound()
    {
        Vec counts = [0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0];
        var found = Examples.Inferred(counts, new() { Observation = ObservationKind.Poisson, Trend = TrendKind.Slope });
        Assert.False(found.Upper[0] < 150 || found.Upper[1] < 15, $"The limits are {found.Upper}.");
    }

    /// <summary>
    /// The maximum has no noise. By quadrature, the model with fixed states and σ = 0.6 is only 1.26 below it,
    /// and the upper limit of σ is about 1.2.
    /// </summary>
    [Fact]
    public void A_second_maximum_that_takes_the_moves_for_outliers_is_within_the_intervals()
    {
        Vec series =
        [
            16.0034,
            8.2371,
            10.4067,
            10.4672,
            11.2735,
            7.3373,
            7.4959,
            10.3871,
            12.0457,
            7.9091,
            10.5574,
            17.9196,
        ];
        var settings = new FitSettings
        {
            Trend = TrendKind.Level,
            Seasonal = 4,
            Models = [new(1)],
        };
        Assert.All(Enumerable.Range(1, 3), seed =>
        {
            var found = StateSpaceFit
                .Run(series, settings, new SerialExecutor())
                .Run(Rng.FromSeed((ulong)seed))
                .Ok()
                .Inference!;
            Assert.Equal(0, found.Lower[0]);
            Assert.InRange(found.Upper[2], 1.05, 1.4);
        });
    }
}
