using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;
using static UnbiasedCso.Models.Tests.Surface;

namespace UnbiasedCso.Models.Tests;

/// <summary>Which of several maxima and boundaries a search chooses, on surfaces of a known shape.</summary>
public class MaximumSearchTests
{
    private static readonly FitSettings Level = Gaussian with { Trend = TrendKind.Level };

    [Theory]
    [InlineData(-0.6)]
    [InlineData(0.6)]
    public void The_higher_of_two_maxima_is_chosen_and_the_other_is_kept_as_a_rival(double mu)
    {
        var found = Top(Gaussian, at => Math.Max(Bump(at.Mu, mu, 0.2), Bump(at.Mu, -mu, 0.2) - 1) + Rest(at));

        Expect.Close([mu, 1, 1], found.Likelihood.Parameters(found.Top.At), 1e-3);
        Expect.Close([0, -1], [found.Rivals[0].Top.Value, found.Rivals[^1].Top.Value], 2e-3);
        Assert.Equal((found.Top.Value, Boundary.None), (found.Trace[^1].Value, found.Boundary));
        Assert.Empty(found.Models);
    }

    [Fact]
    public void A_noise_models_own_maximum_is_found_even_if_no_climb_on_the_average_leads_to_it()
    {
        var likelihood = Of(Level with { Models = [new(3), Noise.Gaussian] }, (at, noise) =>
            noise == Noise.Gaussian ? Rest(at) : 5 + Bump(at.Variance, 1, 0.3) + Bump(at.Scale, 40, 3)
        );
        var found = MaximumSearch.Run(likelihood, new SerialExecutor()).Ok();

        Expect.Close([1, Math.Sqrt(40)], found.Likelihood.Parameters(found.Top.At), 1e-3);
        Expect.Close([5, 0], found.Models.Select(own => own.LogLikelihood), 2e-3);
    }

    [Theory]
    [InlineData(-0.02, Boundary.None)]
    [InlineData(0.02, Boundary.None)]
    [InlineData(0.2, Boundary.SigmaZero)]
    public void No_noise_is_preferred_to_an_inner_maximum_only_if_it_is_clearly_higher(double edge, Boundary boundary)
    {
        var found = Top(Level, at => Math.Max(Rest(at), edge + Bump(at.Variance, 2, 1) - 1e3 * at.Scale));
        Assert.Equal(boundary, found.Boundary);
        Assert.Equal(boundary == Boundary.None ? 1 : 0, found.Likelihood.Coordinates.Decode(found.Top.At).Scale, 1e-3);
    }

    [Fact]
    public void Of_several_starts_without_noise_the_best_end_is_taken()
    {
        var likelihood = Of(Gaussian, (at, _) =>
            Math.Max(Bump(at.Mu, 0.6, 0.2), Bump(at.Mu, -0.6, 0.2) - 1) + Rest(at)
        );
        Vec Start(double mu) => likelihood.PointAt(new(mu, 1, 0, 0, 1));
        var found = MaximumSearch.WithoutNoise(likelihood, [Start(-0.5), Start(0.5)]);
        Expect.Close([0.6, 1, 0], found.Likelihood.Parameters(found.Top.At), 1e-3);
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(1)]
    public void A_likelihood_that_is_level_towards_a_unit_root_ends_on_it(double sign)
    {
        var found = OnEdges(Gaussian, at => 0.001 * sign * at.Mu + Rest(at), new(0.9 * sign, 1, 0, 0, 1));
        Assert.Equal(Boundary.UnitRoot, found.Boundary);
        Expect.Close([sign, 1, 1], found.Likelihood.Parameters(found.Top.At), 1e-3);
    }

    [Fact]
    public void An_autoregression_that_adds_nothing_is_removed_and_its_mu_is_set_to_zero()
    {
        var found = OnEdges(
            Gaussian,
            at => 1e-4 * (at.Mu + at.Variance) + Bump(at.Scale, 1, 0.3),
            new(0.5, 1, 0, 0, 0.9)
        );
        Assert.Equal((0, 0, Boundary.VarianceZero), (found.Top.At[0], found.Top.At[1], found.Boundary));
        Assert.Equal(1, found.Likelihood.Parameters(found.Top.At)[2], 1e-3);
    }

