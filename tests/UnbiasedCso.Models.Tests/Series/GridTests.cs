using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>The grid filter, against the Kalman smoother and against a plain filter on fixed points.</summary>
public class GridTests
{
    private static readonly Vec Series = [double.NaN, 1, 0, double.NaN, 3, 2];
    private static readonly Vec Offsets = [0, 0.2, -0.1, 0, 0.4, 0.3];

    [Theory]
    [InlineData(0.7, 0.4, true, 0.25)]
    [InlineData(-0.7, 0.4, false, 0.25)]
    [InlineData(0.6, 2, true, 0.01)]
    [InlineData(0.999, 0.4, true, 0.25)]
    [InlineData(-0.999, 0.4, true, 0.25)]
    [InlineData(1, 0.4, false, 0.25)]
    [InlineData(1, 3, false, 0.01)]
    public void The_grid_gives_all_that_the_Kalman_smoother_does(
        double mu,
        double variance,
        bool stationary,
        double scale
    )
    {
        var model = Model(mu, variance, stationary, new(default, default, scale)) with
        {
            Horizon = 2,
            Grid = GridPrecision.Fine,
        };
        Vec All(Smoothed one) =>
            [
                one.Log,
                .. one.ByParameter.Flat().Skip(mu == 1 ? 1 : 0),
                .. one.BySignal,
                .. one.Ranks.Select(rank => double.IsNaN(rank) ? -1 : rank),
                .. one.Paths!.States.Add(StatePaths.Mixed(one.Paths.Ahead(2))).Flat(),
            ];
        var kalman = model.Smooth(Effort.Everything)!;
        var grid = GridSmoother.Of(model, Effort.Everything)!;

        // The first rank counts the mass below the window by the midpoint rule.
        Expect.Close(All(kalman), All(grid), Math.Abs(mu) == 0.999 ? 2e-3 : 1e-6);
        Assert.Equal(scale, grid.EquivalentNoise!.Value[1], 1e-9);
        Assert.Equal(kalman.Log, GridSmoother.Of(model with { Grid = GridPrecision.Search }, Effort.Value)!.Log, 1e-3);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-4)]
    [InlineData(3e-3)]
    [InlineData(0.02)]
    public void A_level_that_moves_less_than_the_spacing_keeps_its_likelihood_and_score(double variance)
    {
        var model = Model(1, variance, false, new(default, default, 2)) with
        {
            Series = Series.Map(y => y + 1e9),
            Grid = GridPrecision.Fine,
        };
        var (kalman, grid) = (model.Smooth(Effort.Gradient)!, GridSmoother.Of(model, Effort.Gradient)!);
        Assert.Equal(kalman.Log, grid.Log, 1e-4);
        Expect.Close([.. kalman.ByParameter.Flat().Skip(1)], grid.ByParameter.Flat().Skip(1), 2e-3);
    }

    [Fact]
    public void A_long_series_is_smoothed_in_stretches_with_the_same_result()
    {
        var series = Vec.Tabulate(2100, t => Math.Sin(t * t) + t / 100.0);
        var model = Model(1, 0.3, false, new(default, default, 0.5)) with { Series = series, Offsets = 0 * series };
        Expect.Close(model.Smooth(Effort.Gradient)!.BySignal, GridSmoother.Of(model, Effort.Gradient)!.BySignal, 1e-4);
    }

    [Theory]
    [MemberData(nameof(Examples.Laws), MemberType = typeof(Examples))]
    public void Every_law_has_the_plain_filters_likelihood_and_its_gradient(ObservationKind kind, double? dof)
    {
        double Plain(Vec p) =>
            Oracles.Grid(
                6,
                p[0],
                p[1],
                x => Normal.PDF(0, Math.Sqrt(p[1]), x),
                (t, x) =>
                    double.IsNaN(Series[t])
                        ? 0
                        : ObservationLawTests.Log(kind, dof, p[2], Series[t], x + Offsets[t] + (t == 4 ? p[3] : 0)),
                0.15,
                7
            );
        Vec at = [0.7, 0.4, 0.6, 0];
        var law = new ObservationLaw(kind, new(dof), 0.6) { Trials = Series.Map(_ => 12) };
        var grid = (Model(0.7, 0.4, false, law) with { Grid = GridPrecision.Fine }).Smooth(Effort.Gradient)!;
        var byScale = kind == ObservationKind.Poisson ? 0 : grid.ByParameter.Scale;
        Expect.Close(
            [Plain(at), .. Oracles.Gradient(Plain, at)],
            [grid.Log, grid.ByParameter.Mu, grid.ByParameter.Variance, byScale, grid.BySignal[4]],
            1e-4
        );
    }

    [Fact]
    public void What_the_grid_cannot_reach_is_not_given()
    {
        var model = Model(0.7, 0.4, false, new(default, default, 0.25));
        Assert.Null(GridSmoother.Of(model with { Law = new(default, default, 1e-8) }, Effort.Value));
        Assert.Null(GridSmoother.Of(model with { Series = [1e200] }, Effort.Value));
        Exact.OnGrid(new(new(1, 0, 1), Noise.Gaussian), [1e4]).Fails(FailureKind.WorkLimit, "too far");
        Exact.Kalman(new(1, 0, 1), [double.PositiveInfinity, 1]).Fails(FailureKind.InvalidInput, "infinite value");
    }

    [Fact]
    public void The_papers_likelihood_is_the_oracles_in_other_units()
    {
        Vec at = [30, -0.6, 2500];
        double Log(Vec p) => Oracles.Kalman(new(p[0], p[1], p[2]), 100 * Series).Log;
        var model = new NoisyAutoregression(new(30, -0.6, 2500), Noise.Gaussian);
        Assert.All([Exact.Of(model, 100 * Series).Ok(), Exact.OnGrid(model, 100 * Series).Ok()], found =>
            Expect.Close([Log(at), .. Oracles.Gradient(Log, at)], [found.Log, .. found.Score], 1e-6)
        );
    }

    [Theory]
    [InlineData(AveragingObjective.Marginal)]
    [InlineData(AveragingObjective.PriorAverage)]
    public void Both_ways_to_average_models_give_the_oracles_objective(AveragingObjective objective)
    {
        ImmutableArray<Noise> models = [new(2), Noise.Gaussian];
        var (at, series) = (new ArParameters(1, 0.5, 1), Vec.Tabulate(8, t => 2 * Math.Sin(t * t)));
        double Likelihood(Noise noise) =>
            Math.Exp(
                Oracles.Grid(
                    8,
                    0.5,
                    1,
                    x => Normal.PDF(0, 1, x),
                    (t, x) => ObservationLawTests.Log(default, noise.DegreesOfFreedom, 1, series[t], x),
                    0.2
                )
            );
        Vec each = [.. models.Select(Likelihood)];
        var expected = objective == AveragingObjective.Marginal ? Math.Log(each.Average()) : each.Average(Math.Log);
        var (value, posterior) = new ModelAverage(series, models, objective, 10).Evaluate(at).Ok();
        Expect.Close([expected, .. each / each.Sum()], [value, .. posterior], 1e-6);
        var likelihood = SeriesLikelihood.Of(series, new() { Models = models, Objective = objective }).Ok();
        Assert.Equal(expected, likelihood.Value(likelihood.PointAt(new(0.5, 1, 0, 0, 1))), 1e-3);
        var tooSharp = likelihood.PointAt(new(0.5, 1, 0, 0, 1e-10));
        Assert.Equal(double.NegativeInfinity, likelihood.Value(tooSharp));
        Assert.All(likelihood.Derivatives(tooSharp).Gradient, slope => Assert.Equal(double.NaN, slope));
    }

    [Fact]
    public void Models_are_weighed_where_their_likelihoods_underflow()
    {
        var series = Vec.Tabulate(400, t => 3 * Math.Sin(t * t));
        var average = new ModelAverage(series, [Noise.Gaussian, Noise.Gaussian], AveragingObjective.Marginal, 10);
        var (value, posterior) = average.Evaluate(new(1, 0.5, 1)).Ok();
        Assert.InRange(value, double.MinValue, -750);
        Expect.Close([0.5, 0.5], posterior);
    }

    private static HiddenModel Model(double mu, double variance, bool stationary, ObservationLaw law) =>
        new(
            Series,
            Offsets,
            new(mu == 1 ? TrendKind.Level : TrendKind.None, 0, stationary) { Mu = mu, Variance = variance },
            law
        );
}
