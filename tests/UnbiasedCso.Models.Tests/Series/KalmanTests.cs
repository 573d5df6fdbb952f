using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>The Kalman filter and its smoothers, against least squares on the whole series.</summary>
public class KalmanTests
{
    private const int Length = 24;
    private static readonly Vec Series = Vec.Tabulate(Length, t =>
        t is 0 or 2 or 5 or 17 ? double.NaN : 3 * Math.Sin(t * t) + t
    );
    private static readonly Vec Relative = [.. Series.Select((y, t) => double.IsNaN(y) ? y : 1 + t % 3)];

    public static TheoryData<TrendKind, int, bool> Shapes =>
        new()
        {
            { TrendKind.None, 0, true },
            { TrendKind.None, 3, false },
            { TrendKind.Level, 0, false },
            { TrendKind.Level, 2, false },
            { TrendKind.Slope, 0, false },
            { TrendKind.Slope, 3, false },
            { TrendKind.Slope, 9, false },
        };

    [Theory]
    [MemberData(nameof(Shapes))]
    public void The_likelihood_the_components_and_the_forecasts_are_those_of_least_squares(
        TrendKind trend,
        int period,
        bool stationary
    )
    {
        var model = Model(new(trend, period, stationary), [0.7, 0.5, 0.1, 0.3, 0.8]) with { Horizon = 2 };
        var found = KalmanSmoother.Run(model, 0.8 * Relative, Effort.Everything)!;
        var (log, parts) = Oracles.Dense(
            model.Dynamics,
            [.. 0.8 * Relative, double.NaN, double.NaN],
            Series - model.Offsets
        );
        Vec Part(int index, bool exists = true) => parts.Take(exists ? Length : 0).Select(all => all[index]).Flat();
        var paths = found.Paths!;
        Assert.Equal(log, found.Log, 1e-8);
        Expect.Close(Part(0), paths.States.Flat(), 1e-7);
        Expect.Close(Part(1), paths.Level.Flat(), 1e-7);
        Expect.Close(Part(2, trend == TrendKind.Slope), paths.Slope.Flat(), 1e-7);
        Expect.Close(Part(3, period > 0), paths.Seasonal.Flat(), 1e-7);
        Expect.Close(parts[^1][..1].Flat(), paths.Ahead(2).Select(one => one.Part).Flat(), 1e-7);

        var variances = new KalmanSmoother(new(model.Dynamics, 0.8 * Relative)).SignalVariances;
        Assert.Equal(parts[9][0].Deviation, Math.Sqrt(variances[9]), 1e-7);

        var before = Oracles
            .Dense(model.Dynamics, (0.8 * Relative).With(Length - 1, double.NaN), Series - model.Offsets)
            .Parts[^1][0];
        var deviation = double.Hypot(before.Deviation, Math.Sqrt(0.8 * Relative[^1]));
        Assert.Equal(Normal.CDF(before.Mean + model.Offsets[^1], deviation, Series[^1]), found.Ranks[^1], 1e-7);
        Assert.Equal(4 + model.Dynamics.DiffuseEntries.Count(), found.Ranks.Count(double.IsNaN));
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void The_score_is_the_gradient_of_the_likelihood(TrendKind trend, int period, bool stationary)
    {
        Smoothed At(Vec p) =>
            KalmanSmoother.Run(
                Model(new(trend, period, stationary), p) with
                {
                    Offsets = Vec.Zeros(Length).With(7, p[5]),
                },
                p[4] * Relative,
                Effort.Gradient
            )!;
        Vec at = [-0.6, 0.5, 0.1, 0.3, 0.8, 0.2];
        Expect.Close(Oracles.Gradient(p => At(p).Log, at), [.. At(at).ByParameter.Flat(), At(at).BySignal[7]], 1e-5);
    }

    [Fact]
    public void The_score_holds_at_variances_of_zero()
    {
        Smoothed At(Vec p) => Model(new(TrendKind.Slope, 3, false), p).Smooth(Effort.Gradient)!;
        Assert.All<Vec>(
            [
                [1, 0, 0, 0, 9],
                [1, 4, 0, 2, 0],
            ],
            at => Expect.Close(Oracles.Gradient(p => At(p).Log, at, 1e-7), At(at).ByParameter.Flat(), 1e-3)
        );
        Assert.Null(Model(new(TrendKind.Level, 0, false), [1, 0, 0, 0, 0]).Smooth(Effort.Value));
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void A_simulated_noise_has_the_smoothers_mean_and_variance(TrendKind trend, int period, bool stationary)
    {
        // A draw is linear in its normals, so its variance is the sum of the squared changes that each one makes.
        var dynamics = Model(new(trend, period, stationary), [0.7, 0.5, 0.1, 0.3, 1]).Dynamics;
        var (filter, zeros) = (
            new KalmanFilter(dynamics, Relative),
            Vec.Zeros(Length * SimulationSmoother.NormalsAtEachTime(dynamics))
        );
        var mean = SimulationSmoother.Noise(filter, Series, zeros);
        Vec[] changes = [.. zeros.Select((_, i) => SimulationSmoother.Noise(filter, Series, zeros.With(i, 1)) - mean)];
        var exact = Oracles.Dense(dynamics, Relative, Series).Parts;
        Assert.All([1, 12, 23], t =>
            Expect.Close(
                exact[t][..1].Flat(),
                [Series[t] - mean[t], Math.Sqrt(changes.Sum(change => change[t] * change[t]))],
                1e-7
            )
        );
    }

    [Theory]
    [InlineData(1e-40)]
    [InlineData(1e40)]
    public void Units_shift_the_log_likelihood_by_their_log_for_each_value_that_is_not_diffuse(double unit)
    {
        double Log(double scale) =>
            (
                Model(new(TrendKind.Slope, 0, false), scale * scale * Vec.Of(1, 0.5, 0.1, 0, 1)) with
                {
                    Series = scale * Series,
                    Offsets = Vec.Zeros(Length),
                }
            )
                .Smooth(Effort.Value)!
                .Log;
        Assert.Equal(Log(1) - 18 * Math.Log(unit), Log(unit), 1e-8);
    }

    [Fact]
    public void A_season_with_no_value_is_not_determined()
    {
        var dynamics = new Dynamics(TrendKind.Level, 3, false) { Variance = 1 };
        Assert.True(new KalmanFilter(dynamics, Relative).IsDetermined);
        Assert.False(new KalmanFilter(dynamics, Vec.Tabulate(Length, t => t % 3 == 1 ? double.NaN : 1)).IsDetermined);
    }

    private static HiddenModel Model(Dynamics shape, Vec p) =>
        new(
            Series,
            Vec.Tabulate(Length, t => Math.Cos(t)),
            shape.At(new(shape.HasLevel ? 1 : p[0], p[1], shape.HasSlope ? p[2] : 0, shape.Period > 0 ? p[3] : 0, 0)),
            new(ObservationKind.Noisy, Noise.Gaussian, p[4])
        );
}
