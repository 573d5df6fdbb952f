using MathNet.Numerics.LinearAlgebra;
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

    /// <summary>Ten assets with a correlation of 0.9 have eigenvalues of 9.1 along their sum and 0.1 across.</summary>
    [Fact]
    public void A_contradicted_direction_gets_the_samples_variance_without_the_bias_of_an_extreme_eigenvalue()
    {
        var sample = new SampleCovariance(
            [.. Enumerable.Range(0, 10)],
            100,
            Matrix<double>.Build.Dense(10, 10, (i, j) => i == j ? 1 : 0.9)
        );
        var corrected = SampleCovariance.Correct(
            [sample],
            new(Vec.Zeros(10), Vec.Tabulate(100, at => at % 11 == 0 ? 1 : 0))
        );
        Expect.Close(
            [10 * 9.1 / 1.1, 2 * 0.1 / 0.9],
            [corrected.Variance(Vec.Tabulate(10, _ => 1)), corrected.Variance([1, -1, .. Vec.Zeros(8)])],
            1e-9
        );
    }

    [Fact]
    public void A_model_that_gives_an_asset_no_variance_is_left_alone()
    {
        var sample = new SampleCovariance([0, 1], 100, Matrix<double>.Build.Dense(2, 2, (i, j) => i == j ? 1 : 0.99));
        var model = new ReturnMoments([0, 0], [1, 0, 0, 0]);
        Assert.Equal(model, SampleCovariance.Correct([sample], model));
    }

    [Fact]
    public void A_sample_is_the_textbook_covariance_of_simple_returns_about_their_means()
    {
        var panel = Panel(20, 2, (day, i) => Math.Log(1.5 + (day % 2 == 0 ? 0.1 : -0.1) * (1 + i)));
        var sample = Assert.Single(SampleCovariance.In(panel));
        Expect.Close(0.2 / 19 * Vec.Of(1, 2, 2, 4), sample.Covariance.Enumerate());
    }

    /// <summary>A window holds all assets if it has two periods for each, and otherwise one for every eight.</summary>
    [Theory]
    [InlineData(300, 3, 3, 252)]
    [InlineData(300, 70, 70, 280)]
    [InlineData(40, 20, 20, 40)]
    [InlineData(40, 21, 5, 40)]
    public void A_panel_without_gaps_has_one_sample_whose_size_suits_its_assets(
        int days,
        int assets,
        int taken,
        int periods
    )
    {
        var sample = Assert.Single(SampleCovariance.In(Waves(days, assets)));
        Assert.Equal((taken, periods), (sample.Assets.Length, sample.Periods));
    }

    [Theory]
    [InlineData(50, new[] { 3 }, new[] { 50 })]
    [InlineData(70, new[] { 2, 3 }, new[] { 100, 30 })]
    [InlineData(85, new[] { 2 }, new[] { 100 })]
    public void A_new_listing_shortens_the_sample_or_gets_one_of_its_own_or_none(
        int unlisted,
        int[] sizes,
        int[] periods
    )
    {
        // The first two assets are a close pair, so they are taken first.
        var samples = SampleCovariance.In(Panel(100, 3, (day, i) => i < 2 ? Wave(day, 0) + 0.1 * i * Wave(day, 5)
                : day < unlisted ? double.NaN
                : Wave(day, i)));
        Assert.Equal(sizes.Zip(periods), samples.Select(sample => (sample.Assets.Length, sample.Periods)));
    }

    [Fact]
    public void The_closest_pair_comes_first_whatever_its_scale_and_its_gaps()
    {
        var shocks = Draw.Normals(400).Run(Expect.Seed);
        double Simple(int day, int i) =>
            i < 2 ? 0.05 * (shocks[day] + i * shocks[100 + day])
            : i == 3 && day % 10 == 0 ? double.NaN
            : 1e-4 * (shocks[200 + day] + 0.1 * (i - 2) * shocks[300 + day]);
        Assert.Equal(
            [2, 3],
            SampleCovariance.In(Panel(100, 4, (day, i) => Math.Log(1 + Simple(day, i))))[0].Assets[..2].Order()
        );
    }
}
