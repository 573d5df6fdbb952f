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
}
