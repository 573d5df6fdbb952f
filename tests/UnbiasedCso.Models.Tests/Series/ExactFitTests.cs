using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

public class ExactFitTests
{
    private static readonly Vec Wave = Vec.Tabulate(120, t => 1000 * Math.Sin(t / 3.0));

    // Persistent enough that 120 values tell the state from the noise.
    private static readonly Vec States = new NoisyAutoregression(new(1e-9, 0.92, 0.15), Noise.Gaussian)
        .Simulate(120)
        .Run(Expect.Seed);

    [Theory]
    [InlineData(ObservationKind.Noisy)]
    [InlineData(ObservationKind.Poisson)]
    [InlineData(ObservationKind.Volatility)]
    public void A_model_from_its_densities_alone_reaches_the_exact_fit(ObservationKind kind)
    {
        var series = Series(kind);
        var exact = Fit(series, Settings(kind)).Inference!;
        var model = new LatentModel
        {
            Initial = (x, p) => LatentModel.LogNormal(x[0], 0, p[1] / 2 + Real.Log(Real.Cosh(p[0]))),
            Transition = (_, before, x, p) => LatentModel.LogNormal(x[0], Real.Tanh(p[0]) * before[0], p[1] / 2),
            Observation = (t, x, y, p) => LogDensity(kind, y[0], x[0] + p[2] + p[3] * Wave[t], p[^1]),
        };
        var fit = LatentFit
            .Run(model, [.. series.Select(y => Vec.Of(y))], Vec.Zeros(exact.Names.Length), new SerialExecutor())
            .Run(Expect.Seed)
            .Ok();
        Assert.Empty(exact.Warnings.Concat(fit.Warnings));
        Vec found = [Math.Tanh(fit.Estimate[0]), Math.Exp(fit.Estimate[1]), fit.Estimate[2], fit.Estimate[3]];
        Expect.Close(
            Vec.Zeros(4),
            found.Select((value, i) => (value - exact.Estimate[i]) / exact.StandardError[i]),
            0.1
        );
        Assert.Equal(1, fit.StandardError[3] / exact.StandardError[3], 0.15);
        Assert.Equal(exact.LogLikelihood, fit.LogLikelihood, 0.2);
        Assert.Equal(exact.States[60].Mean, fit.States[60][0].Mean, 0.1 * exact.States[60].Deviation);
    }

    /// <summary>Two independent series, seen as their sum and their difference, have the two Kalman fits.</summary>
    [Fact]
    public void Two_states_and_two_observations_match_the_Kalman_filter()
    {
        Vec[] parts =
        [
            .. Vec.Of(0.9, -0.7)
                .Select(
                    (mu, i) =>
                        new NoisyAutoregression(new(0.7, mu, 1), Noise.Gaussian).Simulate(150).Run(Expect.Seed.Split(i))
                ),
        ];
        static RealVec Unmixed(RealVec x) => [(x[0] + x[1]) / Math.Sqrt(2), (x[0] - x[1]) / Math.Sqrt(2)];
        static Real Both(Func<int, Real> term) => term(0) + term(1);
        var model = new LatentModel
        {
            States = 2,
            Initial = (x, p) => Both(i => LatentModel.LogNormal(Unmixed(x)[i], 0, p[3 * i + 1] / 2)),
            Transition = (_, before, x, p) =>
                Both(i => LatentModel.LogNormal(Unmixed(x)[i], p[3 * i] * Unmixed(before)[i], p[3 * i + 1] / 2)),
            Observation = (_, x, y, p) => Both(i => LatentModel.LogNormal(Unmixed(y)[i], Unmixed(x)[i], p[3 * i + 2])),
        };
        Vec[] series = [.. parts[0].Select((first, t) => Unmixed([first, parts[1][t]]).Value)];
        var fit = LatentFit.Run(model, series, Vec.Zeros(6), new SerialExecutor()).Run(Expect.Seed).Ok();
        var exact = parts.Select(part => Fit(part, new() { Models = [Noise.Gaussian] }).Inference!).ToArray();
        Assert.Empty(fit.Warnings);
        Assert.Equal(exact.Sum(one => one.LogLikelihood), fit.LogLikelihood, 1e-3);
        Expect.Close(
            [.. exact.SelectMany(one => Vec.Of(one.Estimate[0], one.StandardError[0]))],
            [fit.Estimate[0], fit.StandardError[0], fit.Estimate[3], fit.StandardError[3]],
            2e-3
        );
    }

