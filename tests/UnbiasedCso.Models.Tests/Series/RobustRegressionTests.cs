using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

public class RobustRegressionTests
{
    /// <summary>The slope is 2, and with noise of deviation 0.1 its standard error is about 0.02.</summary>
    [Theory]
    [InlineData(1e-3, 30, 0)]
    [InlineData(1e3, 30, 0)]
    [InlineData(1, 0, 50)]
    public void Wild_values_in_the_series_or_the_covariate_leave_the_slope_at_any_scale(
        double unit,
        double inSeries,
        double inCovariate
    )
    {
        var (x, noise) = (Vec.Tabulate(60, t => Math.Sin(t)), Draw.Normals(60).Run(Expect.Seed));
        var wild = Vec.Tabulate(60, t => t is 8 or 14 or 33 ? 1 : 0);
        var likelihood = SeriesLikelihood
            .Of(
                unit * (2 * x + 0.1 * noise + inSeries * wild),
                new() { Covariates = [new("x", x + inCovariate * wild)], Models = [new(3)] }
            )
            .Ok();
        double Slope(Vec coordinates) => likelihood.Regressors.Coefficients(coordinates.Span)[0] / unit;

        Assert.Equal(2, Slope(RobustRegression.Of(likelihood)), 0.08);
        Assert.InRange(Math.Abs(Slope([0]) - 2), 1, 9);
    }

    [Theory]
    [InlineData(10, 50, false)]
    [InlineData(11, 50, true)]
    public void Coefficients_are_many_once_their_square_is_over_twice_the_values(int count, int values, bool areMany)
    {
        var message = DataChecks.ManyCoefficients(count, values)?.Message;
        Assert.Equal(
            areMany,
            message?.Contains("should be about 1.13 times as wide, or more", StringComparison.Ordinal) ?? false
        );
        Assert.Equal(areMany, message is not null);
    }
}
