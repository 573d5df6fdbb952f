using UnbiasedCso.Models.Portfolios;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

public class SampleCovarianceTests
{
    [Theory]
    [InlineData(6, 250, 0)]
    [InlineData(6, 250, 190)]
    [InlineData(120, 100, 0)]
    public void A_sample_corrects_a_model_where_it_is_wrong_and_nowhere_else(int assets, int days, int unlisted)
    {
        // The model has every asset independent. In truth the last is the one before it, give or take 1% of its size.
        var shocks = 0.01 * Draw.Normals(assets * days).Run(Expect.Seed);
        double Simple(int day, int i) =>
            i < assets - 1 ? shocks[day * assets + i]
            : day < unlisted ? double.NaN
            : shocks[day * assets + i - 1] + 0.01 * shocks[day * assets + i];
        var panel = Panel(days, assets, (day, i) => Math.Log(1 + Simple(day, i)));
        Vec Mix(params double[] last) => [.. Vec.Zeros(assets - last.Length), .. last];
        ReturnMoments Corrected(double variance) =>
            SampleCovariance.Correct(
                SampleCovariance.In(panel),
                new(Vec.Zeros(assets), Vec.Tabulate(assets * assets, at => at % (assets + 1) == 0 ? variance : 0))
            );

        // A deviation from n returns has a relative error of 1 / √(2n), and three of those are allowed.
        var (corrected, allowed) = (Corrected(1e-4), 3 / Math.Sqrt(2 * (days - unlisted)));
        Assert.Equal(1, Math.Sqrt(corrected.Variance(Mix(-1, 1))) / 1e-4, allowed);
        Assert.All([Mix(1), Mix(1, 0), Mix(1, 0, 0)], alone => Assert.Equal(1, corrected.Variance(alone) / 1e-4, 0.02));

        // Four times the assets' variance gives the hedge twice its own.
        Assert.Equal(2, Corrected(4e-4).Variance(Mix(-1, 1)) / corrected.Variance(Mix(-1, 1)), 2 * allowed);
    }

    [Fact]
    public void A_change_in_the_level_of_volatility_contradicts_no_model()
    {
        var shocks = 0.01 * Draw.Normals(750).Run(Expect.Seed);
        var samples = SampleCovariance.In(Panel(250, 3, (day, i) => shocks[3 * day + i]));
        var model = new ReturnMoments(Vec.Zeros(3), [1e-2, 0, 0, 0, 1e-4, 0, 0, 0, 1e-6]);
        Assert.Equal(model, SampleCovariance.Correct(samples, model));
    }
}
