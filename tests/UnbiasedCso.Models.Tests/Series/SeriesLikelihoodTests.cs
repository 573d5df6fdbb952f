using UnbiasedCso.Models.StateSpace;
using static UnbiasedCso.Models.Tests.Examples;

namespace UnbiasedCso.Models.Tests;

/// <summary>The coordinates of a search, its regressors and its derivatives.</summary>
public class SeriesLikelihoodTests
{
    private static readonly SeriesParameters Values = new(0.6, 0.3, 0.01, 0.05, 0.4);

    [Theory]
    [InlineData(ObservationKind.Noisy, null, TrendKind.Slope, 3, 6)]
    [InlineData(ObservationKind.Noisy, null, TrendKind.None, 3, 1)]
    [InlineData(ObservationKind.Noisy, 3.0, TrendKind.None, 0, 6)]
    [InlineData(ObservationKind.NegativeBinomial, null, TrendKind.Level, 0, 1)]
    public void The_derivatives_are_those_of_the_likelihood(
        ObservationKind kind,
        double? dof,
        TrendKind trend,
        int period,
        int covariates
    )
    {
        var (series, settings) = Wandering(kind, dof, 20);
        settings = settings with
        {
            Trend = trend,
            Seasonal = period,
            Models = dof is null ? [Noise.Gaussian] : [new(dof), Noise.Gaussian],
            Covariates =
            [
                .. Enumerable
                    .Range(1, covariates)
                    .Select(j => new Covariate($"x{j}", Vec.Tabulate(20, t => Math.Sin(j * t * t)))),
            ],
        };
        var likelihood = SeriesLikelihood.Of(series, settings).Ok();
        likelihood = likelihood with
        {
            Coordinates = likelihood.Coordinates with { LeastRatio = kind == ObservationKind.Noisy ? 0.1 : 0 },
        };
        var at = likelihood.PointAt(Values);
        var (gradient, information) = likelihood.Observed(at, new SerialExecutor());
        Expect.Close(Oracles.Gradient(likelihood.Value, at), gradient, 1e-3);
        var fine = likelihood.OnGridOf(at, GridPrecision.Fine);
        Expect.Close(
            [.. at.SelectMany((_, i) => -1 * Oracles.Gradient(x => fine.Derivatives(x).Gradient[i], at, 1e-3))],
            information.Enumerate(),
            0.02
        );

        // For many coefficients a search takes a Gaussian model's curvature, which is near enough.
        Assert.Equal(
            1,
            likelihood.Derivatives(at).Information[at.Count - 1, at.Count - 1]
                / information[at.Count - 1, at.Count - 1],
            dof is null ? 1e-3 : 0.4
        );
    }

    [Fact]
    public void Coordinates_go_there_and_back_and_reach_zero_at_their_bounds()
    {
        var full = new Coordinates(new(TrendKind.Slope, 4, false), ObservationKind.Noisy, 50, 2)
        {
            LeastRatio = 0.1,
            LeastScale = 0.01,
        };
        Expect.Close((Values with { Mu = 1 }).Flat(), full.Decode(full.Encode(Values)).Flat());
        Expect.Close([1, 0, 0, 0, 0.01], full.Decode(full.Lower).Flat());
        Expect.Close(full.Lower, full.Encode(default));
        Assert.Equal(
            [Boundary.None, Boundary.VarianceZero, Boundary.SigmaZero],
            new Vec[] { [1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0] }.Select(full.BoundaryAt)
        );

        var counts = new Coordinates(new(TrendKind.None, 0, true), ObservationKind.NegativeBinomial, 5000, 2);
        Expect.Close([0.6, 0.3, 0, 0, 0.4], counts.Decode(counts.Encode(Values)).Flat());
        Assert.Equal(1 - 0.1 / 5000, counts.Decode(counts.Upper).Mu, 1e-12);
        Assert.Equal(
            [Boundary.None, Boundary.VarianceZero, Boundary.UnitRoot],
            new Vec[] { [1, 1, 0], [1, 0, 1], [-9, 1, 1] }.Select(counts.BoundaryAt)
        );
    }