    [Fact]
    public void Jumps_shifts_and_far_means_reach_the_maximum_of_a_fine_search()
    {
        var clean = new NoisyAutoregression(new(0.5, 0.8, 0.3), Noise.Gaussian).Simulate(80).Run(Expect.Seed);
        Vec[] awkward =
        [
            clean.With(40, 12),
            [.. clean.Select((y, t) => y + (t < 40 ? -6 : 6))],
            clean.Map(y => y + 10),
            1e-9 * clean,
        ];
        foreach (var series in awkward)
        {
            var best = (
                from a in Enumerable.Range(-20, 61)
                from r in Enumerable.Range(-20, 41)
                let shape = new ArParameters(Math.Exp(r / 5.0), Math.Tanh(a / 10.0), 1)
                let scale = Oracles.Kalman(shape, series).MeanSquare
                select Oracles.Kalman(new(shape.Sigma * Math.Sqrt(scale), shape.Mu, scale), series).Log
            ).Max();
            Assert.InRange(
                Fit(series, new() { Models = [Noise.Gaussian] }).Inference!.LogLikelihood - best,
                -0.002,
                0.1
            );
        }
    }

    [Fact]
    public void A_forecast_is_the_filters_prediction()
    {
        var series = Series(ObservationKind.Noisy);
        var settings = new FitSettings
        {
            Models = [Noise.Gaussian],
            Intercept = true,
            Forecast = 3,
        };
        var forecast = Fit(series, settings).Inference!.Forecasts[2];
        var longer = Fit([.. series, double.NaN, double.NaN, double.NaN], settings with { Forecast = 0 }).Inference!;
        var deviation = double.Hypot(longer.States[^1].Deviation, longer.Estimate[^1]);
        Assert.Equal(longer.Estimate[2] + longer.States[^1].Mean, forecast.Mean, 1e-3);

        Expect.Close(
            [-1.959964, 1.959964, 1],
            Vec.Of(forecast.Lower - forecast.Mean, forecast.Upper - forecast.Mean, forecast.Deviation) / deviation,
            1e-3
        );
    }

    [Fact]
    public void What_cannot_be_fitted_is_refused()
    {
        static void Refused(FitSettings settings, string words) =>
            StateSpaceFit
                .Run(Series(ObservationKind.Noisy), settings, new SerialExecutor())
                .Run(default)
                .Fails(FailureKind.InvalidInput, words);
        var settings = Settings(ObservationKind.Noisy);
        Refused(Settings(ObservationKind.Poisson), "whole numbers");
        Refused(settings with { Covariates = [new("a", Wave), new("b", 2 * Wave)] }, "'b' is constant, or a mix");
        Refused(settings with { Covariates = [new("mu", Wave)] }, "called 'mu'");
        Refused(settings with { Covariates = [new("a", Wave.With(3, double.NaN))] }, "'a' needs a value");
        Refused(settings with { Forecast = 2 }, "2 rows that have them");
        Refused(settings with { Start = new(1, 0, 1) }, "paper's model alone");
    }

    private static FitSettings Settings(ObservationKind kind) =>
        new()
        {
            Observation = kind,
            Models = [Noise.Gaussian],
            Intercept = true,
            Stationary = true,
            Covariates = [new("wave", Wave)],
        };

    private static StateSpaceFit Fit(Vec series, FitSettings settings) => Examples.Fit(series, settings).Ok();

    private static Vec Series(ObservationKind kind) =>
        Rand.Using(random =>
                Vec.Tabulate(120, t =>
                    t % 17 == 5
                        ? double.NaN
                        : new ObservationLaw(kind, default, 0.36).Draw(t, 1 + Wave[t] / 2000 + States[t], random)
                )
            )
            .Run(Expect.Seed.Split(1));

    private static Real LogDensity(ObservationKind kind, double y, Real signal, Real logSigma) =>
        kind switch
        {
            ObservationKind.Poisson => y * signal - Real.Exp(signal) - Real.LogGamma(y + 1),
            ObservationKind.Volatility => LatentModel.LogNormal(y, 0, signal / 2),
            _ => LatentModel.LogNormal(y, signal, logSigma),
        };
}