    [Fact]
    public void A_variance_that_is_as_good_at_zero_stays_there_although_the_likelihood_rises_a_little()
    {
        var found = OnEdges(Level, at => Bump(at.Variance, 1, 20) + Bump(at.Scale, 1, 0.3), new(1, 1, 0, 0, 1));
        Expect.Close([0, 1], found.Likelihood.Parameters(found.Top.At), 1e-6);
    }

    [Fact]
    public void A_search_whose_time_is_up_claims_no_boundary_and_no_curvature()
    {
        var likelihood = Of(Level with { Models = [new(3), Noise.Gaussian] }, (at, _) => -at.Variance - at.Scale);
        var found = MaximumSearch.Run(likelihood with { Stop = CountingSignal.Stopped() }, new SerialExecutor()).Ok();

        Assert.Equal((double.PositiveInfinity, 0), (found.Top.Gap, found.Models.Length));
        Assert.Equal(found.Rivals[0].Top.At, found.Top.At);
        Assert.Equal(Boundary.None, new Maximum(likelihood, LocalMaximum.Unfinished([0, 0], 0)).Boundary);
    }

    [Fact]
    public void A_likelihood_that_exists_nowhere_is_a_failure() =>
        MaximumSearch
            .Run(Of(Level, (_, _) => double.NaN), new SerialExecutor())
            .Fails(FailureKind.WorkLimit, "at any start");

    [Theory]
    [InlineData(TrendKind.Level, 0, 2)]
    [InlineData(TrendKind.Level, 2, 4)]
    [InlineData(TrendKind.Slope, 0, 4)]
    [InlineData(TrendKind.None, 0, 6)]
    public void On_a_level_surface_each_region_of_the_parameters_gives_one_start(TrendKind trend, int period, int count)
    {
        var likelihood = Of(Gaussian with { Trend = trend, Seasonal = period }, (_, _) => 0);
        Assert.Equal(count, Starts.Of(likelihood, null).Distinct().Count());
    }

    [Fact]
    public void Beyond_the_best_two_a_hopeless_start_is_dropped()
    {
        var likelihood = Of(Gaussian, (at, _) => 1e4 * Bump(at.Variance / at.Scale, 6, 1) + 1e3 * at.Mu);
        Expect.Close([0.99, 0.7], Starts.Of(likelihood, null).Select(start => Math.Tanh(start[0])));
    }

    [Theory]
    [InlineData(0, "level_variance = 0: the level has no shocks of its own.")]
    [InlineData(1, "slope_variance = 0: the slope is constant.")]
    [InlineData(2, "seasonal_variance = 0: the seasonal pattern is fixed.")]
    [InlineData(3, "overdispersion = 0: the counts are no more spread than Poisson ones.")]
    public void A_variance_of_zero_is_a_note_that_says_what_it_means(int axis, string words)
    {
        var settings = new FitSettings
        {
            Observation = ObservationKind.NegativeBinomial,
            Trend = TrendKind.Slope,
            Seasonal = 2,
        };
        var top = LocalMaximum.Unfinished(Vec.Of(1, 1, 1, 1).With(axis, 0), 0) with { Gap = 0 };
        var verdict = MaximumChecks.OfBounds(new(Of(settings, (_, _) => 0), top));
        Assert.True(verdict.Converged);
        Assert.Contains(words, Assert.Single(verdict.Notes).Message, StringComparison.Ordinal);
    }

    /// <summary>Has its top where both variances are 1, and is about 10 lower where one is 0.</summary>
    private static double Rest(SeriesParameters at) =>
        Bump(Math.Log(0.01 + 0.99 * at.Variance), 0, 1) + Bump(Math.Log(0.01 + 0.99 * at.Scale), 0, 1);

    private static Maximum OnEdges(FitSettings settings, Func<SeriesParameters, double> log, SeriesParameters from)
    {
        var likelihood = Of(settings, (at, _) => log(at));
        var start = likelihood.PointAt(from);
        return MaximumSearch.OnEdges(new(likelihood, LocalMaximum.Unfinished(start, likelihood.Value(start))));
    }
}
