using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>The exact smoothers and their laws, against each other and against differences, on five values.</summary>
public class SmoothingTests
{
    private static readonly Vec Series = [1, 0, double.NaN, 3, 2];
    private static readonly Vec Offsets = [0.2, -0.1, 0, 0.4, 0.3];

    public static TheoryData<ObservationKind, double?> Laws =>
        new()
        {
            { ObservationKind.Noisy, null },
            { ObservationKind.Noisy, 3 },
            { ObservationKind.Poisson, null },
            { ObservationKind.Volatility, null },
        };

    [Theory]
    [MemberData(nameof(Laws))]
    public void A_law_has_the_librarys_density_and_rank_and_draws_that_follow_them(ObservationKind kind, double? dof)
    {
        var law = new ObservationLaw(kind, new(dof), 0.7);
        IContinuousDistribution Continuous(double s) =>
            kind == ObservationKind.Volatility ? new Normal(0, Math.Exp(s / 2))
            : dof is { } degrees ? new StudentT(s, 0.7, degrees)
            : new Normal(s, 0.7);
        double Log(double s) =>
            kind == ObservationKind.Poisson ? Poisson.PMFLn(Math.Exp(s), 2) : Continuous(s).DensityLn(2);
        double[] logs = [0.4];
        law.WriteLogs(2, logs, new double[1]);
        var rank =
            kind == ObservationKind.Poisson
                ? (Poisson.CDF(Math.Exp(0.4), 1) + Poisson.CDF(Math.Exp(0.4), 2)) / 2
                : Continuous(0.4).CumulativeDistribution(2);
        Expect.Close(
            [Log(0.4), (Log(0.4001) - Log(0.3999)) / 2e-4, rank],
            [logs[0], law.Slopes(2, 0.4).BySignal, law.Rank(2, 0.4)],
            1e-6
        );
        Vec Below(double y) =>
            [
                y < 2 ? 1
                : y == 2 ? 0.5
                : 0,
                y < 0 ? 1
                : y == 0 ? 0.5
                : 0,
            ];
        Expect.Mean([rank, law.Rank(0, 0.4)], Rand.Using(random => Below(law.Draw(0.4, random))), 3000);
    }

    [Fact]
    public void A_laws_centre_and_sharpness_follow_its_kind()
    {
        ObservationLaw[] laws =
        [
            .. Enum.GetValues<ObservationKind>().Select(kind => new ObservationLaw(kind, default, 2)),
        ];
        Expect.Close([1, Math.Exp(3), 0], laws.Select(law => law.Centre(1, 4)));
        Expect.Close([1.6, 0.25, 0.6], laws.Select(law => law.Sharpness([1, 13, double.NaN])));
        Assert.Equal(1 / Math.Sqrt(3), laws[1].Sharpness([0, 0]));
        Expect.Close([Math.Log(0.5), Math.Log(2.5)], ExactLikelihood.RoughSignal([0, 2], ObservationKind.Poisson));
        Expect.Close(
            [Math.Log(0.04) + 1.27, Math.Log(4.04) + 1.27],
            ExactLikelihood.RoughSignal([0, -2, double.NaN], ObservationKind.Volatility).Take(2)
        );
    }

    [Theory]
    [InlineData(0.7, true)]
    [InlineData(-0.7, false)]
    public void The_grid_gives_all_that_the_Kalman_smoother_does(double mu, bool stationary)
    {
        var model = new HiddenAutoregression(Series, Offsets, mu, 0.4, stationary, new(default, default, 0.5));
        static Vec All(Smoothed one) =>
            [
                one.Log,
                one.ShockSquares,
                one.ShockProducts,
                one.ByLogSigma,
                one.Last.Sum(last => last.Weight * last.Part.Mean),
                .. one.BySignal,
                .. one.Ranks.Select(rank => double.IsNaN(rank) ? -1 : rank),
                .. one.States.SelectMany(state => Vec.Of(state.Mean, state.Deviation)),
            ];
        var kalman = KalmanSmoother.Run(model);
        Expect.Close(All(kalman), All(new GridSmoother(model, Effort.Everything).Run()!), 1e-9);
        var value = new GridSmoother(model, Effort.Value).Run()!;
        Assert.Equal(kalman.Log, value.Log, 1e-4);
        Assert.Empty(value.States);
        Assert.Null(new GridSmoother(model with { Law = new(default, default, 1e-4) }, Effort.Value).Run());
        Assert.Null(new GridSmoother(model with { Series = [1e200] }, Effort.Value).Run());
    }

