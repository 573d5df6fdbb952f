using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.Portfolios;

namespace UnbiasedCso.Models.Tests;

public class LognormalMixtureTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(-1)]
    public void One_asset_has_the_tail_of_its_lognormal_return_at_any_weight(double weight)
    {
        var (sigma, z) = (Math.Sqrt(4 * Math.Log(1.04)), Math.Sign(weight) * Normal.InvCDF(0, 1, 0.01));
        var tail = LognormalMixture.Of(1 / weight, 0.04 * weight * weight, 4, [1]).Tail(0.99);
        var meanInTail = Normal.CDF(0, 1, Math.Sign(weight) * (z - sigma)) / 0.01;
        Expect.Close(
            [weight * (1 - Math.Exp(sigma * z - sigma * sigma / 2)), weight * (1 - meanInTail)],
            [tail.ValueAtRisk, tail.ExpectedShortfall],
            1e-7
        );
        Assert.Equal(0.1 * 2.665214, LognormalMixture.Of(0, 0.01, 1, [1]).Tail(0.99).ExpectedShortfall, 1e-5);
    }
}
