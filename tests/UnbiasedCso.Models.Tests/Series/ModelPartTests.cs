using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>Small parts of the built-in models, on numbers that can be worked by hand.</summary>
public class ModelPartTests
{
    [Fact]
    public void A_mixture_adds_the_spread_of_its_means_and_its_weights_need_not_sum_to_one()
    {
        var mixed = StatePaths.Mixed([(3, new Belief(1, 2)), (1, new Belief(5, 2))]);
        Expect.Close([2, Math.Sqrt(4 + 3)], [mixed.Mean, mixed.Deviation]);
    }

    [Fact]
    public void A_mixture_of_mixtures_multiplies_their_weights()
    {
        var paths = new StatePaths([], _ => [(0.2, new(0, 1)), (0.8, new(1, 1))]);
        Expect.Close(
            [0.05, 0.2, 0.15, 0.6],
            StatePaths.Mixed([paths, paths], [0.25, 0.75]).Ahead(1).Select(part => part.Weight)
        );
    }

    [Fact]
    public void A_simulated_level_follows_its_slope_and_a_seasons_shock_returns_with_the_other_sign()
    {
        var dynamics = new Dynamics(TrendKind.Slope, 2, false)
        {
            Variance = 1,
            SlopeVariance = 100,
            SeasonalVariance = 1e4,
        };
        var signal = new double[4];
        dynamics.Simulate([9, 9, 9, 1, 2, 3, 0, 0, 0, 0, 0, 0], dynamics.Shocks, signal);

        // The first time's shocks are not used, since the start is diffuse.
        Assert.Equal([0, 1 + 300, 21 - 300, 41 + 300], signal);
    }

    [Fact]
    public void Binomial_counts_are_sharpest_where_half_the_trials_succeed()
    {
        var law = new ObservationLaw(ObservationKind.Binomial, Noise.Gaussian, 0) { Trials = [0, 40, 40] };
        Assert.Equal(1 / Math.Sqrt(3 + 10), law.Sharpness([0, 20, 39]), 1e-12);
    }

    [Fact]
    public void The_least_and_the_largest_count_have_ranks_at_the_ends()
    {
        var law = new ObservationLaw(ObservationKind.Binomial, Noise.Gaussian, 0) { Trials = [3] };
        Assert.InRange(law.Rank(0, 0)(0), 0, 0.125);
        Assert.InRange(law.Rank(3, 0)(0), 0.875, 1);
    }

    [Theory]
    [InlineData(
        ObservationKind.NegativeBinomial,
        TrendKind.Slope,
        "level_variance slope_variance seasonal_variance overdispersion"
    )]
    [InlineData(ObservationKind.Noisy, TrendKind.None, "mu variance seasonal_variance sigma")]
    public void No_covariate_may_take_the_name_of_a_parameter(ObservationKind kind, TrendKind trend, string names)
    {
        var (series, settings) = Wandering(kind, null, 20);
        settings = settings with { Trend = trend, Seasonal = 2 };
        Assert.Equal(names.Split(' '), SeriesLikelihood.Of(series, settings).Ok().Names);
        Assert.All(names.Split(' '), name =>
            Fit(series, settings with { Covariates = [new(name, Vec.Tabulate(20, t => Math.Sin(t)))] })
                .Fails(FailureKind.InvalidInput, name)
        );
    }

    [Fact]
    public void Under_the_prior_average_every_model_has_the_same_weight()
    {
        var likelihood = Surface.Of(new() { Objective = AveragingObjective.PriorAverage }, (_, _) => 0);
        Assert.Equal([0.5, 0.5], likelihood.Weights([0, -9]));
    }

    [Fact]
    public void A_fit_warns_if_a_finer_grid_gives_another_likelihood()
    {
        var (series, settings) = Wandering(ObservationKind.Poisson, null, 12);
        var exact = SeriesLikelihood.Of(series, settings).Ok();
        var coarse = exact with
        {
            Smoother = (model, effort) =>
                model.Smooth(effort) is { } found
                    ? found with
                    {
                        Log = found.Log + (model.Grid == GridPrecision.Search ? 0.1 : 0),
                    }
                    : null,
        };
        var verdict = ExactFit
            .At(MaximumSearch.Run(coarse, new SerialExecutor()).Ok(), coarse, Expect.Seed)
            .Ok()
            .Inference!.Verdict;
        Assert.Matches("a finer grid gives another likelihood.*mark it as missing", Assert.Single(verdict.Warnings));
    }

    [Fact]
    public void Returns_with_a_long_run_of_zeros_get_that_warning_alone()
    {
        var returns = Vec.Tabulate(30, t => t is >= 10 and < 20 ? 0 : Math.Sin(t * t + 1));
        var warning = Assert.Single(
            Inferred(returns, new() { Observation = ObservationKind.Volatility }).Verdict.Warnings
        );
        Assert.Matches("run of 10 zeros.*If trading was halted.*as missing", warning);
    }

    [Fact]
    public void An_offset_is_unknown_where_a_covariate_is_missing()
    {
        var (series, settings) = Wandering(ObservationKind.Noisy, null, 16);
        var x = Vec.Tabulate(16, t => t == 4 ? double.NaN : Math.Cos(t * t));
        var likelihood = SeriesLikelihood.Of(series, settings with { Covariates = [new("x", x)] }).Ok();
        Assert.Equal([4], Enumerable.Range(0, 16).Where(t => !likelihood.Regressors.IsKnownAt(t)));
    }

    [Fact]
    public void A_series_that_alternates_has_the_spread_of_its_small_innovations()
    {
        var series = Vec.Tabulate(20, t => (t % 2 == 0 ? 100 : -100) + Math.Sin(t * t));
        Assert.InRange(SeriesLikelihood.Of(series, Gaussian).Ok().Coordinates.Spread, 0.1, 10);
    }

    [Fact]
    public void The_papers_start_is_near_the_truth_whatever_is_missing()
    {
        var series = new NoisyAutoregression(new(2, 0.8, 1), Noise.Gaussian)
            .Simulate(400)
            .Run(Expect.Seed)
            .With(7, double.NaN);
        var start = Starts.ForPapersModel(series);
        Expect.Close([2, 0.8], [start.Sigma, start.Mu], 0.3);
        Assert.InRange(start.Variance, 0.4, 2.5);
    }
}