    [Theory]
    [MemberData(nameof(Laws))]
    public void The_derivatives_are_those_of_the_likelihood(ObservationKind kind, double? dof)
    {
        var settings = new FitSettings
        {
            Observation = kind,
            Models = dof is null ? [Noise.Gaussian] : [new(dof), Noise.Gaussian],
            Stationary = dof is null,
        };
        var likelihood = new ExactLikelihood(
            Series,
            settings,
            new(
                ["a"],
                [Offsets],
                [0.5],
                [
                    [2],
                ]
            )
        );
        var at = Vec.Tabulate(likelihood.Names.Length, i => 0.4 - 0.2 * i);
        double Moved(int axis, double step) => likelihood.Value(at.With(axis, at[axis] + step));
        var (gradient, information) = likelihood.Derivatives(at);
        Expect.Close(gradient, at.Select((_, i) => (Moved(i, 1e-4) - Moved(i, -1e-4)) / 2e-4), 5e-3);
        Assert.Equal((2 * Moved(2, 0) - Moved(2, 0.01) - Moved(2, -0.01)) / 1e-4, information[2, 2], 0.01);
    }

    [Theory]
    [InlineData(AveragingObjective.Marginal)]
    [InlineData(AveragingObjective.PriorAverage)]
    public void Both_ways_to_average_models_give_the_oracles_objective(AveragingObjective objective)
    {
        ImmutableArray<Noise> models = [new(2), Noise.Gaussian];
        var at = new ArParameters(1, Math.Tanh(0.5), 1);
        Vec each = [.. models.Select(noise => Math.Exp(Exact.LogLikelihood(new(at, noise), Series).Ok()))];
        var expected = objective == AveragingObjective.Marginal ? Math.Log(each.Average()) : each.Average(Math.Log);
        var (value, posterior) = new ModelAverage(Series, models, objective, 10).Evaluate(at).Ok();
        Expect.Close([expected, .. each / each.Sum()], [value, .. posterior]);
        var likelihood = ExactLikelihood.Of(Series, new() { Models = models, Objective = objective }).Ok();
        Assert.Equal(expected, likelihood.Value([0.5, 0, 0]), 1e-3);
        Assert.Equal(double.NegativeInfinity, likelihood.Value([0.5, 0, -12]));
        Assert.All(likelihood.Derivatives([0.5, 0, -12]).Gradient, slope => Assert.Equal(double.NaN, slope));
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

    [Fact]
    public void The_oracles_agree_in_other_units()
    {
        var at = new ArParameters(30, -0.6, 2500);
        var kalman = Exact.Kalman(at, 100 * Series).Ok();
        var grid = Exact.OnGrid(new(at, Noise.Gaussian), 100 * Series).Ok();
        Expect.Close(
            [kalman.Log, kalman.Log, .. kalman.Score],
            [Exact.KalmanLog(at, 100 * Series).Log, grid.Log, .. grid.Score],
            1e-6
        );
        Exact.OnGrid(new(new(1, 0, 1), Noise.Gaussian), [1e4]).Fails(FailureKind.InvalidInput, "too far");
        Exact.Kalman(at, [double.PositiveInfinity, 1]).Fails(FailureKind.InvalidInput, "infinite value");
    }

    [Fact]
    public void Regressors_start_from_least_squares_and_move_the_signal_by_its_own_spread()
    {
        var trend = Vec.Tabulate(12, t => 1000 * t);
        var noise = Vec.Tabulate(12, t => t % 4 is 0 or 3 ? 0.5 : -0.5);
        var settings = new FitSettings { Intercept = true, Covariates = [new("trend", trend)] };
        var signal = trend.Map(x => 3 + x / 500) + noise;
        var found = Regressors.Of(settings, signal).Ok();
        Expect.Close([3, 0.002], found.Rough);
        Expect.Close([3, 3], found.Directions.Select(way => found.Offsets(way, 12).Sum(x => x * x)), 1e-9);
        var counts = Regressors.Of(settings with { Observation = ObservationKind.Poisson }, signal).Ok();
        Assert.Equal(1, Math.Abs(counts.Directions[0][0]), 1e-12);

        Vec Seen(int count) => Vec.Tabulate(12, t => t < count ? signal[t] : double.NaN);
        Assert.True(Regressors.Of(settings, Seen(9)).IsSucc);
        Regressors.Of(settings, Seen(8)).Fails(FailureKind.InvalidInput, "8 values are too few for 2");
        Regressors.Of(settings, signal - noise).Fails(FailureKind.InvalidInput, "explain the series exactly");
        Regressors.Of(settings, [.. signal, 1]).Fails(FailureKind.InvalidInput, "'trend' needs a value");
        Assert.All(["intercept", "mu", "variance", "sigma"], name =>
            Regressors
                .Of(settings with { Covariates = [new(name, trend)] }, signal)
                .Fails(FailureKind.InvalidInput, $"called '{name}'")
        );
    }
}