    [Fact]
    public void Regressors_start_from_least_squares_and_move_the_signal_by_its_own_spread()
    {
        var trend = Vec.Tabulate(12, t => 1000 * t);
        var noise = Vec.Tabulate(12, t => t % 4 is 0 or 3 ? 0.5 : -0.5);
        var settings = new FitSettings
        {
            Intercept = true,
            Covariates = [new("trend", trend)],
            Offset = 2 * noise,
        };
        var signal = trend.Map(x => 3 + x / 500) + 3 * noise;
        var found = SeriesLikelihood.Of(signal, settings).Ok().Regressors;
        Expect.Close([3, 0.002], found.Coefficients([0, 0]));
        Expect.Close(signal - noise, found.Offsets([0, 0]));
        Expect.Close([3, 3], found.Directions.Select(way => way.Offsets.Dot(way.Offsets)), 1e-9);
        var moved = found.Coefficients([1, -2]);
        Expect.Close(trend.Map(x => moved[0] + moved[1] * x) + 2 * noise, found.Offsets([1, -2]));

        static void Refused(Vec series, FitSettings asked, string words) =>
            SeriesLikelihood.Of(series, asked).Fails(FailureKind.InvalidInput, words);
        Vec Seen(int count) => Vec.Tabulate(12, t => t < count ? signal[t] : double.NaN);
        Assert.True(SeriesLikelihood.Of(Seen(9), settings).IsSucc);
        Refused(Seen(8), settings, "8 values are too few, since this model needs 9.");
        Refused(signal, settings with { Seasonal = 5 }, "12 values are too few, since this model needs 13.");
        Refused(signal - noise, settings, "The covariates explain the series exactly");
        Refused(trend, new() { Trend = TrendKind.Slope }, "The trend, the seasons or the offset explain");
        Refused(signal, settings with { Covariates = [new("one", signal.Map(_ => 0))] }, "a mix of the others.");
        Refused([.. signal, 1], settings, "'trend' needs a value");
        Refused(signal, settings with { Offset = noise.With(2, double.NaN) }, "The offset needs a value");
        Refused(
            signal,
            settings with
            {
                Trend = TrendKind.Slope,
            },
            "'trend' is constant, or a mix of the others and of the trend"
        );
        Refused(
            Vec.Tabulate(30, t => t % 3 == 0 ? double.NaN : t * t),
            new() { Trend = TrendKind.Level, Seasonal = 3 },
            "A season has no values"
        );
        Assert.All(["intercept", "mu", "level_variance", "sigma"], name =>
            Refused(signal, settings with { Covariates = [new(name, trend)] }, $"called '{name}'")
        );
    }

    [Theory]
    [InlineData(TrendKind.None)]
    [InlineData(TrendKind.Level)]
    public void A_covariate_far_from_zero_has_the_slope_that_it_has_when_centred(TrendKind trend)
    {
        var covariate = Vec.Tabulate(40, t => Math.Sin(t * t));
        var (series, _) = Wandering(ObservationKind.Noisy, null, 40, t => 1.5 * covariate[t]);
        Vec Slope(double shift) =>
            Inferred(
                series,
                Gaussian with
                {
                    Trend = trend,
                    Intercept = true,
                    Covariates = [new("a", covariate.Map(x => x + shift))],
                }
            )
                is var found
                ? [found.Estimate[^2], found.StandardError[^2]]
                : default;
        Expect.Close(Slope(0), Slope(1e9), 1e-3);
    }

    [Fact]
    public void Categories_become_indicators_against_the_first()
    {
        var found = Covariate.Categorical("day", ["b", "a", null, "b", "c"]);
        Assert.Equal(["day=a", "day=c"], found.Select(one => one.Name));
        Assert.Equal([0, 1, double.NaN, 0, 0, 0, 0, double.NaN, 0, 1], found.SelectMany(one => one.Values));
    }

    [Fact]
    public void Counts_that_a_law_cannot_give_or_that_have_no_maximum_are_refused()
    {
        Vec counts = [1, 0, 2, 0, 5, 0, 3, 0, 4, 0, 2, 0];
        var poisson = new FitSettings { Observation = ObservationKind.Poisson };
        var binomial = new FitSettings { Observation = ObservationKind.Binomial, Trials = counts.Map(_ => 5) };
        (Vec Series, FitSettings Settings, string Words)[] refused =
        [
            (counts.With(2, -1), poisson, "whole numbers from 0 to 1e9, but value 3 is -1"),
            (counts.With(2, 0.5), poisson, "value 3 is 0.5"),
            (counts.With(0, 1e9), poisson, "value 1 is"),
            (counts, poisson with { Seasonal = 2 }, "in the same season as row 2 is zero"),
            (0 * counts, poisson, "Every count is zero"),
            (counts.With(0, 6), binomial, "value 1 is 6 out of 5"),
            (counts, binomial with { Trials = counts.Map(_ => 5.5) }, "out of 5.5"),
            (counts, binomial with { Trials = [5] }, "12 counts, but 1 numbers"),
            (counts, binomial with { Seasonal = 2 }, "row 2 is zero"),
            (counts.Map(y => 5 - y), binomial with { Seasonal = 2 }, "row 2 equals its trials"),
        ];
        Assert.All(refused, row =>
            SeriesLikelihood.Of(row.Series, row.Settings).Fails(FailureKind.InvalidInput, row.Words)
        );
        Assert.True(SeriesLikelihood.Of(counts, binomial).IsSucc);
    }
}
