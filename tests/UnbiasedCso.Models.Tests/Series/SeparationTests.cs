using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Models.Tests;

/// <summary>Counts that time or a covariate separates have no finite maximum.</summary>
public class SeparationTests
{
    [Theory]
    [InlineData(1, false)]
    [InlineData(2, true)]
    public void A_slope_needs_two_counts_after_a_run_of_zeros(int counts, bool isAccepted)
    {
        var series = Vec.Tabulate(16, t => t < 16 - counts ? 0 : 4);
        var settings = new FitSettings { Observation = ObservationKind.Poisson, Trend = TrendKind.Slope };
        Assert.Equal(isAccepted, DataChecks.Validate(series, settings).IsSucc);
    }

    [Fact]
    public void Every_covariate_that_separates_the_counts_is_named()
    {
        var series = Vec.Tabulate(24, t => t % 6 < 2 ? 0 : 3 + t % 4);
        Covariate Marking(string name, int day) => new(name, Vec.Tabulate(24, t => t % 6 == day ? 1 : 0));
        var settings = new FitSettings
        {
            Observation = ObservationKind.Poisson,
            Trend = TrendKind.Level,
            Covariates = [Marking("a", 0), Marking("b", 1)],
        };
        Assert.Contains("'a' and 'b'", Examples.Inferred(series, settings).Warnings[0], StringComparison.Ordinal);
    }
}
