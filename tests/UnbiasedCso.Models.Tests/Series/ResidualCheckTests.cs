using MathNet.Numerics.Distributions;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

public class ResidualCheckTests
{
    private static readonly Vec White = Draw.Normals(240).Run(Expect.Seed);

    [Theory]
    [InlineData(0, 10)]
    [InlineData(12, 24)]
    public void Ljung_and_Boxs_test_loses_a_degree_of_freedom_for_each_parameter(int period, int lags)
    {
        double PValue(Vec values, int fitted)
        {
            var centred = values.Map(x => x - values.Average());
            double Correlation(int lag) => centred.Skip(lag).Zip(centred, (a, b) => a * b).Sum() / centred.Dot(centred);
            var statistic =
                240 * 242 * Enumerable.Range(1, lags).Sum(lag => Math.Pow(Correlation(lag), 2) / (240 - lag));
            return 1 - ChiSquared.CDF(lags - fitted, statistic);
        }
        var small = White / 2;
        var checks = ResidualChecks.Of([double.NaN, .. small], period, 3);
        Expect.Close(
            [
                240,
                small.Average(),
                small.Dot(small) / 240,
                small.Max(Math.Abs),
                PValue(small, 3),
                PValue(small.Map(x => ChiSquared.CDF(1, x * x)), 0),
                60,
            ],
            [
                checks.Count,
                checks.Mean,
                checks.MeanSquare,
                checks.Largest,
                checks.LjungBox,
                checks.LjungBoxOfSquares,
                checks.Autocorrelations.Count,
            ],
            1e-9
        );
    }

    [Fact]
    public void Independent_normals_are_seldom_warned_of()
    {
        // Six tests at 0.1% each give about 6 alarms in 1,000, and over 20 has a chance below 1e-5.
        var verdicts = Draw.Normals(100)
            .Repeat(1000)
            .Run(Expect.Seed)
            .Select(residuals => ResidualChecks.Of(residuals, 0, 0).Verdict(new()));
        Assert.InRange(verdicts.Count(verdict => verdict.Has(ReasonKind.PoorFit)), 1, 20);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(4)]
    [InlineData(7)]
    [InlineData(12)]
    [InlineData(52)]
    public void A_missed_season_is_named_by_its_period(int period)
    {
        var pattern = Draw.Normals(period).Run(Expect.Seed.Split(period));
        pattern = pattern.Map(x => x - pattern.Average());
        var residuals = Vec.Tabulate(240, t =>
            0.7 * White[t] + 0.7 * pattern[t % period] / Math.Sqrt(pattern.Dot(pattern) / period)
        );
        var checks = ResidualChecks.Of(residuals, 0, 1);
        Assert.Equal(
            FormattableString.Invariant(
                $"The residuals have a correlation of {checks.Autocorrelations[period - 1]:0.00} at lag {period}, "
            ) + FormattableString.Invariant($"so the model misses a season. Try --seasonal {period}."),
            Assert.Single(checks.Verdict(new()).Warnings)
        );
    }

    [Theory]
    [InlineData(TrendKind.None, false, "Try --intercept, or --trend level.")]
    [InlineData(TrendKind.None, true, "Try --trend level or --trend slope.")]
    [InlineData(TrendKind.Level, false, "Try --trend slope.")]
    [InlineData(TrendKind.Slope, false, "Try a covariate for what drives the series.")]
    public void Residuals_that_can_be_predicted_count_against_the_fit(TrendKind trend, bool intercept, string remedy)
    {
        string Warning(Vec residuals) =>
            Assert.Single(
                ResidualChecks.Of(residuals, 0, 1).Verdict(new() { Trend = trend, Intercept = intercept }).Warnings
            );
        Assert.EndsWith($"too low on average. {remedy}", Warning(White.Map(x => x + 0.5)), StringComparison.Ordinal);
        Assert.Contains("too high", Warning(White.Map(x => x - 0.5)), StringComparison.Ordinal);
        var correlated = Vec.Tabulate(239, t => (White[t] - White[t + 1]) / Math.Sqrt(2));
        Assert.EndsWith($"the series' dynamics. {remedy}", Warning(correlated), StringComparison.Ordinal);
    }

    [Fact]
    public void A_wrong_shape_or_spread_is_a_note_with_a_remedy_for_the_law()
    {
        static string Note(Vec residuals, FitSettings settings)
        {
            var verdict = ResidualChecks.Of(residuals, 0, 1).Verdict(settings);
            Assert.Empty(verdict.Reasons);
            return Assert.Single(verdict.Notes).Message;
        }
        var (outlying, poisson) = (White.With(9, -5), new FitSettings { Observation = ObservationKind.Poisson });
        Assert.Matches("size of 5.0.*or try Student-t noise in --models.$", Note(outlying, Examples.Gaussian));
        Assert.Contains("a covariate for the unusual times", Note(outlying, new()), StringComparison.Ordinal);
        Assert.Matches(
            "mean square of .* too narrow. Try --observation negative-binomial.$",
            Note(White.Map(x => 1.5 * Math.Sign(x)), poisson)
        );
        var clustered = Vec.Tabulate(240, t => White[t] * (t < 120 ? 0.1 : 1));
        Assert.Matches("come together.*Try the logarithm", Note(clustered, new()));
        Assert.Matches("come together.*Look for a break", Note(clustered, poisson));
    }

    [Fact]
    public void A_run_of_zeros_is_named_unless_zeros_are_common()
    {
        Vec Zeroed(Func<int, bool> isZero) => [.. White.Select((x, t) => isZero(t) ? 0 : x)];
        Assert.Contains(
            "run of 12 zeros that ends at value 112.",
            DataChecks.RunOfZeros(Zeroed(t => t is >= 100 and < 112))!.Message,
            StringComparison.Ordinal
        );
        Assert.NotNull(DataChecks.RunOfZeros(Zeroed(t => t is >= 100 and < 103)));
        Assert.Null(DataChecks.RunOfZeros(Zeroed(t => t is 100 or 101)));
        Assert.Null(DataChecks.RunOfZeros(Zeroed(t => t % 12 < 3)));
    }

    [Theory]
    [InlineData(new[] { 0, 0, 0, 0.5, 0, 0 }, 0, "--seasonal 4")]
    [InlineData(new[] { 0, 0, 0, 0.5, 0, 0 }, 4, null)]
    [InlineData(new[] { 0, 0, 0.4, 0.5, 0.4, 0 }, 4, null)]
    [InlineData(new[] { 0.9, 0.8, 0.7, 0.71, 0, 0 }, 0, null)]
    [InlineData(new[] { 0, 0, 0.48, 0, 0, 0.5 }, 0, "--seasonal 3")]
    [InlineData(new[] { 0, 0, 0.48, 0, 0, 0.5 }, 3, "--seasonal 6")]
    [InlineData(new[] { 0, 0, 0, 0.48, 0, 0.5 }, 0, "--seasonal 6")]
    public void A_season_is_the_shortest_unfitted_period_of_a_peak_that_follows_a_dip(
        double[] correlations,
        int fitted,
        string? advice
    )
    {
        var verdict = new ResidualChecks(400, 0, 1, 2, [.. correlations], 1, 1).Verdict(new() { Seasonal = fitted });
        Assert.Equal(advice, verdict.Warnings.SingleOrDefault()?.Split("Try ")[1].TrimEnd('.'));
    }

    [Fact]
    public void Equal_residuals_have_no_correlation() =>
        Assert.All(ResidualChecks.Of(Vec.Tabulate(30, _ => 0.5), 0, 0).Autocorrelations, one => Assert.Equal(0, one));
}
