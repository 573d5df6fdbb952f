using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>The variational fit of one count, whose signal has a normal prior with mean zero.</summary>
public class GaussianSitesTests
{
    /// <summary>At the optimum the mean rate r is the site's precision, and balances the prior's pull.</summary>
    [Theory]
    [InlineData(3, 0.5, 20)]
    [InlineData(400, 0.5, 20)]
    [InlineData(0, 9, 80)]
    public void The_fit_reaches_the_variational_optimum_in_few_steps(double count, double variance, int mostSteps)
    {
        var signal = new CountingSignal();
        var sites = GaussianSites.Of(Counts([count], variance) with { Stop = signal })!;
        var precision = 1 / variance + 1 / sites.Noise[0];
        var mean = sites.Values[0] / sites.Noise[0] / precision;
        var rate = Math.Exp(mean + 0.5 / precision);

        Expect.Close([1, 1], [rate * sites.Noise[0], (count - mean / variance) / rate], 2e-3);
        Assert.InRange(signal.Steps, 2, mostSteps);
    }

    [Fact]
    public void A_model_whose_bound_is_not_finite_has_no_sites() =>
        Assert.Null(GaussianSites.Of(Counts([3], double.NaN)));

    private static HiddenModel Counts(Vec series, double variance) =>
        new(
            series,
            0 * series,
            new(TrendKind.None, 0, false) { Mu = 0, Variance = variance },
            new(ObservationKind.Poisson, Noise.Gaussian, 0)
        );
}
