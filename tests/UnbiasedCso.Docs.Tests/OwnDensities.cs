using UnbiasedCso;
using UnbiasedCso.Core;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Models.StateSpace;

namespace Manual;

public class OwnDensities
{
    [Fact]
    public void A_model_is_fitted_from_its_densities()
    {
        // Counts whose log rate follows a random walk. p holds the log of its deviation.
        var model = new LatentModel
        {
            Initial = (x, p) => LatentModel.LogNormal(x[0], mean: 0, logDeviation: 1),
            Transition = (time, before, x, p) => LatentModel.LogNormal(x[0], before[0], p[0]),
            Observation = (time, x, y, p) => y[0] * x[0] - Real.Exp(x[0]) - Real.LogGamma(y[0] + 1),
        };
        double[] counts = [2, 4, 3, 9, 14, double.NaN, 22, 17, 8, 9, 3, 1, 2, 6, 11, 25, 31, 18];
        var fit = StateSpace.FitDensities(model, counts.Select(y => Vec.Of(y)), start: [0]);
        Console.WriteLine($"{fit.Estimate} ± {fit.StandardError}, {fit.Converged}");

        Assert.True(fit.Converged);
        Assert.Equal(Math.Log(25), fit.States[15][0].Mean, 2 * fit.States[15][0].Deviation);
    }

    [Fact]
    public void A_model_may_have_deterministic_entries()
    {
        // A level and three quarterly effects. The last two are copies from the quarters before.
        var seasonal = new LatentModel
        {
            States = 4,
            Initial = (x, p) => 0,
            Deterministic = (time, before, p) => [before[1], before[2]],
            Transition = (time, before, x, p) =>
                LatentModel.LogNormal(x[0], before[0], p[0]) + LatentModel.LogNormal(x[1], -before[1..].Sum(), p[1]),
            Observation = (time, x, y, p) => LogDensity.PoissonLog(y[0], x[0] + x[1]),
        };

        double[] counts = [90, 40, 22, 61, 140, 38, 45, 70, 120, 85, 30, 130, 260, 70, 64, 110, 170, 99, 31, 150];
        var own = StateSpace.FitDensities(seasonal, counts.Select(y => Vec.Of(y)), start: [-2, -2]);
        var settings = new FitSettings
        {
            Observation = ObservationKind.Poisson,
            Trend = TrendKind.Level,
            Seasonal = 4,
        };
        var builtIn = StateSpace.Fit(counts, settings).Fit.Inference!;
        Assert.True(own.Converged);
        Assert.Equal(builtIn.Estimate[1], Math.Exp(2 * own.Estimate[1]), 0.1 * builtIn.StandardError[1]);
        Assert.Equal(own.States[7][1].Mean, own.States[9][3].Mean, 1e-12);
    }
}
