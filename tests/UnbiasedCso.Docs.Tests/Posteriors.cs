using UnbiasedCso;
using UnbiasedCso.Core;
using UnbiasedCso.Core.Chains;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;
using UnbiasedCso.Core.Randomness;

namespace Manual;

public class Posteriors
{
    [Fact]
    public void A_model_names_its_unknowns()
    {
        Vec failures = [0.3, 0.9, 1.4, 0.1, 2.8, 0.6, 4.1, 1.1, 0.2, 1.9];
        Vec censored = [2.5, 3, 0];
        var posterior = Posterior.Of(unknowns =>
        {
            var shape = unknowns.Positive("shape");
            var scale = unknowns.Positive("scale");
            unknowns.Derived("median", scale * Real.Pow(Math.Log(2), 1 / shape));
            return LogDensity.LogNormal([shape, scale], 0, 1)
                + LogDensity.Weibull(failures, shape, scale)
                + LogDensity.WeibullSurvival(censored, shape, scale);
        });
        Console.WriteLine(posterior); // means, errors, deviations and quantiles, and then the verdict
        Console.WriteLine(posterior["shape"].Mean); // about 0.93

        Assert.True(posterior.Converged);
        Agreement.Within([0.9295], [posterior["shape"].Mean], [posterior["shape"].StandardError]);
    }

    [Fact]
    public void A_density_is_all_that_is_needed()
    {
        // A Poisson rate, after 7 events in 2 units of time, under an exponential prior.
        var posterior = Sampler.Density(
            p =>
            {
                var (rate, logJacobian) = Transform.Positive(p[0]);
                return 7 * Real.Log(rate) - 3 * rate + logJacobian;
            },
            start: [0]
        );
        var expectation = Expectation.Of(posterior, x => [Math.Exp(x[0])]);
        Console.WriteLine($"{expectation.Mean} ± {expectation.StandardError}"); // about 8 / 3

        Assert.True(expectation.Converged);
        Agreement.Within([8.0 / 3], expectation.Mean, expectation.StandardError);
    }

    [Fact]
    public void A_Gibbs_sampler_is_coupled_by_writing_it_once()
    {
        var sweep = CoupledMoves.Cycle(
            CoupledMoves.Gibbs<Vec, double>(s => s[0], (s, x) => [x, s[1]], s => Densities.Normal(0.8 * s[1], 0.6)),
            CoupledMoves.Gibbs<Vec, double>(s => s[1], (s, y) => [s[0], y], s => Densities.Normal(0.8 * s[0], 0.6))
        );
        var law = sweep.From(Rand.Return(Vec.Of(10, 10)));
        var covariance = Expectation.Of(law, s => [s[0] * s[1]]); // about 0.8
        var burnIn = Expectation.Meetings(law).BurnIn(distance: 0.01);

        Agreement.Within([0.8], covariance.Mean, covariance.StandardError);

        // After n sweeps the mean is 10 · 0.64ⁿ deviations off, which is a distance above 0.01 until n is 14.
        Assert.InRange(burnIn, 12, 40);
    }
}
