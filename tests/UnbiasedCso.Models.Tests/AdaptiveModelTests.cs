using UnbiasedCso.Models.Portfolios;
using UnbiasedCso.Models.Volatility;

namespace UnbiasedCso.Models.Tests;

public class AdaptiveModelTests
{
    private static readonly PortfolioSettings Quick = new()
    {
        Warmup = 50,
        Iterations = 100,
        Chains = 2,
        Factors = 1,
    };

    [Fact]
    public void A_scale_follows_earlier_returns_and_a_zero_is_no_news()
    {
        var scales = MovingScales.Of(new(["A"], [0.01, 0, 0, double.NaN, -0.07]), horizon: 1);
        const double Average = 0.0025,
            Level = Average + 0.003 * (1e-4 - Average);
        var next = Math.Sqrt(0.06 * Level + 0.06 * 1e-4 + 0.88 * Average);

        Expect.Close([0.05, next, next, next, next], scales.ByDay);
        Assert.Equal([0.2, 0, 0, double.NaN, -0.07 / next], scales.Standardised.LogReturns.Select(z => z), (a, b) =>
            a.Equals(b) || Math.Abs(a - b) < 1e-12
        );
        Assert.True(scales.Ahead[0] > next);
    }

    [Fact]
    public void An_assets_own_volatility_is_followed_where_the_papers_model_averages_it()
    {
        var panel = Panel((day, asset) => asset == 0 && day >= 540 ? 0.03 : 0.01, (_, _) => 0.6);
        double Deviation(RiskModel model) => Math.Sqrt(Moments(panel, model).Covariance[0]);

        Assert.InRange(Deviation(RiskModel.Adaptive), 0.02, 0.04);
        Assert.True(Deviation(RiskModel.Paper) < Deviation(RiskModel.Adaptive));
    }

    [Fact]
    public void A_new_exposure_shows_in_the_correlations_and_no_mean_tilts_the_weights()
    {
        var moments = Moments(
            Panel((_, asset) => 0.01 * (1 + asset), (day, asset) => asset > 0 || day >= 480 ? 0.8 : 0),
            RiskModel.Adaptive
        );

        // The whole history gives 0.13, and the present is 0.64.
        Assert.InRange(Enumerable.Range(1, 5).Average(asset => moments.Correlation(0, asset)), 0.22, 0.64);
        Assert.Equal(Vec.Zeros(6), moments.Mean);
    }

    private static ReturnMoments Moments(ReturnPanel panel, RiskModel model) =>
        PortfolioOptimiser.Fit(panel, Quick with { Model = model }, new SerialExecutor()).Run(Expect.Seed).Ok().Moments;

    private static ReturnPanel Panel(Func<int, int, double> scale, Func<int, int, double> exposure)
    {
        var market = Draw.Normals(600).Run(Expect.Seed.Split(1));
        var own = Draw.Normals(3600).Run(Expect.Seed.Split(2));
        double Return(int day, int asset) =>
            scale(day, asset)
            * (
                exposure(day, asset) * market[day]
                + Math.Sqrt(1 - Math.Pow(exposure(day, asset), 2)) * own[6 * day + asset]
            );
        return new([.. "ABCDEF".Select(letter => $"{letter}")], Vec.Tabulate(3600, at => Return(at / 6, at % 6)));
    }
}
